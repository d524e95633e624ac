// Fetches a part of a content to its end, whatever cuts it short, and checks every byte.
import type { IncomingMessage } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { InputError, messageOf, RunError } from '../../lib/errors.js';
import { TESTBED_TIMING } from '../../lib/limits.js';
import { nameOf } from '../../lib/protocol/subjects.js';
import { counted, grouped, printable } from '../../lib/runtime/text/phrases.js';
import { syntheticBytes, type ScenarioContents } from '../../lib/testbed/synthetic.js';
import { firstWords, type EntryClient } from './entry-client.js';

const LONGEST_RETRY_MS = 2_000;
/** Of other bytes, one in 256 is right by chance. */
const OTHER_FILE_WRONG_SHARE = 0.9;
const MAKE_THEM =
  "Serve the scenario's own contents: set testbed.synthetic, or write them to the testbed's folder with `cellhaul load SCENARIO --write-contents FOLDER`.";

/** Some bytes of a content. */
export interface Wish {
  /** Differs from that of the user's last. */
  id: string;
  content: string;
  start: number;
  bytes: number;
  /** Asked anew for each try. */
  query?(): string;
}

export interface Piece {
  bytes: number;
  cell: string;
  hit: boolean;
  last: boolean;
}

export interface RequestCounts {
  /** Every try. */
  sent: number;
  /** Those that got an error or no answer, and those whose body ended short. */
  refused: number;
  cut: number;
  /** Responses that went on from the middle of a file or segment. */
  resumed: number;
  checkedBytes: number;
  wrongBytes: number;
}

interface Fetch {
  name: string;
  contentBytes: number;
  start: number;
  at: number;
  end: number;
  etag?: string;
  signal: AbortSignal;
  take(piece: Piece): void;
}

export const targetOf = (user: string, name: string): string => `/u/${encodeURIComponent(user)}/${name}`;

export class Fetcher {
  readonly counts: RequestCounts = {
    sent: 0,
    refused: 0,
    cut: 0,
    resumed: 0,
    checkedBytes: 0,
    wrongBytes: 0,
  };
  lastRefusal?: string;

  constructor(
    private readonly entry: EntryClient,
    private readonly contents: ScenarioContents,
  ) {}

  /** Tries until it has all or is aborted. It rejects only with what no further try would mend. */
  async fetch(user: string, wish: Wish, signal: AbortSignal, take: Fetch['take']): Promise<void> {
    const name = this.contents.nameOf(wish.content);
    const contentBytes = this.contents.bytesOf(name);
    // Rounding may put the last segment a byte past the end.
    const start = Math.min(wish.start, contentBytes - wish.bytes);
    const fetch: Fetch = { name, contentBytes, start, at: start, end: start + wish.bytes, signal, take };
    let waitMs = 0;
    while (fetch.at < fetch.end && !signal.aborted) {
      const before = fetch.at;
      await this.tryOnce(targetOf(user, name) + (wish.query ? `?${wish.query()}` : ''), fetch);
      waitMs = fetch.at > before ? 0 : Math.min(2 * waitMs || TESTBED_TIMING.firstRetryMs, LONGEST_RETRY_MS);
      if (waitMs > 0) await delay(waitMs, undefined, { signal }).catch(() => {});
    }
  }

  private async tryOnce(target: string, fetch: Fetch): Promise<void> {
    const { at, end, contentBytes, etag, signal } = fetch;
    const headers =
      end - at < contentBytes ? { range: `bytes=${at}-${end - 1}`, ...(etag && { 'if-range': etag }) } : {};
    let [response, answered]: [IncomingMessage | undefined, boolean] = [undefined, false];
    const drop = (): void => void response?.destroy();
    signal.addEventListener('abort', drop);
    this.counts.sent++;
    try {
      response = await this.entry.get(target, headers);
      signal.throwIfAborted();
      const from = await this.firstByteOf(response, fetch);
      answered = true;
      if (at > fetch.start) this.counts.resumed++;
      await this.read(response, from, fetch);
    } catch (error) {
      if (error instanceof InputError || error instanceof RunError) throw error;
      if (!answered) this.lastRefusal = messageOf(error);
    } finally {
      signal.removeEventListener('abort', drop);
      drop();
    }
    if (fetch.at < end && !signal.aborted) this.counts[answered ? 'cut' : 'refused']++;
  }

  /** Throws a plain Error where another try may do better. */
  private async firstByteOf(response: IncomingMessage, fetch: Fetch): Promise<number> {
    const { statusCode: status = 0, headers } = response;
    const { name, contentBytes, etag } = fetch;
    const [, first = 0, total = status === 200 ? headers['content-length'] : undefined] =
      /^bytes (?:(\d+)-\d+|\*)\/(\d+)$/.exec(headers['content-range'] ?? '') ?? [];
    if (status === 404) throw new InputError(`the testbed has no ${name}. ${MAKE_THEM}`);
    if (total !== undefined && Number(total) !== contentBytes)
      throw new InputError(
        `the testbed's ${name} has ${counted(Number(total), 'byte')}, and the scenario's has ${grouped(contentBytes)}. ${MAKE_THEM}`,
      );
    if (status !== 200 && status !== 206) {
      const answer = `the testbed answered ${status} for ${name}: ${await firstWords(response)}`;
      throw status === 429 || status >= 500 ? new Error(answer) : new InputError(answer);
    }
    // The same bytes can have another tag, as when a file is copied anew. All of them are checked anyway.
    fetch.etag = headers.etag?.startsWith('"') ? headers.etag : undefined;
    if (etag && status === 200) throw new Error(`${name} has changed`);
    if (Number(first) > fetch.at)
      throw new RunError(`the testbed sent another part of ${name} than was asked for.`);
    return Number(first);
  }

  private async read(response: IncomingMessage, from: number, fetch: Fetch): Promise<void> {
    const cell = nameOf(`${response.headers['x-cellhaul-cell'] ?? ''}`) ?? '';
    const hit = response.headers['x-cache'] === 'HIT';
    const isWhole = response.statusCode === 200 && fetch.end < fetch.contentBytes;
    let offset = from;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      this.check(fetch.name, offset, chunk, cell);
      offset += chunk.length;
      const bytes = Math.min(offset, fetch.end) - fetch.at;
      if (bytes <= 0) continue;
      fetch.at += bytes;
      fetch.take({ bytes, cell, hit, last: fetch.at === fetch.end });
      // A response that is read to its end leaves its connection for the next.
      if (fetch.at === fetch.end && isWhole) return;
    }
  }

  private check(name: string, offset: number, chunk: Buffer, cell: string): void {
    const { counts } = this;
    const expected = syntheticBytes(name, offset, chunk.length);
    const isFirst = counts.checkedBytes === 0;
    counts.checkedBytes += chunk.length;
    if (chunk.equals(expected)) return;
    const isWrong = (byte: number, i: number): boolean => byte !== expected[i];
    const wrongBytes = chunk.filter(isWrong).length;
    if (isFirst && wrongBytes > OTHER_FILE_WRONG_SHARE * chunk.length)
      throw new InputError(
        `the testbed's ${name} is not synthetic, so its bytes cannot be checked. ${MAKE_THEM}`,
      );
    counts.wrongBytes += wrongBytes;
    throw new RunError(
      `byte ${offset + chunk.findIndex(isWrong)} of ${name}, from ${printable(cell)}, is wrong.`,
    );
  }
}
