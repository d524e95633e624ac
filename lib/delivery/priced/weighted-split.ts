import { capOf, weightOf } from '../problem.js';
import { waterLevel } from '../shaping.js';
import { Split } from './split.js';

const MOST_STEPS = { air: 40, backhaul: 16 };
/** The prices only give the exchanges a start, so demand need meet supply no closer than this. */
const NEAR = { blocks: 0.5, backhaulShare: 0.01 };

/**
 * The split where users have weights or caps. Every member holds its own RBs, and the pool has those that
 * nobody can use. It starts from the best split into fractions of RBs.
 */
export class WeightedSplit extends Split {
  private totalBlocks = 0;
  private backhaulMbps = 0;
  /** A miss takes at most its weight times this. */
  private level = Infinity;
  private blockPrice = 0;
  // Per holder, the misses first.
  private misses = 0;
  private readonly link = new Int32Array(this.members.length);
  private readonly rate = new Float64Array(this.members.length);
  private readonly weight = new Float64Array(this.members.length);
  private readonly capMbps = new Float64Array(this.members.length);
  private readonly wantedBlocks = new Float64Array(this.members.length);
  private readonly carriedMbps = new Float64Array(this.members.length);

  solve(cell: number, count: number): number {
    this.load(cell, count);
    if (count === 0) return 0;
    if (this.satisfyAll()) return this.utility();
    this.roundDemand(this.findMbpsPrice());
    return this.exchangeBlocks();
  }

  grant(userBlocks: Int32Array): void {
    for (let i = 0; i < this.holders; i++) userBlocks[this.links.user[this.link[i]]] = this.blocks[i];
  }

  private load(cell: number, count: number): void {
    const { problem, user } = this.links;
    this.misses = 0;
    for (let member = 0, hits = 0; member < count; member++) {
      const link = this.members[member];
      const i = problem.linkCached[link] ? count - ++hits : this.misses++;
      this.link[i] = link;
      this.rate[i] = problem.linkMbpsPerRb[link];
      this.weight[i] = weightOf(problem, user[link]);
      this.capMbps[i] = capOf(problem, user[link]);
    }
    this.work += count + 1;
    this.holders = count;
    this.totalBlocks = problem.resourceBlocks[cell];
    this.backhaulMbps = problem.backhaulMbps[cell];
  }

  /** What its cap and its share of the backhaul allow. */
  private mostMbps(i: number): number {
    return i < this.misses ? Math.min(this.capMbps[i], this.weight[i] * this.level) : this.capMbps[i];
  }

  /** True if there are RBs enough for everyone's most. */
  private satisfyAll(): boolean {
    this.level = waterLevel(this.capMbps, this.misses, this.backhaulMbps, this.weight);
    this.pool = this.totalBlocks;
    for (let i = 0; i < this.holders; i++) {
      const needed = Math.ceil(this.mostMbps(i) / this.rate[i]);
      if (needed > this.pool) return false;
      this.blocks[i] = needed;
      this.pool -= needed;
    }
    return true;
  }

  /** By bisection. It is at most the price with RBs enough, 1 / level. Leaves `wantedBlocks` at that price. */
  private findMbpsPrice(): number {
    let [low, high, price] = [0, 1 / this.level, 0];
    this.blockPrice = 0;
    for (let step = 0; ; step++) {
      this.clearAir(price);
      let mbps = 0;
      for (let i = 0; i < this.misses; i++)
        mbps += Math.min(this.wantedBlocks[i] * this.rate[i], this.capMbps[i], this.weight[i] / price);
      const excess = mbps > 0 ? mbps / this.backhaulMbps - 1 : -1;
      if (excess < NEAR.backhaulShare && (price === 0 || excess > -NEAR.backhaulShare)) return price;
      if (step === MOST_STEPS.backhaul) return price;
      if (excess > 0) low = price;
      else high = price;
      price = (low + high) / 2;
    }
  }

