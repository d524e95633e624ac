import type { Objective } from '../numeric/newton.js';
import type { Links } from './links.js';
import { airAt, backhaulAt, type Prices } from './prices.js';
import { capOf, weightOf } from './problem.js';

/** Links this many temperatures below a user's best get no share of it. */
const CUTOFF = 10;
/** Lighter links are left out of the coupling between cells. */
const LEAST_COUPLING = 1e-3;
const ROUNDING = 1e-9;

/**
 * The dual with each user's max over links smoothed by log-sum-exp, and its two derivatives.
 * A user takes any real number of RBs from 1 to N, at most B of backhaul, and no more than its cap.
 * It chooses as a user of weight 1 would at the prices divided by its weight, so temperatures are in ln Mbit/s.
 */
export class SmoothDual implements Objective {
  readonly gradient: Float64Array;
  readonly diagonal: Float64Array;
  readonly cross: Float64Array;
  /** Per link, the share of its user that the smoothing puts on it. */
  readonly chance: Float64Array;
  /** The surplus that users give up by spreading over links: how far smoothing can lift the bound. */
  blur = 0;
  temperature = NaN;
  // No fraction is passed in a call that is made for each user, since the engine would allocate it.
  private value = NaN;

  // Users torn between cells couple them. Each such tie has an entry for each of its cells.
  private ties = 0;
  private entries = 0;
  private tieScale = NaN;
  private readonly tieSum: Float64Array;
  private readonly tieOf: Int32Array;
  private readonly tieCell: Int32Array;
  private readonly tieAir: Float64Array;
  private readonly tieBackhaul: Float64Array;

  private readonly perBlock: Float64Array;
  /** Per cell, and then a 0 for hits. */
  private readonly perMbps: Float64Array;
  /** Per link, its place in `perMbps`, which spares a branch that cannot be predicted. */
  private readonly priceAt: Int32Array;
  /** Per user, its best link last time, which is tried first. */
  private readonly favourites: Int32Array;
  // One user's links.
  private readonly mbps: Float64Array;
  private readonly surplus: Float64Array;
  private readonly share: Float64Array;
  private readonly near: Int32Array;

  constructor(
    private readonly links: Links,
    private readonly served: Int32Array,
    private readonly linkCost: Float64Array | undefined,
  ) {
    const { cellCount, userCount, linkStart, linkCell, linkCached } = links.problem;
    let degree = 0;
    for (let user = 0; user < userCount; user++)
      degree = Math.max(degree, linkStart[user + 1] - linkStart[user]);
    this.gradient = new Float64Array(2 * cellCount);
    this.diagonal = new Float64Array(2 * cellCount);
    this.cross = new Float64Array(cellCount);
    this.chance = new Float64Array(links.logRate.length);
    this.tieSum = new Float64Array(userCount);
    this.tieOf = new Int32Array(links.logRate.length);
    this.tieCell = new Int32Array(links.logRate.length);
    this.tieAir = new Float64Array(links.logRate.length);
    this.tieBackhaul = new Float64Array(links.logRate.length);
    this.perBlock = new Float64Array(cellCount);
    this.perMbps = new Float64Array(cellCount + 1);
    this.priceAt = new Int32Array(links.logRate.length);
    for (let link = 0; link < this.priceAt.length; link++)
      this.priceAt[link] = linkCached[link] ? cellCount : linkCell[link];
    this.favourites = served.slice();
    this.mbps = new Float64Array(degree);
    this.surplus = new Float64Array(degree);
    this.share = new Float64Array(degree);
    this.near = new Int32Array(degree);
  }

