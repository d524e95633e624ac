import { sum } from '../numeric/sum.js';
import { capacityMbps, wholeBlocks, type MeasuredProblem } from './bands.js';
import { scored } from './certificate.js';
import { bandBound } from './coordinated/bound.js';
import { CoordinatedSolver } from './coordinated/index.js';
import { capOf, isPlain, weightOf, type Allocation, type DeliverySolution } from './problem.js';

/** A rate this near to a cap is held by it. */
const AT_CAP = 0.999;
/** The bound needs every user to spend something: this share of its weight, for a whole cell. */
const LEAST_SPENT = 1e-6;

/**
 * Per user, what it pays for its grant: its weight, or at its cap only the price of what it uses. With its
 * whole weight on a file's last bytes, the search for the bound would start far from any good prices.
 */
export function spending(
  problem: MeasuredProblem,
  solution: Allocation & Pick<DeliverySolution, 'airPrice' | 'backhaulPrice'>,
): Float64Array {
  const { link, mbps, bandPlan, airPrice, backhaulPrice } = solution;
  return mbps.map((own, user) => {
    const weight = weightOf(problem, user);
    if (link[user] < 0 || own < AT_CAP * capOf(problem, user)) return weight;
    const cell = problem.linkCell[link[user]];
    const blocks = bandPlan
      ? sum(
          bandPlan.bands,
          (band, i) => band.resourceBlocks * bandPlan.airtime[user * bandPlan.bands.length + i],
        )
      : solution.resourceBlocks[user];
    const share = ((own / capacityMbps(problem, solution, user)) * blocks) / problem.resourceBlocks[cell];
    const onBackhaul = problem.linkCached[link[user]] ? 0 : backhaulPrice[cell] * own;
    return Math.min(weight, Math.max(airPrice[cell], LEAST_SPENT * weight) * share + onBackhaul);
  });
}

/** As `certify`, for an allocation with a band plan. The bound is over all bands, not only its own. */
export function certifyBands(
  problem: MeasuredProblem,
  { mbps, bandPlan, ...allocation }: Allocation,
): DeliverySolution {
  const link = allocation.link.map((granted, user) => (mbps[user] > 0 ? granted : -1));
  const resourceBlocks = wholeBlocks(problem, link, bandPlan!.bands, bandPlan!.airtime);
  // The search for prices is short, so it starts from a good allocation, which this one need not be.
  const good = new CoordinatedSolver({ bound: !isPlain(problem) }).solve(problem);
  const allocated = { link, resourceBlocks, mbps, bandPlan };
  // With caps or weights, rates say less of the prices than that solver knows, so its own bound is the tighter.
  if (!isPlain(problem) && link.every((granted, user) => granted < 0 === good.link[user] < 0))
    return scored(problem, allocated, good);
  const shared = (user: number): boolean => link[user] >= 0 && good.link[user] >= 0;
  const start = {
    resourceBlocks,
    link: link.map((granted, user) => (shared(user) ? good.link[user] : granted)),
    mbps: mbps.map((own, user) => (shared(user) ? good.mbps[user] : own)),
  };
  const upperBound = bandBound(problem, start, {
    userMbps: start.mbps,
    weight: spending(problem, good),
    backhaulPrice: good.backhaulPrice,
  });
  return scored(problem, allocated, { ...good, upperBound });
}
