import { setTimeout as delay } from 'node:timers/promises';
import { token } from '../../../lib/protocol/subjects.js';
import { HttpClient } from '../../../lib/testbed/client.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { contentPath, type Version } from '../../../lib/testbed/names.js';
import type { Backhaul } from './backhaul.js';

/** The origin answered, and will not give this version. Asking again at once would not help. */
export class Refused extends Error {}

/**
 * The agent's only way out. It asks for exactly the range that it may receive: one long response would
 * fill the socket buffers at the link's full speed, however slowly it was read.
 */
export class OriginClient {
  /** The address that the leading provider gives. */
  announced?: string;
  receivedBytes = 0;
  private readonly client = new HttpClient();

  constructor(
    private readonly cell: string,
    private readonly backhaul: Backhaul,
    private readonly pinned?: string,
  ) {}

  get url(): string | undefined {
    return this.pinned ?? this.announced;
  }

  /** The most to ask for at once. */
  get rangeBytes(): number {
    return Math.min(TESTBED_LIMITS.rangeBytes, this.backhaul.turnBytes);
  }

  async read(
    { id, bytes, sha256 }: Version,
    start: number,
    length: number,
    signal: AbortSignal,
  ): Promise<Buffer> {
    const waitMs = this.backhaul.book(length);
    if (waitMs > 0) await delay(waitMs, undefined, { signal });
    const span = `${start}-${start + length - 1}`;
    const response = await this.client.get(`${this.url}/origin/${contentPath(id)}`, {
      range: `bytes=${span}`,
      'if-match': `"${sha256}"`,
      'x-cellhaul-cell': token(this.cell),
    });
    const { statusCode = 0, headers } = response;
    if (
      statusCode !== 206 ||
      headers['content-range'] !== `bytes ${span}/${bytes}` ||
      Number(headers['content-length']) !== length
    ) {
      response.destroy();
      const cause =
        statusCode === 412
          ? 'the content has changed at the origin'
          : `the origin answered ${statusCode}, not with the range asked for`;
      throw statusCode >= 500 ? new Error(cause) : new Refused(cause);
    }
    const chunks: Buffer[] = [];
    for await (const chunk of response as AsyncIterable<Buffer>) {
      this.receivedBytes += chunk.length;
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }

  close(): void {
    this.client.close();
  }
}
