import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../../lib/errors.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import { TESTBED_TIMING } from '../../../lib/limits.js';
import type { Version } from '../../../lib/testbed/names.js';
import { RESPONSE_OVER, type Exchange } from '../../../lib/runtime/http/exchange.js';
import { CHUNK_BYTES } from '../../../lib/testbed/files.js';
import { RETRY_SOON, write } from '../../../lib/testbed/server.js';
import { isSynthetic } from '../../../lib/testbed/synthetic.js';
import type { DiskCache } from './disk-cache.js';
import { Purged } from './drafts.js';
import { requestOf } from './heard-requests.js';
import type { MissReader } from './miss-followers.js';
import type { RateLimiter } from './rate-limiter.js';
import { Refused, type OriginClient } from './origin-client.js';
import { pacedFollow, pacedRead } from './paced-read.js';
import type { Miss, SharedMisses } from './shared-misses.js';
import type { Ticket } from './tickets.js';
import type { Draft, Reader } from './content-store.js';

export interface DownloadParts {
  cache: DiskCache;
  origin: OriginClient;
  misses: SharedMisses;
  clock: Clock;
  warn: Log['warn'];
  limiter(hit: boolean): RateLimiter;
  /** Called once, when the first bytes are in hand. */
  sendHead(hit: boolean): void;
  sent(bytes: number, hit: boolean): void;
}

/** One response's body, from the disk or else the origin, as fast as its user's rate limiter allows. */
export class Download {
  /** When the last byte went out. */
  movedMs: number;
  /** Since when the client has left a write untaken. */
  private blockedMs?: number;
  /** The next byte for which it has no allowance yet. */
  private at: number;
  private miss?: Miss;

  /** A hit has a `reader`, which its owner closes. */
  constructor(
    private readonly ticket: Ticket,
    private readonly exchange: Exchange,
    private readonly parts: DownloadParts,
    private reader: Reader | undefined,
    private readonly range: { start: number; end: number },
  ) {
    this.at = range.start;
    this.movedMs = parts.clock.nowMs();
  }

  get version(): Version {
    return this.ticket.version;
  }

  get hit(): boolean {
    return this.reader !== undefined;
  }

  get emptyMs(): number | undefined {
    return this.ticket.emptyMs;
  }

  /** What its rate limiter has yet to allow. Infinity while the length is unknown. */
  get leftBytes(): number {
    return this.range.end - this.at;
  }

  /** False once its last bytes are on their way, and while the client has taken none for `patienceMs`. */
  needsShare(patienceMs: number): boolean {
    return this.leftBytes > 0 && this.parts.clock.nowMs() - (this.blockedMs ?? Infinity) < patienceMs;
  }

  /** Where a miss stands among those that share its bytes. */
  place(): Pick<MissReader, 'transfer' | 'at' | 'front'> | undefined {
    const { miss, at } = this;
    return miss && { transfer: miss.transfer, at, front: miss.front(at) };
  }

  async send(): Promise<void> {
    const { start, end } = this.range;
    const isChosen = this.parts.cache.hear([requestOf(this.ticket, true)]).has(this.version.id);
    const at = await this.fromDisk(start, end);
    if (at === end) return void this.exchange.response.end();
    const { version, body, noStore } = this.ticket;
    const miss = (this.miss = this.parts.misses.open({ ...version, body }, noStore));
    await this.fromOrigin(miss, at, end, isChosen).finally(() => miss.close());
  }

  /** The client sees a short body, or 503 if it has had no head, and can ask the entry for the rest. */
  cut(): void {
    const { response } = this.exchange;
    if (response.headersSent) response.destroy();
    else response.writeHead(503, { ...RETRY_SOON, 'cache-control': 'no-store', 'content-length': 0 }).end();
  }

  /** Returns how far it got. From a damaged chunk on, the download is a miss. */
  private async fromDisk(start: number, end: number): Promise<number> {
    let at = start;
    while (at < end && this.reader) {
      let chunk = await this.reader.read(at, end).catch(() => undefined);
      if (chunk) this.begin();
      else this.reader = undefined;
      while (chunk?.length) {
        // A slow client shows that it is still there each time that it has taken a write.
        const mostBytes = Math.min(chunk.length, CHUNK_BYTES);
        const bytes = await this.take(mostBytes, this.exchange.signal);
        await this.write(chunk.subarray(0, bytes));
        chunk = chunk.subarray(bytes);
        at += bytes;
      }
    }
    return at;
  }

