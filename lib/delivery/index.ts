import { allocateMaxSinr, allocateWeighted } from './baselines.js';
import { withBound } from './certificate.js';
import { describeLinks } from './links.js';
import { allocatePaper } from './paper.js';
import type { Prices } from './prices.js';
import { findPrices } from './pricing.js';
import type { DeliveryPolicy, DeliverySolver } from './problem.js';

export { certify } from './certificate.js';
export * from './problem.js';
export { findViolations, type Violation } from './violations.js';

const BASELINES = {
  priced: allocatePaper,
  paper: allocatePaper,
  'max-sinr': allocateMaxSinr,
  weighted: allocateWeighted,
};

/** With `bound: false` a baseline skips the search for prices: its bound is valid, but loose. */
export function createDeliverySolver(
  policy: DeliveryPolicy,
  options: { bound?: boolean } = {},
): DeliverySolver {
  let prices: Prices | undefined;
  return {
    solve(problem) {
      const links = describeLinks(problem);
      const allocation = BASELINES[policy](links);
      if (options.bound !== false) prices = findPrices(links, allocation.link, prices);
      return withBound(links, allocation, prices);
    },
  };
}
