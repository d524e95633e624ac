import type { Clock } from '../../../lib/runtime/clock.js';
import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';

/** Idle time that may be made up for, so that a late timer wastes no capacity. */
const SLACK_MS = 50;
/** The most of the link's time that one request takes. */
const TURN_MS = 100;
const LEAST_TURN_BYTES = 1024;

/** Spaces a cell's requests to the origin as its link would, since rate limiters may all spend their savings at once. */
export class Backhaul {
  private bytesPerMs = Infinity;
  private freeMs = -Infinity;

  constructor(private readonly clock: Clock) {}

  get turnBytes(): number {
    return Math.max(LEAST_TURN_BYTES, Math.floor(this.bytesPerMs * TURN_MS));
  }

  /** With no backhaul nothing is granted, and what was granted before goes at the old rate. */
  setRate(mbps: number): void {
    if (mbps > 0) this.bytesPerMs = mbps * BYTES_PER_MBPS_MS;
  }

  /** Books the link for these bytes, and returns how long to wait before asking for them. */
  book(bytes: number): number {
    const nowMs = this.clock.nowMs();
    const startMs = Math.max(this.freeMs, nowMs - SLACK_MS);
    this.freeMs = startMs + bytes / this.bytesPerMs;
    return Math.max(0, startMs - nowMs);
  }

  /** Frees the time of bytes that were booked and never came. */
  refund(bytes: number): void {
    this.freeMs -= bytes / this.bytesPerMs;
  }
}
