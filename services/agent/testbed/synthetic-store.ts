import { mkdirSync, writeFileSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CHUNK_BYTES } from '../../../lib/testbed/files.js';
import type { Version } from '../../../lib/testbed/names.js';
import { syntheticBytes } from '../../../lib/testbed/synthetic.js';
import { ContentStore, fileOf, type Draft, type Reader, type Stored } from './content-store.js';
import type { DiskCache } from './disk-cache.js';

/** Holds a synthetic content as an empty file, and makes its bytes as they are read. Caches of any size then fit the disk. */
export class SyntheticStore extends ContentStore {
  constructor(
    private readonly marksFolder: string,
    signal: AbortSignal,
  ) {
    super(marksFolder, signal);
  }

  override async verify(version: Version): Promise<Stored> {
    const { mtimeMs } = await stat(join(this.marksFolder, fileOf(version)));
    return { version, mtimeMs, chunkTags: [] };
  }

  /** The bytes must still cross the backhaul, and be right. */
  override async draft(version: Version): Promise<Draft> {
    const draft: Draft = {
      bytes: 0,
      async append(data) {
        if (!data.equals(syntheticBytes(version.id, draft.bytes, data.length)))
          throw new Error('the origin sent other bytes than the synthetic ones');
        draft.bytes += data.length;
      },
      commit: async () => {
        this.mark(version);
        return this.verify(version);
      },
      close: async () => {},
    };
    return draft;
  }

  override async read({ version: { id, bytes } }: Stored): Promise<Reader> {
    return {
      read: async (start, end: number = bytes) =>
        syntheticBytes(id, start, Math.min(CHUNK_BYTES, end - start)),
      close: async () => {},
    };
  }

  /** Gives the cache what its manifest lists, as if fetched the night before. The least valuable is the oldest. */
  async warm({ desired, drafts }: DiskCache): Promise<void> {
    for (const version of desired) this.mark(version);
    for (const version of desired.toReversed()) await drafts.adopt(version);
  }

  private mark(version: Version): void {
    mkdirSync(this.marksFolder, { recursive: true });
    writeFileSync(join(this.marksFolder, fileOf(version)), '');
  }
}