  /** Sets `wantedBlocks` at a price of RBs at which they fit, by Newton's steps within a bracket. */
  private clearAir(mbpsPrice: number): void {
    const { rate, weight, capMbps, wantedBlocks, holders, misses, totalBlocks } = this;
    let [low, high, price] = [-1, 0, this.blockPrice];
    // `low` is negative until some price has proved too low. At `high` they fit, even with one more RB for each of the others.
    for (let i = 0; i < holders; i++) high += weight[i] / (totalBlocks - holders + 1);
    for (let step = 0; ; step++) {
      let [taken, elastic, slope] = [0, 0, 0];
      for (let i = 0; i < holders; i++) {
        const wanted = weight[i] / (i < misses ? price + mbpsPrice * rate[i] : price);
        taken += wantedBlocks[i] = Math.max(1, Math.min(wanted, capMbps[i] / rate[i], totalBlocks + 1));
        if (wantedBlocks[i] !== wanted) continue;
        elastic += wanted;
        slope += (wanted * wanted) / weight[i];
      }
      this.work += holders / 4;
      this.blockPrice = price;
      const excess = taken - totalBlocks;
      if (excess < NEAR.blocks && (price === 0 || excess > -NEAR.blocks)) return;
      if (step === MOST_STEPS.air) return;
      if (excess > 0) low = price;
      else high = price;
      // The step is on 1 / demand, which is exact when all pay the same for an RB.
      price = Math.max(0, price + (excess * elastic) / (slope * (elastic - excess)));
      if (!(elastic > excess && price > low && price < high)) price = low < 0 ? 0 : (low + high) / 2;
      if (step === MOST_STEPS.air - 1) price = high;
    }
  }

  /** Rounds down, and gives each RB that this leaves to whoever gains most by it. */
  private roundDemand(mbpsPrice: number): void {
    const { blocks, gain, holders } = this;
    this.level = 1 / mbpsPrice;
    this.pool = this.totalBlocks;
    for (let i = 0; i < holders; i++) {
      blocks[i] = this.wantedBlocks[i];
      this.pool -= blocks[i];
      gain[i] = this.worthOfBlock(i, blocks[i] + 1);
    }
    for (; this.pool > 0; this.pool--) {
      let taker = 0;
      for (let i = 1; i < holders; i++) if (gain[i] > gain[taker]) taker = i;
      if (!(gain[taker] > 0)) return;
      gain[taker] = this.worthOfBlock(taker, ++blocks[taker] + 1);
    }
  }

  /** What a holder's `nth` RB adds to its utility, less the price of the backhaul that it fills. */
  private worthOfBlock(i: number, nth: number): number {
    const { logCount } = this.links;
    const [rate, mostMbps] = [this.rate[i], this.mostMbps(i)];
    const before = (nth - 1) * rate;
    if (before >= mostMbps) return 0;
    const whole = nth * rate <= mostMbps;
    const logGrowth = whole ? logCount[nth] - logCount[nth - 1] : Math.log(mostMbps / before);
    const cost = i < this.misses ? (whole ? rate : mostMbps - before) / this.level : 0;
    return this.weight[i] * logGrowth - cost;
  }

  protected priceBlocks(): void {
    const { blocks, gain, loss, holders } = this;
    for (let i = 0; i < holders; i++) {
      gain[i] = this.worthOfBlock(i, blocks[i] + 1);
      loss[i] = blocks[i] > 1 ? this.worthOfBlock(i, blocks[i]) : Infinity;
    }
    gain[holders] = 0;
    loss[holders] = this.pool > 0 ? 0 : Infinity;
  }

  protected utility(): number {
    const { rate, weight, blocks, capMbps, carriedMbps, holders, misses } = this;
    for (let i = 0; i < holders; i++) carriedMbps[i] = Math.min(blocks[i] * rate[i], capMbps[i]);
    this.level = waterLevel(carriedMbps, misses, this.backhaulMbps, weight);
    this.work += holders;
    let utility = 0;
    for (let i = 0; i < holders; i++)
      utility += weight[i] * Math.log(Math.min(carriedMbps[i], this.mostMbps(i)));
    return utility;
  }
}
