// An upper bound on the utility of any bands, association and airtime. For any w > 0 and beta >= 0 it is
//
//   max over sets p of  sum over m in p of  max over k of  max(0, (w_k - beta_m c) r(p, m, k))
//     + sum over k of max over r up to its cap of (weight_k ln r - w_k r) + sum over m of beta_m B_m
//
// where r(p, m, k) is user k's rate at cell m on the whole carrier while the cells p transmit, c is 1 for a
// miss and 0 for a hit, and B is the backhaul.
// Prices are searched for on a smoothed form, but only this exact one is ever returned.
import { sum } from '../../numeric/sum.js';
import { usableLinks, type MeasuredProblem } from '../bands.js';
import { capOf, weightOf, type Allocation } from '../problem.js';
import { waterLevel } from '../shaping.js';
import { clustersOf, type Cluster } from './cluster.js';
import { SmoothedSupply } from './smoothed-supply.js';

/** Each round adds the best sets at the present prices, then takes so many steps over the sets met so far. */
const [ROUNDS, STEPS, SETS_PER_ROUND] = [4, 15, 48];
/** Both fall from the first step to the last. The temperature is a share of what a mean cell earns. */
const STEP_SIZE = { first: 0.05, last: 0.005 };
const TEMPERATURE = { first: 0.1, last: 0.02 };
/** A backhaul price moves all its cell's misses at once, so it takes shorter steps. */
const BACKHAUL_STEP = 0.3;
/** Keeps the bound above the optimum when a sum, or `larger` in the search of sets, rounds down. */
const ROUNDING = 1e-9;

/** A near optimum, from which the search for prices starts. */
interface Start {
  userMbps: Float64Array;
  /** Per user, what it spends: its weight, or less where its cap binds. */
  weight?: Float64Array;
  backhaulPrice: Float64Array;
}

/** Over the users that `allocation` serves. The search is skipped unless `tight`. */
export function bandBound(
  problem: MeasuredProblem,
  allocation: Allocation,
  start: Start,
  tight = true,
): number {
  const dual = new Dual(problem, allocation, start, tight);
  let bound = dual.exact();
  for (let round = 0; tight && round < ROUNDS; round++) {
    const supplies = dual.clusters.map((cluster) => new SmoothedSupply(cluster));
    for (let step = 0; step < STEPS; step++) {
      const progress = (round * STEPS + step) / (ROUNDS * STEPS);
      const [size, temperature] = [STEP_SIZE, TEMPERATURE].map(
        ({ first, last }) => first * (last / first) ** progress,
      );
      dual.descend(supplies, size, temperature);
    }
    bound = Math.min(bound, dual.exact());
  }
  return bound;
}

class Dual {
  private readonly users: number[] = [];
  private readonly linkUser: Int32Array;
  readonly clusters: Cluster[];
  /**
   * Each user's air price, then each cell's beta. A user that misses has w = air price + its cell's beta,
   * so that a cell's misses move together.
   */
  private readonly prices: Float64Array;
  /** Per user, the place in `prices` of that beta, or -1. */
  private readonly betaOf: Int32Array;
  /** Per user, w. */
  private readonly userPrice: Float64Array;
  /** The size of a step in each price, and the running mean and mean square of its slope. */
  private readonly scale: Float64Array;
  private readonly slope: Float64Array;
  private readonly mean: Float64Array;
  private readonly square: Float64Array;
  /** What all users spend at the start. */
  private spending = 0;
  private steps = 0;

