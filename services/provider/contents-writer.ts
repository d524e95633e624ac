import { ContentList } from '../../lib/protocol/state/content-list.js';
import type { LeaderParts } from './parts.js';

/** Keeps the store's list of a testbed's contents in step with the catalogue. */
export class ContentsWriter {
  /** Hashes of the catalogue. A write that fails waits for the next audit. */
  private tried?: string;
  private written?: string;
  private readonly list: ContentList;

  constructor(private readonly parts: LeaderParts) {
    this.list = new ContentList(parts.store, parts.context.network);
  }

  rewrite(): void {
    this.tried = this.written = undefined;
  }

  async audit(): Promise<void> {
    if (this.tried && (this.tried !== this.written || !(await this.list.exists()))) this.rewrite();
  }

  async write(): Promise<void> {
    const { contentServer, fence } = this.parts;
    const hash = contentServer?.seen;
    if (!hash || hash === this.tried) return;
    this.tried = hash;
    if (await this.list.write(fence, contentServer.offered())) this.written = hash;
  }
}