  /** Returns the value, and leaves the derivatives at these prices. */
  evaluate(prices: Prices): number {
    const { cellCount, resourceBlocks, backhaulMbps } = this.links.problem;
    let value = 0;
    for (let cell = 0; cell < cellCount; cell++) {
      this.perBlock[cell] = prices[airAt(cell)] / resourceBlocks[cell];
      this.perMbps[cell] = prices[backhaulAt(cell)] / backhaulMbps[cell];
      value += prices[airAt(cell)] + prices[backhaulAt(cell)];
    }
    this.gradient.fill(1);
    this.diagonal.fill(0);
    this.cross.fill(0);
    this.chance.fill(0);
    this.ties = this.entries = 0;
    this.blur = 0;
    this.tieScale = 1 / Math.sqrt(this.temperature);
    this.value = value;
    this.addUsers();
    return this.value;
  }

  /** Only damps: where the dual is flat, a falling price just reaches 0 and a rising one about triples. */
  differentiate(prices: Prices): void {
    const { gradient, diagonal } = this;
    const { meanWeight } = this.links;
    for (let i = 0; i < gradient.length; i++) {
      const slope = gradient[i];
      const damping = slope > 0 ? slope / (prices[i] + 1e-12) : -slope / (2 * prices[i] + 2 * meanWeight);
      diagonal[i] = diagonal[i] * (1 + 1e-6) + damping + 1e-6 / (meanWeight + prices[i]);
    }
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    const { diagonal, cross, entries, tieSum, tieOf, tieCell, tieAir, tieBackhaul } = this;
    for (let cell = 0, i = 0; cell < cross.length; cell++, i += 2) {
      product[i] = diagonal[i] * vector[i] + cross[cell] * vector[i + 1];
      product[i + 1] = cross[cell] * vector[i] + diagonal[i + 1] * vector[i + 1];
    }
    // Over all entries at once, since the end of a loop for each tie cannot be predicted.
    tieSum.fill(0, 0, this.ties);
    for (let i = 0; i < entries; i++) {
      const cell = tieCell[i];
      tieSum[tieOf[i]] += tieAir[i] * vector[airAt(cell)] + tieBackhaul[i] * vector[backhaulAt(cell)];
    }
    for (let i = 0; i < entries; i++) {
      const cell = tieCell[i];
      const air = tieAir[i];
      const backhaul = tieBackhaul[i];
      const others = tieSum[tieOf[i]] - air * vector[airAt(cell)] - backhaul * vector[backhaulAt(cell)];
      product[airAt(cell)] -= air * others;
      product[backhaulAt(cell)] -= backhaul * others;
    }
  }

  /** Adds every user's smoothed surplus to `value`. One loop, since a call for each user costs a third more. */
  private addUsers(): void {
    const { userCount, linkStart, linkCell, linkCached, linkMbpsPerRb, resourceBlocks, backhaulMbps } =
      this.links.problem;
    const { perBlock, perMbps, mbps, surplus, share, near, linkCost, served, favourites, priceAt } = this;
    const { logRate, problem } = this.links;
    const reach = CUTOFF * this.temperature;
    const leastShare = Math.exp(-reach) * (1 - ROUNDING);

    for (let user = 0; user < userCount; user++) {
      if (served[user] < 0) continue;
      const weight = weightOf(problem, user);
      const perWeight = 1 / weight;
      const capMbps = capOf(problem, user);
      let count = 0;
      let best = -Infinity;
      // No link is worth more than ln(bought) - 1 without the limits, so most are dismissed before the log.
      let leastMbps = 0;
      const favourite = favourites[user];
      for (let turn = linkStart[user], first = turn, end = linkStart[user + 1]; turn < end; turn++) {
        const link = turn === first ? favourite : turn === favourite ? first : turn;
        const cell = linkCell[link];
        const rate = linkMbpsPerRb[link];
        const price = perMbps[priceAt[link]] * perWeight;
        const blockPrice = perBlock[cell] * perWeight;
        const perRb = blockPrice + price * rate;
        if (rate < leastMbps * perRb || logRate[link] === -Infinity) continue;
        let bought = rate / perRb;
        if (bought < rate) bought = price * rate > 1 ? 1 / price : rate;
        if (bought > rate * resourceBlocks[cell]) bought = rate * resourceBlocks[cell];
        if (!linkCached[link] && bought > backhaulMbps[cell]) bought = backhaulMbps[cell];
        if (bought > capMbps) bought = capMbps;
        const logMbps = Math.log(bought);
        let worth = logMbps - price * bought - blockPrice * (bought > rate ? bought / rate : 1);
        if (linkCost) worth -= linkCost[link];
        if (worth < best - reach) continue;
        if (worth > best) {
          best = worth;
          // At most exp(worth + 1 - reach), as exp(x) >= 1 + x.
          leastMbps = bought * (2 + worth - logMbps) * leastShare;
          favourites[user] = link;
        }
        near[count] = link;
        mbps[count] = bought;
        surplus[count++] = worth;
      }
      if (count === 1) {
        share[0] = 1;
        this.demand(user, 0, -1);
        this.value += weight * best;
      } else this.spread(user, count);
    }
  }

