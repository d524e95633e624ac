import { bestLinks, type Links } from './links.js';
import { capOf, weightOf } from './problem.js';

/**
 * Two per cell: the price of all its RBs (lambda), and that of all its backhaul (beta x B).
 * In these units both are of the order of the cell's load, whatever the rates are.
 */
export type Prices = Float64Array;
export const airAt = (cell: number): number => 2 * cell;
export const backhaulAt = (cell: number): number => 2 * cell + 1;

/** A first guess from an association: each user spends its weight, on whichever resource it strains more. */
export function startingPrices({ problem }: Links, choice: Int32Array): Prices {
  const prices = new Float64Array(2 * problem.cellCount);
  for (let user = 0; user < problem.userCount; user++) {
    const link = choice[user];
    if (link < 0) continue;
    const cell = problem.linkCell[link];
    const peakMbps = problem.resourceBlocks[cell] * problem.linkMbpsPerRb[link];
    const onBackhaul = problem.linkCached[link] ? 0 : peakMbps / (peakMbps + problem.backhaulMbps[cell]);
    prices[airAt(cell)] += weightOf(problem, user) * (1 - onBackhaul);
    prices[backhaulAt(cell)] += weightOf(problem, user) * onBackhaul;
  }
  return prices;
}

/**
 * The most a user can get on a link, net of what it pays: the maximum of
 * weight x ln(mbps) - perBlock x RBs - perMbps x mbps over whole RBs and a shaped rate up to its cap.
 */
export function surplus(links: Links, link: number, perBlock: number, perMbps: number): number {
  const { problem, logCount } = links;
  const cell = problem.linkCell[link];
  const rate = problem.linkMbpsPerRb[link];
  const cached = problem.linkCached[link] !== 0;
  const price = cached ? 0 : perMbps;
  const weight = weightOf(problem, links.user[link]);
  const capMbps = capOf(problem, links.user[link]);
  const mostMbps = cached ? capMbps : Math.min(weight / price, problem.backhaulMbps[cell], capMbps);
  const total = problem.resourceBlocks[cell];
  // The surplus is concave in the RBs, so the best whole number is next to the best real one.
  const fewer = Math.max(1, Math.min(weight / (perBlock + price * rate), mostMbps / rate, total)) | 0;
  let best = -Infinity;
  for (let blocks = fewer; blocks <= fewer + 1 && blocks <= total; blocks++) {
    const mbps = blocks * rate;
    if (mbps >= mostMbps)
      return Math.max(best, weight * Math.log(mostMbps) - price * mostMbps - perBlock * blocks);
    best = Math.max(
      best,
      weight * (logCount[blocks] + links.logRate[link]) - price * mbps - perBlock * blocks,
    );
  }
  return best;
}

/** Every link's surplus at these prices; -Infinity for unusable links and unserved users. */
export function surpluses(links: Links, served: Int32Array, prices: Prices): Float64Array {
  const { linkCell, resourceBlocks, backhaulMbps } = links.problem;
  const values = new Float64Array(links.logRate.length).fill(-Infinity);
  for (let link = 0; link < values.length; link++) {
    if (served[links.user[link]] < 0 || links.logRate[link] === -Infinity) continue;
    const cell = linkCell[link];
    const perMbps = prices[backhaulAt(cell)] > 0 ? prices[backhaulAt(cell)] / backhaulMbps[cell] : 0;
    values[link] = surplus(links, link, prices[airAt(cell)] / resourceBlocks[cell], perMbps);
  }
  return values;
}

/**
 * The dual function: no allocation that serves the same users has a higher utility. It is
 *
 *   sum over users of max [weight ln x - lambda n / N - beta c x] + sum over cells of (lambda + beta B)
 *
 * over each user's links, whole RBs n from 1 to N, and rates x that they carry, up to its cap. c is 1 for a miss,
 * whose x is at most B. Whole RBs make it tighter than the dual of the paper's relaxation, P3.
 */
export function dualBound({ problem }: Links, prices: Prices, linkSurplus: Float64Array): number {
  let bound = 0;
  for (let i = 0; i < prices.length; i++) bound += prices[i];
  for (const link of bestLinks(problem, linkSurplus)) if (link >= 0) bound += linkSurplus[link];
  return bound;
}
