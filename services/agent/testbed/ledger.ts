import { TESTBED_LIMITS, TESTBED_TIMING } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Exchange } from '../../../lib/runtime/http/exchange.js';

/** The account of one response. */
export interface Tally {
  /** The length of the body, if it is known. */
  totalBytes?: number;
  /** The cell holds the content. */
  cached?: boolean;
  sent(bytes: number, hit: boolean): void;
}

/** As nginx logs a client that left before the response's head. */
const CLIENT_LEFT = 499;
/** The request goes back to the entry, and is recorded when it is served. */
const SENT_BACK = 302;

/** Keeps a record of each response until an outcome carries it. */
export class Ledger {
  /** When each ticket was first and last heard of, the longest unheard first. */
  private readonly heard = new Map<string, { firstMs: number; lastMs: number }>();
  private readonly finished: { record: wire.IDownload; endedMs: number }[] = [];
  private readonly running = new Set<() => wire.IProgress>();
  private sequence = 0;

  constructor(private readonly clock: Clock) {}

  onWaiting({ tickets }: wire.Waiting): void {
    const nowMs = this.clock.nowMs();
    for (const { id } of tickets) {
      const firstMs = this.heard.get(id)?.firstMs ?? nowMs;
      this.heard.delete(id);
      this.heard.set(id, { firstMs, lastMs: nowMs });
    }
    for (const [id, { lastMs }] of this.heard) {
      if (nowMs - lastMs <= 2 * TESTBED_TIMING.ticketMs) break;
      this.heard.delete(id);
    }
  }

  /** Call as the request arrives. Its record is made once the response is over, however that comes about. */
  open({ request, response, query, signal }: Exchange, user: string, content: string): Tally {
    const openedMs = this.clock.nowMs();
    const waitMs = openedMs - (this.heard.get(query.getAll('ticket').at(-1) ?? '')?.firstMs ?? openedMs);
    let [bytes, hitBytes] = [0, 0];
    const tally: Tally = {
      sent: (count, hit) => {
        bytes += count;
        if (hit) hitBytes += count;
      },
    };
    const isHit = (): boolean => !!tally.cached && hitBytes === bytes;
    const progress = (): wire.IProgress => ({
      ...{ user, content, bytes, totalBytes: tally.totalBytes },
      hit: isHit(),
      transferMs: this.clock.nowMs() - openedMs,
    });
    this.running.add(progress);
    signal.addEventListener('abort', () => {
      this.running.delete(progress);
      const status = response.headersSent ? response.statusCode : CLIENT_LEFT;
      if (status === SENT_BACK) return;
      const endedMs = this.clock.nowMs();
      const record = {
        ...{ user, content, bytes, hitBytes, waitMs, status },
        hit: status < 400 && isHit(),
        transferMs: endedMs - openedMs,
        complete: status < 400 && (response.writableEnded || bytes === tally.totalBytes),
        sequence: ++this.sequence,
        method: request.method,
      };
      if (this.finished.push({ record, endedMs }) > TESTBED_LIMITS.unreportedDownloads) this.finished.shift();
    });
    return tally;
  }

  inProgress(): wire.IProgress[] {
    return [...this.running].slice(0, TESTBED_LIMITS.downloadsPerOutcome).map((progress) => progress());
  }

  take(): wire.IDownload[] {
    const nowMs = this.clock.nowMs();
    return this.finished
      .splice(0, TESTBED_LIMITS.downloadsPerOutcome)
      .map(({ record, endedMs }) => ({ ...record, ageMs: nowMs - endedMs }));
  }
}
