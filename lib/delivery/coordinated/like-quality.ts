// LTE codes a user's subframe at the worst of its groups' qualities. So a group much poorer than the user's
// others is worth less than its own rate, and the search should keep a user on groups of like quality.
import type { Interference } from './interference.js';

/** A group counts as poor below this share of the rate per RB at which the user gets most of its bits. */
const LIKE_SHARE = 0.72;
/** A user with less time than this, in groups, seldom holds two in one subframe. */
const LONE_GROUPS = 1.2;

export class LikeQuality {
  /** Per candidate: the rate per RB under which a group is poor, and what each unit under it costs. */
  private readonly leastMbpsPerRb: Float64Array;
  private readonly drag: Float64Array;

  constructor(private readonly count: number) {
    this.leastMbpsPerRb = new Float64Array(count);
    this.drag = new Float64Array(count);
  }

  /** Takes each candidate's usual quality from its shares, which are per group and candidate. */
  update(share: Float64Array, interference: Interference): void {
    for (let i = 0; i < this.count; i++) {
      let [groups, carried, weighted] = [0, 0, 0];
      for (let group = 0, at = i; at < share.length; group++, at += this.count) {
        if (share[at] === 0) continue;
        const mbpsPerRb = interference.mbpsPerRb(group, i);
        groups += share[at];
        carried += share[at] * mbpsPerRb;
        weighted += share[at] * mbpsPerRb * mbpsPerRb;
      }
      this.leastMbpsPerRb[i] = carried > 0 ? (LIKE_SHARE * weighted) / carried : 0;
      this.drag[i] = Math.min(1, Math.max(0, groups - LONE_GROUPS));
    }
  }

  /** What a group of this rate is worth to the candidate. */
  worthMbpsPerRb(candidate: number, mbpsPerRb: number): number {
    const shortfall = this.leastMbpsPerRb[candidate] - mbpsPerRb;
    return shortfall > 0 ? Math.max(0, mbpsPerRb - this.drag[candidate] * shortfall) : mbpsPerRb;
  }
}
