import { sum } from '../numeric/sum.js';
import type { DeliveryProblem } from './problem.js';

/** Rates below this count as zero, which keeps every product and quotient of rates finite. */
export const LEAST_MBPS = 1e-60;

/** A problem with what every stage derives from its links. */
export class Links {
  readonly user: Int32Array;
  /** ln of the rate per RB; -Infinity where the link can carry nothing. */
  readonly logRate: Float64Array;
  /** ln n, for every RB count that a cell can grant. */
  readonly logCount: Float64Array;
  /** The scale of utilities and prices, by which tolerances go. */
  readonly meanWeight: number;

  constructor(readonly problem: DeliveryProblem) {
    const { linkStart, linkCell, linkMbpsPerRb, linkCached, resourceBlocks, backhaulMbps } = problem;
    const linkCount = problem.userCount > 0 ? linkStart[problem.userCount] : 0;
    const user = new Int32Array(linkCount);
    const logRate = new Float64Array(linkCount);
    for (let u = 0; u < problem.userCount; u++) {
      for (let link = linkStart[u]; link < linkStart[u + 1]; link++) {
        const cell = linkCell[link];
        const rate = linkMbpsPerRb[link];
        const hasContent = linkCached[link] !== 0 || backhaulMbps[cell] >= LEAST_MBPS;
        const usable = hasContent && resourceBlocks[cell] > 0 && rate >= LEAST_MBPS && rate < Infinity;
        user[link] = u;
        logRate[link] = usable ? Math.log(rate) : -Infinity;
      }
    }
    let mostBlocks = 0;
    for (let cell = 0; cell < problem.cellCount; cell++)
      mostBlocks = Math.max(mostBlocks, resourceBlocks[cell]);
    const logCount = new Float64Array(mostBlocks + 2);
    for (let count = 1; count < logCount.length; count++) logCount[count] = Math.log(count);
    this.user = user;
    this.logRate = logRate;
    this.logCount = logCount;
    this.meanWeight = problem.weight?.length ? sum(problem.weight, (own) => own) / problem.userCount : 1;
  }
}

/** Per user, the link with the highest score, or -1 if all score -Infinity. Ties go to the first. */
export function bestLinks({ userCount, linkStart }: DeliveryProblem, score: Float64Array): Int32Array {
  const choice = new Int32Array(userCount).fill(-1);
  for (let user = 0; user < userCount; user++) {
    let best = -Infinity;
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (score[link] > best) {
        best = score[link];
        choice[user] = link;
      }
    }
  }
  return choice;
}

/** Per link, the handover cost of taking it, in ln Mbit/s: 0 to stay, and 0 for a user who has no cell to stay at. */
export function handoverCosts({ problem, logRate }: Links): Float64Array | undefined {
  const { previousCell, handoverCost, linkStart, linkCell } = problem;
  if (!previousCell || !handoverCost) return undefined;
  const cost = new Float64Array(logRate.length);
  for (let user = 0; user < problem.userCount; user++) {
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (linkCell[link] !== previousCell[user] || logRate[link] === -Infinity) continue;
      cost.fill(handoverCost, linkStart[user], linkStart[user + 1]);
      cost[link] = 0;
    }
  }
  return cost;
}