  constructor(
    private readonly problem: MeasuredProblem,
    { link: granted, mbps }: Allocation,
    { userMbps, weight, backhaulPrice }: Start,
    tight: boolean,
  ) {
    const { userCount, cellCount, linkStart, linkCell, linkCached, resourceBlocks, backhaulMbps } = problem;
    const perPrice = (): Float64Array => new Float64Array(userCount + cellCount);
    [this.prices, this.scale, this.slope] = [perPrice(), perPrice(), perPrice()];
    [this.mean, this.square] = [perPrice(), perPrice()];
    this.prices.set(backhaulPrice, userCount);
    this.userPrice = new Float64Array(userCount);
    this.betaOf = new Int32Array(userCount).fill(-1);
    this.linkUser = new Int32Array(linkCell.length);
    const usable = usableLinks(problem);
    const links: number[] = [];
    for (let user = 0; user < userCount; user++) {
      if (granted[user] < 0) continue;
      this.users.push(user);
      const cell = linkCell[granted[user]];
      if (!linkCached[granted[user]]) this.betaOf[user] = userCount + cell;
      const beta = linkCached[granted[user]] ? 0 : backhaulPrice[cell];
      const spent = weight?.[user] ?? weightOf(problem, user);
      const price = spent / Math.max(userMbps[user], mbps[user] / 2);
      this.spending += spent;
      this.prices[user] = Math.max(price - beta, 0.01 * price);
      for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
        this.linkUser[link] = user;
        const hasContent = linkCached[link] || backhaulMbps[linkCell[link]] > 0;
        if (!usable[link] || !hasContent || resourceBlocks[linkCell[link]] === 0) continue;
        links.push(link);
        const at = userCount + linkCell[link];
        if (!linkCached[link])
          this.scale[at] = Math.max(weightOf(problem, user) / backhaulMbps[linkCell[link]], this.prices[at]);
      }
    }
    this.clusters = clustersOf(problem, links, this.linkUser, tight ? undefined : 1);
  }

  exact(): number {
    const { userCount, backhaulMbps } = this.problem;
    this.priceLinks();
    let spent = 0;
    for (const cluster of this.clusters) spent += cluster.bestEarnings(SETS_PER_ROUND);
    backhaulMbps.forEach((mbps, cell) => (spent += mbps * this.prices[userCount + cell]));
    // Scaling all prices by one factor is the best where the users then spend just what the cells earn.
    const { users, userPrice, problem } = this;
    const weight = Float64Array.from(users, (user) => weightOf(problem, user));
    const mostSpent = Float64Array.from(users, (user) => userPrice[user] * capOf(problem, user));
    const level = waterLevel(mostSpent, users.length, spent, weight);
    return sum(users, (user, i) => {
      const mbps = Math.min(capOf(problem, user), (weight[i] * level) / userPrice[user]);
      return weight[i] * (Math.log(mbps) + ROUNDING);
    });
  }

  /** One step of Adam down the smoothed bound, over the sets met so far. */
  descend(supplies: SmoothedSupply[], size: number, temperature: number): void {
    const { prices, slope, mean, square, scale, betaOf } = this;
    const { userCount, backhaulMbps } = this.problem;
    this.priceLinks();
    slope.fill(0).set(backhaulMbps, userCount);
    for (const user of this.users)
      slope[user] = -Math.min(capOf(this.problem, user), weightOf(this.problem, user) / this.userPrice[user]);
    for (const supply of supplies) this.addSupply(supply, temperature);
    for (const user of this.users) if (betaOf[user] >= 0) slope[betaOf[user]] += slope[user];
    const recent = Math.max(1 / ++this.steps, 0.1);
    for (let at = 0; at < prices.length; at++) {
      mean[at] += Math.max(recent, 0.4) * (slope[at] - mean[at]);
      square[at] += recent * (slope[at] * slope[at] - square[at]);
      if (!(square[at] > 0)) continue;
      const move = (-size * mean[at]) / Math.sqrt(square[at]);
      if (at < userCount) prices[at] *= 1 + move;
      else prices[at] = Math.max(0, prices[at] + BACKHAUL_STEP * move * scale[at]);
    }
  }

  private priceLinks(): void {
    const { prices, userPrice, betaOf, linkUser } = this;
    const { userCount, linkCell, linkCached } = this.problem;
    for (const user of this.users)
      userPrice[user] = prices[user] + (betaOf[user] < 0 ? 0 : prices[betaOf[user]]);
    for (const { link, price } of this.clusters) {
      for (let i = 0; i < link.length; i++)
        price[i] =
          userPrice[linkUser[link[i]]] - (linkCached[link[i]] ? 0 : prices[userCount + linkCell[link[i]]]);
    }
  }

  /** Adds what a cluster would serve at these prices to the slopes of w and beta. */
  private addSupply(supply: SmoothedSupply, temperature: number): void {
    const { userCount, cellCount, linkCell, linkCached } = this.problem;
    const { link } = supply.cluster;
    const mbps = supply.mbps((temperature * this.spending) / cellCount);
    for (let i = 0; i < link.length; i++) {
      this.slope[this.linkUser[link[i]]] += mbps[i];
      if (!linkCached[link[i]]) this.slope[userCount + linkCell[link[i]]] -= mbps[i];
    }
  }
}
