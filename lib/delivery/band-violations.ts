// The constraints that bands and airtime add.
import { usableLinks, type MeasuredProblem } from './bands.js';
import { carrierBlocks, groupBlocks, isBoundary } from './block-groups.js';
import type { BandPlan, DeliveryProblem } from './problem.js';
import type { Violation } from './violation.js';

export function widthFault(
  problem: DeliveryProblem,
  firstBlock: number,
  resourceBlocks: number,
): string | undefined {
  const [end, carrier] = [firstBlock + resourceBlocks, carrierBlocks(problem)];
  if (!(resourceBlocks >= 1)) return 'has no resource blocks';
  if (end > carrier)
    return `takes blocks ${firstBlock} to ${end - 1}, which exceeds the carrier's ${carrier}`;
  if (isBoundary(problem, end)) return undefined;
  return `has ${resourceBlocks} resource blocks, so it ends at ${end}, which is not a multiple of ${groupBlocks(carrier)}`;
}

export function bandViolations(
  problem: MeasuredProblem,
  granted: Int32Array,
  { bands, airtime }: BandPlan,
  tolerance: number,
): Violation[] {
  const { linkStart, linkCell, linkBarred, powers } = problem;
  const found: Violation[] = [];
  const users = [...granted.keys()].filter(
    (user) =>
      granted[user] >= linkStart[user] && granted[user] < linkStart[user + 1] && !linkBarred?.[granted[user]],
  );
  const carrier = carrierBlocks(problem);
  let first = 0;
  bands.forEach(({ resourceBlocks, transmits }, band) => {
    const where = `on blocks ${first} to ${first + resourceBlocks - 1}`;
    const fault = widthFault(problem, first, resourceBlocks);
    if (fault)
      found.push({
        kind: 'bad-band',
        actual: first + resourceBlocks,
        limit: carrier,
        message: `a band ${fault}`,
      });
    const used = new Float64Array(problem.cellCount);
    for (const user of users) {
      const cell = linkCell[granted[user]];
      const actual = airtime[user * bands.length + band];
      if (!(actual >= 0 && actual <= 1 + tolerance)) {
        const message = `has airtime ${actual} ${where}, but a share is from 0 to 1`;
        found.push({ kind: 'bad-airtime', user, cell, actual, limit: 1, message });
      } else if (actual > 0 && !transmits[cell]) {
        const message = `has airtime ${actual} ${where}, where its cell is silent`;
        found.push({ kind: 'airtime-while-muted', user, cell, actual, limit: 0, message });
      } else used[cell] += actual;
    }
    problem.resourceBlocks.forEach((blocks, cell) => {
      if (!transmits[cell] && !powers.canMute[cell] && blocks > first)
        found.push({
          kind: 'cannot-mute',
          cell,
          actual: 0,
          limit: 1,
          message: `is silent ${where}, but cannot mute`,
        });
      // A narrower cell has only the part of the band that lies within its edge.
      const [actual, limit] = [used[cell], Math.min(1, Math.max(0, blocks - first) / resourceBlocks)];
      if (fault || actual <= limit * (1 + tolerance)) return;
      const cause = limit < 1 ? `but has only the first ${blocks} blocks` : 'which is above 1';
      const message = `grants airtime ${actual} in all ${where}, ${cause}`;
      found.push({ kind: 'too-much-airtime', cell, actual, limit, message });
    });
    first += resourceBlocks;
  });
  const usable = usableLinks(problem);
  for (const user of users.filter((served) => !usable[granted[served]])) {
    const message = 'is granted a link that is under the control floor';
    found.push({
      kind: 'under-control-floor',
      user,
      cell: linkCell[granted[user]],
      actual: 0,
      limit: 1,
      message,
    });
  }
  return found;
}
