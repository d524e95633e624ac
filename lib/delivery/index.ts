// The table of delivery policies.
import { InputError } from '../errors.js';
import { certifyBands, spending } from './band-certificate.js';
import { isSilentWhenIdle, onUsedBlocks, withFaintLinks, type Latitude } from './block-use/index.js';
import { scored, withBound } from './certificate.js';
import { bandBound } from './coordinated/bound.js';
import { MOST_LISTED_CELLS } from './coordinated/cluster.js';
import { Links } from './links.js';
import { allocateMaxSinr } from './max-sinr.js';
import { allocatePaper } from './paper.js';
import { DELIVERY_POLICIES, type DeliveryPolicy } from './policies.js';
import { PricedSolver } from './priced/index.js';
import type { Prices } from './prices.js';
import { findPrices } from './pricing.js';
import type { Allocation, DeliverySolver, SolverOptions } from './problem.js';
import { allocateWeighted } from './weighted.js';
import { CoordinatedSolver } from './coordinated/index.js';
import { reuseSolver } from './reuse.js';

type SolverMaker = (options: SolverOptions) => DeliverySolver;

/** A policy that knows no bands chooses with every cell on. Where idle cells are silent, it then gains by that. */
const withoutBands =
  (time: Latitude['time'], make: SolverMaker): SolverMaker =>
  (options) => {
    const solver = make(options);
    return {
      solve(problem) {
        if (!isSilentWhenIdle(problem)) return solver.solve(problem);
        const chosen = solver.solve(withFaintLinks(problem));
        const allocation = onUsedBlocks(problem, chosen, { time });
        const weight = spending(problem, { ...chosen, ...allocation });
        const start = { userMbps: allocation.mbps, weight, backhaulPrice: chosen.backhaulPrice };
        // A larger network's bound is loose from any start, so a better one would only cost time.
        const upperBound =
          options.bound !== false && problem.cellCount <= MOST_LISTED_CELLS
            ? certifyBands(problem, allocation).upperBound
            : bandBound(problem, allocation, start, options.bound);
        return scored(problem, allocation, { ...chosen, upperBound });
      },
    };
  };

/** A baseline has no prices of its own, so they are searched for to bound what it did. */
const baseline = (allocate: (links: Links) => Allocation, time: Latitude['time']): SolverMaker =>
  withoutBands(time, ({ bound = true, prices: priced = bound }) => {
    let prices: Prices | undefined;
    return {
      solve(problem) {
        const links = new Links(problem);
        const allocation = allocate(links);
        if (priced) prices = findPrices(links, allocation.link, prices).prices;
        return withBound(links, allocation, prices);
      },
    };
  });

const reuse =
  (colours: number): SolverMaker =>
  (options) =>
    reuseSolver(colours, options);

const POLICIES: Record<DeliveryPolicy, SolverMaker> = {
  priced: withoutBands('proportional', () => new PricedSolver()),
  paper: baseline(allocatePaper, 'proportional'),
  'max-sinr': baseline(allocateMaxSinr, 'equal'),
  weighted: baseline(allocateWeighted, 'equal'),
  coordinated: (options: SolverOptions): DeliverySolver => new CoordinatedSolver(options),
  'reuse-1': reuse(1),
  'reuse-2': reuse(2),
  'reuse-3': reuse(3),
  'reuse-4': reuse(4),
  'reuse-5': reuse(5),
  'reuse-6': reuse(6),
  'reuse-7': reuse(7),
};

export { DELIVERY_POLICIES, type DeliveryPolicy };

export function createDeliverySolver(policy: DeliveryPolicy, options: SolverOptions = {}): DeliverySolver {
  if (DELIVERY_POLICIES.includes(policy)) return POLICIES[policy](options);
  throw new InputError(
    `unknown delivery policy ${JSON.stringify(policy)}; use one of ${DELIVERY_POLICIES.join(', ')}`,
  );
}
