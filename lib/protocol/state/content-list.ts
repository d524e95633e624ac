// What a testbed's provider has to offer, kept in Redis for the console. The provider never reads it back.
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Fence, Store } from '../../runtime/store/store.js';
import { fromJsonField, toJsonField } from './cache-state.js';
import { storeKey } from './keys.js';

export interface OfferedContent {
  id: string;
  bytes: number;
  /** What follows /u/USER/ in its URL. Null where its name hides that. */
  target: string | null;
}

const FORMAT = 1;

export class ContentList {
  private readonly key: string;

  constructor(
    private readonly store: Store,
    network: string,
  ) {
    this.key = storeKey(network, 'contents');
  }

  exists(): Promise<boolean> {
    return this.store.has(this.key);
  }

  async read(): Promise<OfferedContent[] | undefined> {
    const fields = await this.store.read(this.key);
    if (fromJsonField(fields.get('format')) !== FORMAT) return undefined;
    return fromJsonField(await promisify(gunzip)(fields.get('list')!));
  }

  /** Compressed, since the megabytes of a full catalogue would hold the store up. */
  async write(fence: Fence, contents: OfferedContent[]): Promise<boolean> {
    const list = await promisify(gzip)(toJsonField(contents));
    const fields = new Map(Object.entries({ format: toJsonField(FORMAT), list }));
    return this.store.write(fence, this.key, fields, 'replace');
  }
}