  /** Shares a user among its `count` near links, and adds its smoothed surplus to `value`. */
  private spread(user: number, count: number): void {
    const weight = weightOf(this.links.problem, user);
    const { surplus, share, temperature } = this;
    const reach = CUTOFF * temperature;
    let best = -Infinity;
    for (let i = 0; i < count; i++) best = Math.max(best, surplus[i]);
    let total = 0;
    let givenUp = 0;
    for (let i = 0; i < count; i++) {
      const below = best - surplus[i];
      share[i] = below === 0 ? 1 : below > reach ? 0 : Math.exp(-below / temperature);
      total += share[i];
      givenUp += share[i] * below;
    }
    this.blur += (weight * givenUp) / total;

    let entry = this.entries;
    for (let i = 0; i < count; i++) {
      if (share[i] === 0) continue;
      share[i] /= total;
      this.demand(user, i, share[i] < LEAST_COUPLING ? -1 : entry++);
    }
    if (entry - this.entries > 1) {
      this.entries = entry;
      this.ties++;
    }
    this.value += weight * (total === 1 ? best : best + temperature * Math.log(total));
  }

  /** Puts its `share` of a user on the near link `i`, and notes that as `entry` of a tie unless that is -1. */
  private demand(user: number, i: number, entry: number): void {
    const { problem } = this.links;
    const { linkCell, linkCached, linkMbpsPerRb, resourceBlocks, backhaulMbps } = problem;
    const { gradient, diagonal } = this;
    const link = this.near[i];
    const mbps = this.mbps[i];
    const chance = this.share[i];
    const cell = linkCell[link];
    const rate = linkMbpsPerRb[link];
    const air = (mbps > rate ? mbps / rate : 1) / resourceBlocks[cell];
    const backhaul = linkCached[link] ? 0 : mbps / backhaulMbps[cell];
    this.chance[link] = chance;
    gradient[airAt(cell)] -= chance * air;
    gradient[backhaulAt(cell)] -= chance * backhaul;

    // Demand answers a price by switching cells, and by buying less unless it is at a limit.
    const perWeight = 1 / weightOf(problem, user);
    const switching = ((chance * (1 - chance)) / this.temperature) * perWeight;
    const buying = mbps < capOf(problem, user) ? chance * perWeight : 0;
    const airCurve = switching + (mbps > rate ? buying : 0);
    diagonal[airAt(cell)] += airCurve * air * air;
    this.cross[cell] += airCurve * air * backhaul;
    diagonal[backhaulAt(cell)] += (switching + (mbps !== rate ? buying : 0)) * backhaul * backhaul;
    if (entry < 0) return;
    const tieScale = this.tieScale * Math.sqrt(perWeight);
    this.tieOf[entry] = this.ties;
    this.tieCell[entry] = cell;
    this.tieAir[entry] = chance * air * tieScale;
    this.tieBackhaul[entry] = chance * backhaul * tieScale;
  }
}
