// Who transmits on each group of RBs and whom it serves there. Until `restrict` says otherwise, a user may
// draw on several cells at once. Backhaul is held to by a price for each cell, which follows its load.
import type { MeasuredProblem } from '../bands.js';
import { capOf, weightOf } from '../problem.js';
import type { Candidates } from './candidates.js';
import type { Group } from './carrier.js';
import { Interference } from './interference.js';
import { LikeQuality } from './like-quality.js';
import { DROPPED_BITS } from './rate-table.js';
import { WaterFilling } from './water-filling.js';

/** The share of Newton's step that a backhaul price takes each time one of its cell's groups is shared. */
const PRICE_STEP = 0.12;
/** A cap lowers a user's weight by no more than this in one pass, and this in all. */
const LEAST_WEIGHT = { inPass: 0.3, inAll: 1e-3 };

export class Schedule {
  readonly interference: Interference;
  readonly filling: WaterFilling;
  /** Per group and candidate: its share of the cell's time, and the rate that comes of it. */
  readonly share: Float64Array;
  readonly mbps: Float64Array;
  readonly userMbps: Float64Array;
  /**
   * Per user. Before `restrict`, a cap lowers it until the user asks for no more, which lets the user move to the
   * cheapest groups and cells. Afterwards it is the user's own, and the cap is a limit.
   */
  readonly weight: Float64Array;
  /** Per group and cell. */
  readonly airPrice: Float64Array;
  /** Per cell. */
  readonly backhaulPrice: Float64Array;
  private readonly quality: LikeQuality;
  private restricted = false;
  /** Per group and cell, 1 if it transmitted when the group was last shared. Others have nothing to release. */
  private readonly wasOn: Uint8Array;
  private readonly missMbps: Float64Array;
  private readonly missUsers: Float64Array;
  /** Per candidate, its rate with the whole of the group in hand. */
  private readonly groupMbps: Float64Array;
  /** Per user, the rate that it is taken to have without the group in hand. */
  private readonly baseMbps: Float64Array;
  /** Per user, the most that the group in hand may add. */
  private readonly roomMbps: Float64Array;
  /** Cell m's candidates that are still in play are members[start[m]] up to members[memberEnd[m]]. */
  private readonly members: Int32Array;
  private readonly memberEnd: Int32Array;

  constructor(
    readonly problem: MeasuredProblem,
    readonly groups: Group[],
    readonly candidates: Candidates,
  ) {
    const { cellCount, userCount } = problem;
    const count = candidates.link.length;
    this.interference = new Interference(problem, groups.length, candidates);
    this.filling = new WaterFilling(count);
    this.share = new Float64Array(groups.length * count);
    this.mbps = new Float64Array(groups.length * count);
    this.userMbps = new Float64Array(userCount);
    this.airPrice = new Float64Array(groups.length * cellCount);
    this.wasOn = new Uint8Array(groups.length * cellCount);
    this.backhaulPrice = new Float64Array(cellCount);
    this.quality = new LikeQuality(count);
    this.missMbps = new Float64Array(cellCount);
    this.missUsers = new Float64Array(cellCount);
    this.groupMbps = new Float64Array(count);
    this.baseMbps = new Float64Array(userCount);
    this.roomMbps = new Float64Array(userCount).fill(Infinity);
    this.weight = this.userMbps.map((_, user) => weightOf(problem, user));
    this.members = candidates.link.map((_, i) => i);
    this.memberEnd = candidates.start.slice(1);
  }

  /**
   * Prepares `fill` to value a whole group anew. A user can trade its time in other groups to make up for a
   * change in this one, so a change of d to a rate R is valued at ln(1 + stiffness x d / R) / stiffness.
   * At 1 nothing is traded, and the value is a gain that can really be had.
   */
  takeUp(group: number, stiffness: number): void {
    const { baseMbps, userMbps, mbps } = this;
    const { user, leastMbps } = this.candidates;
    for (let k = 0; k < baseMbps.length; k++) baseMbps[k] = userMbps[k] / stiffness;
    for (let i = 0, row = group * user.length; i < user.length; i++) baseMbps[user[i]] -= mbps[row + i];
    for (let k = 0; k < baseMbps.length; k++) {
      if (this.restricted)
        this.roomMbps[k] = capOf(this.problem, k) - userMbps[k] + (userMbps[k] / stiffness - baseMbps[k]);
      if (baseMbps[k] < leastMbps[k]) baseMbps[k] = leastMbps[k];
    }
  }

  /** Leaves the cell's best use of the group in `filling`, with values multiplied by `stiffness`. */
  fill(group: number, cell: number, stiffness: number, tolerance: number, leastPrice = 0): void {
    const { filling, interference, members, baseMbps, groupMbps, quality, restricted, weight, roomMbps } =
      this;
    const { user, worth, backhaulUse, start } = this.candidates;
    const { resourceBlocks, endBlock } = this.groups[group];
    filling.clear(leastPrice);
    if (!interference.isOn(group, cell) || this.problem.resourceBlocks[cell] < endBlock) return;
    const backhaulPrice = this.backhaulPrice[cell] * stiffness;
    const end = this.memberEnd[cell];
    const { table } = interference;
    const sinrBits = interference.sinrBits(group, members, start[cell], end);
    for (let at = start[cell]; at < end; at++) {
      const i = members[at];
      let mbpsPerRb = table[sinrBits[at] >> DROPPED_BITS];
      if (restricted) mbpsPerRb = quality.worthMbpsPerRb(i, mbpsPerRb);
      const mbps = (groupMbps[i] = resourceBlocks * worth[i] * mbpsPerRb);
      const k = user[i];
      filling.add(i, mbps, baseMbps[k], backhaulPrice * backhaulUse[i] * mbps, weight[k], roomMbps[k]);
    }
    filling.solve(tolerance);
  }

