import { waterLevel } from '../shaping.js';
import { Split } from './split.js';

/**
 * The split where users count alike and have no caps. Misses hold whole RBs and share the backhaul by
 * water-filling. The hits share the pool evenly.
 */
export class EvenSplit extends Split {
  private hits = 0;
  private backhaulMbps = 0;
  private level = Infinity;
  // Per miss.
  private readonly rate = new Float64Array(this.members.length);
  private readonly logRate = new Float64Array(this.members.length);
  private readonly capMbps = new Float64Array(this.members.length);

  solve(cell: number, count: number): number {
    const { problem, logRate } = this.links;
    let hitRates = 0;
    let misses = 0;
    for (let i = 0; i < count; i++) {
      const link = this.members[i];
      if (problem.linkCached[link]) hitRates += logRate[link];
      else {
        this.rate[misses] = problem.linkMbpsPerRb[link];
        this.logRate[misses++] = logRate[link];
      }
    }
    this.work += count + 1;
    this.holders = misses;
    this.hits = count - misses;
    this.pool = problem.resourceBlocks[cell];
    this.backhaulMbps = problem.backhaulMbps[cell];
    if (misses === 0) return hitRates + this.poolUtility();
    if (misses === count && this.shareBackhaulOnly()) return misses * Math.log(this.backhaulMbps / misses);
    this.roundContinuousSplit();
    return hitRates + this.exchangeBlocks();
  }

  grant(userBlocks: Int32Array): void {
    const { hits, pool } = this;
    for (let i = 0, hit = 0, miss = 0; i < hits + this.holders; i++) {
      const link = this.members[i];
      userBlocks[this.links.user[link]] = this.links.problem.linkCached[link]
        ? Math.floor(pool / hits) + (hit++ < pool % hits ? 1 : 0)
        : this.blocks[miss++];
    }
  }

  /** State two (Eq. 21-23): true if there are RBs enough for equal shares of the backhaul. */
  private shareBackhaulOnly(): boolean {
    let left = this.pool;
    for (let i = 0; i < this.holders; i++) {
      const needed = Math.ceil(this.backhaulMbps / this.holders / this.rate[i]);
      if (needed > left) return false;
      this.blocks[i] = needed;
      left -= needed;
    }
    return true;
  }

  /** Since lambda + beta B is the number of users, Eq. 14 is a root in one variable, beta B. */
  private findBackhaulPrice(): number {
    const { rate, hits, holders: misses } = this;
    const users = hits + misses;
    const scale = this.pool / this.backhaulMbps;
    let load = 0;
    for (let i = 0; i < misses; i++) load += rate[i] * scale;
    if (load <= users) return 0;
    let low = 0;
    let high = misses;
    let price = misses * (1 - users / load);
    for (let steps = 0; steps < 20; steps++) {
      if (!(price > low && price < high)) price = (low + high) / 2;
      let slope = -hits / (users - price);
      let curve = -slope / (users - price);
      for (let i = 0; i < misses; i++) {
        const excess = rate[i] * scale - 1;
        const term = excess / (users + price * excess);
        slope += term;
        curve += term * term;
      }
      if (Math.abs(slope) * this.pool < 0.5 * curve * (users - price)) break;
      if (slope > 0) low = price;
      else high = price;
      price += slope / curve;
    }
    return price >= low && price <= high && price < users ? price : low;
  }

  private roundContinuousSplit(): void {
    const { rate, blocks, hits, holders: misses, pool: total } = this;
    const backhaulPrice = this.findBackhaulPrice();
    const perBlock = (hits + misses - backhaulPrice) / total;
    const perMbps = backhaulPrice / this.backhaulMbps;
    let used = 0;
    for (let i = 0; i < misses; i++) {
      blocks[i] = Math.max(1, Math.min(total, 0.5 + 1 / (perBlock + perMbps * rate[i])));
      used += blocks[i];
    }
    if (used > total - hits) {
      // Scaling the running total keeps the sum exact.
      const spare = total - hits - misses;
      for (let i = 0, asked = 0, given = 0; i < misses; i++) {
        asked += blocks[i] - 1;
        const due = Math.floor((asked * spare) / (used - misses));
        blocks[i] = 1 + due - given;
        given = due;
      }
      used = total - hits;
    }
    this.pool = total - used;
  }

  protected priceBlocks(): void {
    const { rate, logRate, blocks, gain, loss, level, hits, holders: misses, pool } = this;
    const { logCount } = this.links;
    const price = 1 / level;
    const sated = Math.log(level) - 1;
    for (let i = 0; i < misses; i++) {
      const held = blocks[i];
      const cost = rate[i] * price;
      const now = held * cost < 1 ? logCount[held] + logRate[i] - held * cost : sated;
      const more = (held + 1) * cost < 1 ? logCount[held + 1] + logRate[i] - (held + 1) * cost : sated;
      const fewer = (held - 1) * cost < 1 ? logCount[held - 1] + logRate[i] - (held - 1) * cost : sated;
      gain[i] = more - now;
      loss[i] = held > 1 ? now - fewer : Infinity;
    }
    if (hits === 0) {
      gain[misses] = 0;
      loss[misses] = pool > 0 ? 0 : Infinity;
      return;
    }
    const fewest = (pool / hits) | 0;
    const most = pool === fewest * hits ? fewest : fewest + 1;
    gain[misses] = logCount[fewest + 1] - logCount[fewest];
    loss[misses] = most > 1 ? logCount[most] - logCount[most - 1] : Infinity;
  }

  /** Leaves out the hits' ln R, which no split changes. */
  protected utility(): number {
    const { rate, blocks, capMbps, holders: misses } = this;
    const { logCount } = this.links;
    for (let i = 0; i < misses; i++) capMbps[i] = blocks[i] * rate[i];
    const level = waterLevel(capMbps, misses, this.backhaulMbps);
    let utility = this.poolUtility();
    let shaped = 0;
    for (let i = 0; i < misses; i++) {
      if (capMbps[i] > level) shaped++;
      else utility += logCount[blocks[i]] + this.logRate[i];
    }
    this.level = level;
    this.work += misses;
    return shaped > 0 ? utility + shaped * Math.log(level) : utility;
  }

  private poolUtility(): number {
    const { hits, pool } = this;
    if (hits === 0) return 0;
    const each = (pool / hits) | 0;
    const extra = pool - each * hits;
    return (hits - extra) * this.links.logCount[each] + extra * this.links.logCount[each + 1];
  }
}