  private async fromOrigin(miss: Miss, start: number, end: number, isChosen: boolean): Promise<void> {
    const { version, parts, exchange } = this;
    const arriving = !version.sha256;
    const whole = start === 0 && (end === version.bytes || end === Infinity);
    const hash = whole && !isSynthetic(version) ? createHash('sha256') : undefined;
    const isPurged = parts.cache.watchForPurge(version.id);
    const mayKeep = whole && parts.cache.reacts && !this.ticket.noStore;
    const isWanted = (): boolean => mayKeep && (isChosen || parts.cache.lacks(version));
    const draft = isWanted() && !arriving ? await this.draft(version) : undefined;
    const pieces = (arriving ? pacedFollow : pacedRead)({
      limiter: { take: (bytes, signal) => this.take(bytes, signal) },
      start,
      end,
      signal: exchange.signal,
      pieceBytes: () => parts.origin.rangeBytes,
      read: (at, bytes, signal) =>
        arriving ? this.readSome(miss, at, bytes, signal) : this.readAll(miss, at, bytes, signal),
    });
    try {
      let at = start;
      for await (const data of pieces) {
        hash?.update(data);
        if (draft?.bytes === at) await draft.append(data).catch(this.notKept);
        at += data.length;
        // The last piece is held back, so that wrong bytes never look like a whole download.
        if (at === end && hash && !arriving && hash.digest('hex') !== version.sha256)
          throw new Error('what the origin sent does not match its SHA-256');
        this.begin();
        await this.write(data);
      }
      this.begin();
      exchange.response.end();
      if (draft?.bytes === end) await draft.commit().catch(this.notKept);
      if (!draft && isWanted() && miss.holds(at) && !isPurged()) {
        const sha256 = version.sha256 || hash!.digest('hex');
        await this.keep(miss, { id: version.id, bytes: at, sha256 }).catch(this.notKept);
      }
    } finally {
      await draft?.close();
    }
  }

  private readonly notKept = (error: unknown): undefined => {
    if (error instanceof Purged) return;
    this.parts.warn(
      { content: this.version.id, cause: messageOf(error) },
      'cannot keep a content that was served',
    );
  };

  private draft(version: Version): Promise<Draft | undefined> {
    return this.parts.cache.drafts.open(version, false).catch(this.notKept);
  }

  /** For a body whose version is known only at its end, or whose worth became clear meanwhile. */
  private async keep(miss: Miss, version: Version): Promise<void> {
    const draft = await this.draft(version);
    if (!draft) return;
    try {
      while (draft.bytes < version.bytes) await draft.append(await miss.read(draft.bytes, CHUNK_BYTES));
      await draft.commit();
    } finally {
      await draft.close();
    }
  }

  private async readAll(miss: Miss, start: number, bytes: number, signal: AbortSignal): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let filled = 0; filled < bytes; filled += parts.at(-1)!.length)
      parts.push(await this.readSome(miss, start + filled, bytes - filled, signal));
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  /** Outlasts a restart of the origin. */
  private async readSome(miss: Miss, at: number, mostBytes: number, signal: AbortSignal): Promise<Buffer> {
    const { origin, warn } = this.parts;
    for (;;) {
      try {
        return await miss.read(at, mostBytes);
      } catch (error) {
        if (error instanceof Refused || signal.aborted) throw error;
        warn({ origin: origin.url, cause: messageOf(error) }, 'cannot read the origin; still trying');
        await delay(TESTBED_TIMING.firstRetryMs, undefined, { signal });
      }
    }
  }

  private async take(mostBytes: number, signal: AbortSignal): Promise<number> {
    const bytes = await this.parts.limiter(this.hit).take(mostBytes, signal);
    this.at += bytes;
    return bytes;
  }

  private begin(): void {
    const { response } = this.exchange;
    if (response.writableEnded) throw RESPONSE_OVER;
    if (!response.headersSent) this.parts.sendHead(this.hit);
  }

  private async write(data: Buffer): Promise<void> {
    const { clock, sent } = this.parts;
    this.blockedMs = clock.nowMs();
    await write(this.exchange, data);
    this.blockedMs = undefined;
    this.movedMs = clock.nowMs();
    sent(data.length, this.hit);
  }
}
