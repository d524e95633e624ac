import { TESTBED_LIMITS } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { CHUNK_BYTES } from '../../lib/testbed/files.js';
import { isContentName, type Version } from '../../lib/testbed/names.js';
import { fileHeaders } from '../../lib/testbed/ranges.js';
import { syntheticBytes, syntheticVersion, ScenarioContents } from '../../lib/testbed/synthetic.js';
import { Body } from './testbed/body.js';
import type { Answer, Catalogue, ClientRequest, Listed } from './testbed/catalogue.js';

class SyntheticBody extends Body {
  override async read(start: number, end: number): Promise<Buffer> {
    return syntheticBytes(this.content, start, Math.min(end - start, CHUNK_BYTES));
  }
}

/** The scenario's own contents, made as they are read. Any name is one, since trends and events make up their own. */
export class SyntheticCatalogue implements Catalogue {
  private readonly contents: ScenarioContents;

  constructor(world: World) {
    this.contents = new ScenarioContents(world);
  }

  async list(): Promise<Listed[]> {
    const { contents } = this;
    return contents
      .names(TESTBED_LIMITS.catalogueItems)
      .map((id) => ({ id, bytes: contents.bytesOf(id), stamp: '' }));
  }

  async describe(id: string): Promise<Version> {
    return syntheticVersion(id, this.contents.bytesOf(id));
  }

  async answer({ path }: ClientRequest): Promise<Answer | undefined> {
    if (!isContentName(path)) return undefined;
    const body = await this.open(path);
    // A bare hash would pass for that of the bytes.
    const headers = { ...fileHeaders(path), etag: `"synthetic-${body.sha256.slice(0, 32)}"` };
    return { content: path, body, headers, noStore: false };
  }

  async open(id: string): Promise<Body> {
    const { bytes, sha256 } = await this.describe(id);
    return new SyntheticBody(id, bytes).identify(sha256);
  }
}
