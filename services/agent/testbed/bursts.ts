import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';

/** A download that keeps up for this long has recovered, and is in no burst. */
const LONGEST_BURST_MS = 3_000;

/**
 * A socket takes a slow client's bytes in bursts, seconds apart, though the client reads all the while. So bytes that
 * end a gap are counted over as long a time as the gap and they took. It never counts a byte before it was sent.
 */
export class Bursts {
  private gapMs = 0;
  private keptUpMs = 0;
  /** Sent, and still to be counted. */
  private bytes = 0;
  private spreadMs = 0;

  /** The rate for a slot that had `bytes` in `ms`. Undefined if it `keptUp`, and no earlier gap bears on it. */
  mbps(bytes: number, ms: number, keptUp: boolean): number | undefined {
    this.keptUpMs = keptUp ? this.keptUpMs + ms : 0;
    if (this.keptUpMs > Math.min(this.gapMs + this.spreadMs, LONGEST_BURST_MS)) {
      this.gapMs = this.bytes = this.spreadMs = 0;
      return undefined;
    }
    this.gapMs += ms;
    if (bytes > 0) {
      this.bytes += bytes;
      this.spreadMs += this.gapMs;
      this.gapMs = 0;
    }
    if (this.spreadMs === 0) return keptUp ? undefined : 0;
    const bytesPerMs = this.bytes / this.spreadMs;
    // Less than half a slot is left only because slots differ a little in length.
    this.spreadMs = this.spreadMs - ms < ms / 2 ? 0 : this.spreadMs - ms;
    this.bytes = bytesPerMs * this.spreadMs;
    return bytesPerMs / BYTES_PER_MBPS_MS;
  }
}
