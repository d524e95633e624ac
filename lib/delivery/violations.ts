import { bandViolations } from './band-violations.js';
import { capacityMbps, type MeasuredProblem } from './bands.js';
import { show } from './fields.js';
import { capOf, type Allocation, type DeliveryProblem } from './problem.js';
import type { Violation } from './violation.js';

/** Every constraint of P2 that the allocation breaks. Rates may pass a limit by the share `tolerance`. */
export function findViolations(
  problem: DeliveryProblem,
  allocation: Allocation,
  tolerance = 1e-9,
): Violation[] {
  const { bandPlan } = allocation;
  const found = bandPlan
    ? bandViolations(problem as MeasuredProblem, allocation.link, bandPlan, tolerance)
    : [];
  const blocks = new Float64Array(problem.cellCount);
  const missMbps = new Float64Array(problem.cellCount);

  for (let user = 0; user < problem.userCount; user++) {
    const link = allocation.link[user];
    if (link === -1) continue;
    if (!(link >= problem.linkStart[user] && link < problem.linkStart[user + 1])) {
      found.push({
        kind: 'unknown-link',
        user,
        actual: link,
        limit: -1,
        message: 'is granted a link it does not have',
      });
      continue;
    }
    const cell = problem.linkCell[link];
    if (problem.linkBarred?.[link]) {
      const message = `is granted cell ${show(problem.cellIds[cell])}, which overhears it but may not serve it`;
      found.push({ kind: 'barred-link', user, cell, actual: link, limit: -1, message });
      continue;
    }
    const granted = allocation.resourceBlocks[user];
    const mbps = allocation.mbps[user];
    const carriedMbps = capacityMbps(problem, allocation, user);
    if (granted >= 1) blocks[cell] += granted;
    else {
      const message = `is granted ${granted} RBs, but needs at least 1`;
      found.push({ kind: 'no-blocks', user, cell, actual: granted, limit: 1, message });
    }
    if (!(mbps > 0)) {
      const message = `is granted ${mbps} Mbit/s, but needs more than 0`;
      found.push({ kind: 'no-rate', user, cell, actual: mbps, limit: 0, message });
      continue;
    }
    if (!problem.linkCached[link]) missMbps[cell] += mbps;
    if (granted >= 1 && !(mbps <= carriedMbps * (1 + tolerance))) {
      const message = `is granted ${mbps} Mbit/s, but its ${bandPlan ? 'airtime carries' : 'RBs carry'} ${carriedMbps}`;
      found.push({ kind: 'rate-above-link', user, cell, actual: mbps, limit: carriedMbps, message });
    }
    const capMbps = capOf(problem, user);
    if (mbps > capMbps * (1 + tolerance)) {
      const message = `is granted ${mbps} Mbit/s, but can take only ${capMbps}`;
      found.push({ kind: 'rate-above-cap', user, cell, actual: mbps, limit: capMbps, message });
    }
  }

  for (let cell = 0; cell < problem.cellCount; cell++) {
    if (blocks[cell] > problem.resourceBlocks[cell]) {
      const [actual, limit] = [blocks[cell], problem.resourceBlocks[cell]];
      found.push({
        kind: 'too-many-blocks',
        cell,
        actual,
        limit,
        message: bandPlan
          ? `needs ${actual} RBs, at least one for each user, but has ${limit}`
          : `grants ${actual} RBs, but has ${limit}`,
      });
    }
    if (missMbps[cell] > problem.backhaulMbps[cell] * (1 + tolerance)) {
      const [actual, limit] = [missMbps[cell], problem.backhaulMbps[cell]];
      const message = `grants its misses ${actual} Mbit/s, but its backhaul is ${limit}`;
      found.push({ kind: 'backhaul-exceeded', cell, actual, limit, message });
    }
  }
  return found;
}
