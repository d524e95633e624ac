import { bestLinks, Links } from './links.js';
import { dualBound, surpluses, type Prices } from './prices.js';
import { findPrices } from './pricing.js';
import { capOf, weightOf } from './problem.js';
import type { Allocation, DeliveryProblem, DeliverySolution } from './problem.js';
import { sum } from '../numeric/sum.js';
import { findLimits } from './cell-limits.js';

/**
 * Scores anyone's allocation. The bound is over the users it serves, and proves nothing unless it is
 * feasible: see `findViolations`. A grant with no usable link or no rate counts as unserved.
 */
export function certify(problem: DeliveryProblem, allocation: Allocation): DeliverySolution {
  const links = new Links(problem);
  const link = Int32Array.from({ length: problem.userCount }, (_, user) => {
    const granted = allocation.link[user];
    const mbps = allocation.mbps[user];
    return links.user[granted] === user && links.logRate[granted] > -Infinity && mbps > 0 && mbps < Infinity
      ? granted
      : -1;
  });
  return withBound(links, { ...allocation, link }, findPrices(links, link).prices);
}

/** Any prices give a valid bound. Without them it is loose: each user has its best cell to itself. */
export function withBound(
  links: Links,
  allocation: Allocation,
  prices?: Prices,
  linkSurplus?: Float64Array,
): DeliverySolution {
  const { problem } = links;
  const { link } = allocation;
  const airPrice = new Float64Array(problem.cellCount);
  const backhaulPrice = new Float64Array(problem.cellCount);
  for (let cell = 0; prices && cell < problem.cellCount; cell++) {
    airPrice[cell] = prices[2 * cell];
    if (prices[2 * cell + 1] > 0) backhaulPrice[cell] = prices[2 * cell + 1] / problem.backhaulMbps[cell];
  }
  const bound = prices
    ? dualBound(links, prices, linkSurplus ?? surpluses(links, link, prices))
    : sum(bestLinks(problem, links.logRate), (best, user) => link[user] >= 0 && utilityAlone(links, best));
  // The margin covers rounding in the two sums, which meet when the allocation is optimal.
  const upperBound = bound + 1e-10 * sum(link, (granted, user) => granted >= 0 && weightOf(problem, user));
  return scored(problem, allocation, { upperBound, airPrice, backhaulPrice });
}

function utilityAlone({ problem, user, logRate, logCount }: Links, link: number): number {
  const logMbps = Math.min(logRate[link] + logCount.at(-1)!, Math.log(capOf(problem, user[link])));
  return weightOf(problem, user[link]) * logMbps;
}

export function scored(
  problem: DeliveryProblem,
  allocation: Allocation,
  {
    upperBound,
    airPrice,
    backhaulPrice,
  }: Pick<DeliverySolution, 'upperBound' | 'airPrice' | 'backhaulPrice'>,
): DeliverySolution {
  const { link, resourceBlocks, mbps, bandPlan } = allocation;
  let utility = 0;
  for (let user = 0; user < problem.userCount; user++)
    if (link[user] >= 0) utility += weightOf(problem, user) * Math.log(mbps[user]);
  const limitedBy = findLimits(problem, allocation);
  return { link, resourceBlocks, mbps, bandPlan, utility, upperBound, airPrice, backhaulPrice, limitedBy };
}
