import { Timer, type Clock } from '../../../lib/runtime/clock.js';

const SAVED_SLOTS = 2;
/** Steps that add up to a whole number of bytes must not leave the last one short. */
const whole = (bytes: number): number => Math.floor(bytes + 1e-3);

interface Taker {
  mostBytes: number;
  give(bytes: number): void;
}

/** The bytes that a rate allows, shared by whoever waits for them. It gives more than it was granted only as a loan. */
export class RateLimiter {
  lastGrantBytes = 0;
  private creditBytes = 0;
  private unreleasedBytes = 0;
  private lentBytes = 0;
  private readonly takers = new Set<Taker>();
  private readonly timer: Timer;

  /** A slot's bytes are released in steps of about `stepMs`. */
  constructor(
    clock: Clock,
    private readonly stepMs: number,
  ) {
    this.timer = new Timer(clock);
  }

  /** What it has given beyond its grants. It is negative while granted bytes are left. */
  get owedBytes(): number {
    return this.lentBytes - this.unspentBytes;
  }

  /**
   * Unused bytes beyond the `wantedBytes` repay a loan. The others carry over for a little while, so that a late
   * timer or reply costs nothing.
   */
  grant(bytes: number, overMs: number, wantedBytes = 0): void {
    const repaidBytes = Math.min(this.lentBytes, Math.max(0, this.unspentBytes - wantedBytes));
    this.lentBytes -= repaidBytes;
    this.creditBytes = Math.min(
      this.creditBytes + this.unreleasedBytes - repaidBytes,
      SAVED_SLOTS * Math.max(bytes, this.lastGrantBytes, 1),
    );
    this.unreleasedBytes = this.lastGrantBytes = bytes;
    this.releaseOver(overMs);
  }

  /** Makes up what it can give to `bytes`, as far as that keeps its debt within `mostOwedBytes`. */
  lend(bytes: number, overMs: number, mostOwedBytes: number): void {
    const moreBytes = whole(Math.min(bytes - this.unspentBytes, mostOwedBytes - this.lentBytes));
    if (moreBytes <= 0) return;
    this.lentBytes += moreBytes;
    this.unreleasedBytes += moreBytes;
    this.releaseOver(overMs);
  }

  /** Resolves with 1 to `mostBytes`, which are then spent. */
  take(mostBytes: number, signal: AbortSignal): Promise<number> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leave = (): void => {
        this.takers.delete(taker);
        reject(signal.reason);
      };
      const taker = {
        mostBytes,
        give(bytes: number): void {
          signal.removeEventListener('abort', leave);
          resolve(bytes);
        },
      };
      signal.addEventListener('abort', leave, { once: true });
      this.takers.add(taker);
      this.share();
    });
  }

  close(): void {
    this.timer.clear();
  }

  /** A fraction of a byte is of no use to a download, so it counts in no balance. */
  private get unspentBytes(): number {
    return whole(this.creditBytes + this.unreleasedBytes);
  }

  private releaseOver(ms: number): void {
    const steps = this.unreleasedBytes > 0 ? Math.ceil(ms / this.stepMs) : 1;
    this.release(steps, ms / steps);
  }

  private release(stepsLeft: number, everyMs: number): void {
    const bytes = this.unreleasedBytes / stepsLeft;
    this.unreleasedBytes -= bytes;
    this.creditBytes += bytes;
    if (stepsLeft > 1) this.timer.set(everyMs, () => this.release(stepsLeft - 1, everyMs));
    else this.timer.clear();
    this.share();
  }

  private share(): void {
    for (const taker of this.takers) {
      const wholeBytes = whole(this.creditBytes);
      if (wholeBytes < 1) return;
      const bytes = Math.min(taker.mostBytes, Math.max(1, Math.floor(wholeBytes / this.takers.size)));
      this.creditBytes -= bytes;
      this.takers.delete(taker);
      taker.give(bytes);
    }
  }
}