  /** Each cell in turn shares out its time in the group anew, with everything else held. */
  reshare(group: number): void {
    const { filling, members, share, mbps, userMbps, baseMbps, groupMbps, missMbps } = this;
    const { user, backhaulUse, start, leastMbps } = this.candidates;
    const { cellCount, backhaulMbps } = this.problem;
    const row = group * user.length;
    for (let cell = 0; cell < cellCount; cell++) {
      const on = this.interference.isOn(group, cell);
      if (!on && !this.wasOn[group * cellCount + cell]) continue;
      this.wasOn[group * cellCount + cell] = +on;
      for (let at = start[cell], end = this.memberEnd[cell]; at < end; at++) {
        const i = members[at];
        const k = user[i];
        if (mbps[row + i] > 0) this.release(row + i, i, cell);
        baseMbps[k] = userMbps[k] > leastMbps[k] ? userMbps[k] : leastMbps[k];
        if (this.restricted) this.roomMbps[k] = capOf(this.problem, k) - userMbps[k];
      }
      this.fill(group, cell, 1, 1e-6);
      for (let n = 0; n < filling.count; n++) {
        const i = filling.bidder[n];
        share[row + i] = filling.share[n];
        mbps[row + i] = filling.share[n] * groupMbps[i];
        userMbps[user[i]] += mbps[row + i];
        missMbps[cell] += mbps[row + i] * backhaulUse[i];
      }
      this.airPrice[group * cellCount + cell] = filling.price;
      if (backhaulMbps[cell] === 0 || !on) continue;
      const excess = Math.min(1, missMbps[cell] / backhaulMbps[cell] - 1);
      const step = (PRICE_STEP * excess * this.missUsers[cell]) / backhaulMbps[cell];
      this.backhaulPrice[cell] = Math.max(0, this.backhaulPrice[cell] + step);
    }
  }

  /** Goes through the groups and shares each out anew. `before` may first change who transmits on it. */
  pass(before?: (group: number) => void): void {
    const { user, backhaulUse, start } = this.candidates;
    const total = this.candidateMbps();
    for (let cell = 0; cell < this.problem.cellCount; cell++) {
      let [users, lightest] = [0, Infinity];
      for (let i = start[cell]; i < start[cell + 1]; i++) {
        const weight = this.weight[user[i]];
        lightest = Math.min(lightest, weight);
        if (backhaulUse[i] > 0 && total[i] > 0)
          users += (weight * total[i]) / Math.max(total[i], this.userMbps[user[i]]);
      }
      this.missUsers[cell] = lightest < Infinity ? Math.max(lightest, users) : 1;
    }
    if (this.restricted) this.quality.update(this.share, this.interference);
    for (let group = 0; group < this.groups.length; group++) {
      before?.(group);
      this.reshare(group);
    }
    if (!this.restricted) this.weighCaps();
  }

  settle(passes: number): void {
    for (let pass = 0; pass < passes; pass++) this.pass();
  }

  /** Per candidate, its rate over all groups. */
  candidateMbps(): Float64Array {
    const { mbps } = this;
    const total = new Float64Array(this.members.length);
    for (let row = 0; row < mbps.length; row += total.length)
      for (let i = 0; i < total.length; i++) total[i] += mbps[row + i];
    return total;
  }

  /** Leaves each user only its `granted` link. From now on its groups should be of like quality. */
  restrict(granted: Int32Array): void {
    this.restricted = true;
    this.weight.forEach((_, user) => (this.weight[user] = weightOf(this.problem, user)));
    const { user, start, link } = this.candidates;
    for (let cell = 0; cell < this.problem.cellCount; cell++) {
      this.memberEnd[cell] = start[cell];
      for (let i = start[cell]; i < start[cell + 1]; i++) {
        if (granted[user[i]] === link[i]) this.members[this.memberEnd[cell]++] = i;
        else for (let at = i; at < this.mbps.length; at += link.length) this.release(at, i, cell);
      }
    }
  }

  private weighCaps(): void {
    const { problem, weight, userMbps } = this;
    problem.capMbps?.forEach((capMbps, user) => {
      const own = weightOf(problem, user);
      const step = Math.max(LEAST_WEIGHT.inPass, capMbps / Math.max(0, userMbps[user]));
      weight[user] = Math.max(LEAST_WEIGHT.inAll * own, Math.min(own, weight[user] * step));
    });
  }

  private release(at: number, candidate: number, cell: number): void {
    this.userMbps[this.candidates.user[candidate]] -= this.mbps[at];
    this.missMbps[cell] -= this.mbps[at] * this.candidates.backhaulUse[candidate];
    this.mbps[at] = this.share[at] = 0;
  }
}
