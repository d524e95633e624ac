import { BYTES_PER_MBPS_MS } from '../../../../lib/model/traffic.js';
import { sum } from '../../../../lib/numeric/sum.js';

/** What a real player is believed to hold of its audio, or of its video. */
export class Track {
  /** Its last request brought nothing, so it will need to ask again. */
  failed = false;
  /** The player says how long its segments are, so a change in its buffer shows what it played. */
  timed = false;
  /** The viewer's totals at this track's last report. */
  reported = { playedMs: 0, stalledMs: 0, starved: false };
  /** The next to play first. A bitrate of 0 is not known yet. */
  private readonly segments: { mbps: number; ms: number }[] = [];

  /** `mbps` is the bitrate that was played last. */
  constructor(public mbps = 0) {}

  get bufferMs(): number {
    return sum(this.segments, ({ ms }) => ms);
  }

  add(ms: number, mbps: number): void {
    for (const segment of this.segments) segment.mbps ||= mbps;
    this.mbps ||= mbps;
    if (ms > 0) this.segments.push({ mbps, ms });
  }

  /** Takes up to this much from the front, and returns its bytes. Less than 0 puts it back. */
  take(ms: number): number {
    if (ms < 0) {
      if (this.segments[0]?.mbps === this.mbps) this.segments[0].ms -= ms;
      else this.segments.unshift({ mbps: this.mbps, ms: -ms });
      return ms * this.mbps * BYTES_PER_MBPS_MS;
    }
    let bytes = 0;
    for (let leftMs = ms; leftMs > 0 && this.segments.length > 0;) {
      const [segment] = this.segments;
      const takenMs = Math.min(segment.ms, leftMs);
      this.mbps = segment.mbps;
      bytes += takenMs * segment.mbps * BYTES_PER_MBPS_MS;
      leftMs -= takenMs;
      segment.ms -= takenMs;
      // Rounding must leave no sliver that takes no time to play.
      if (segment.ms < 1e-3) this.segments.shift();
    }
    return bytes;
  }
}
