import type { Association } from './association.js';
import { capOf, isPlain, weightOf, type Allocation, type DeliveryProblem } from './problem.js';

/** The level at which the sum of min(cap, weight x level) is the budget; Infinity if the caps fit within it. */
export function waterLevel(
  capMbps: Float64Array,
  count: number,
  budgetMbps: number,
  weight?: Float64Array,
): number {
  let total = weight ? 0 : count;
  for (let i = 0; weight && i < count; i++) total += weight[i];
  let level = budgetMbps / total;
  for (let before = count; ;) {
    let left = budgetMbps;
    let above = 0;
    let aboveWeight = 0;
    for (let i = 0; i < count; i++) {
      const own = weight ? weight[i] : 1;
      if (capMbps[i] <= own * level) left -= capMbps[i];
      else {
        above++;
        aboveWeight += own;
      }
    }
    if (above === 0) return Infinity;
    if (above >= before) return level;
    before = above;
    level = Math.max(level, left / aboveWeight);
  }
}

/** The margin keeps a rounded sum of so many rates within the backhaul, in whatever order it is added up. */
export function backhaulBudgetMbps(backhaulMbps: number, misses: number, weighted: boolean): number {
  return backhaulMbps * (1 - 4 * (weighted ? misses : misses - 1) * Number.EPSILON);
}

/**
 * Completes an allocation from each user's RBs. Misses share the backhaul by weight, and what a cap leaves goes
 * to the others. With `fair` sharing, so does what a user's RBs cannot carry.
 */
export function shapeRates(
  problem: DeliveryProblem,
  association: Association,
  resourceBlocks: Int32Array,
  sharing: 'equal' | 'fair',
): Allocation {
  const { link, first, next } = association;
  const mbps = new Float64Array(problem.userCount);
  const capMbps = new Float64Array(problem.userCount);
  const weight = new Float64Array(problem.userCount);
  for (let cell = 0; cell < problem.cellCount; cell++) {
    let misses = 0;
    for (let user = first[cell]; user >= 0; user = next[user]) {
      mbps[user] = Math.min(resourceBlocks[user] * problem.linkMbpsPerRb[link[user]], capOf(problem, user));
      if (problem.linkCached[link[user]]) continue;
      weight[misses] = weightOf(problem, user);
      capMbps[misses++] = sharing === 'fair' ? mbps[user] : capOf(problem, user);
    }
    if (misses === 0) continue;
    const budgetMbps = backhaulBudgetMbps(problem.backhaulMbps[cell], misses, !!problem.weight);
    const level = waterLevel(capMbps, misses, budgetMbps, weight);
    for (let user = first[cell]; user >= 0; user = next[user]) {
      if (!problem.linkCached[link[user]]) mbps[user] = Math.min(mbps[user], weightOf(problem, user) * level);
    }
  }
  return { link, resourceBlocks, mbps };
}

/**
 * Whole RBs in proportion to the claims: one each, and no more than a claim can use. It is Sainte-Laguë's
 * method, with ties going round with the turn.
 */
export function dealBlocks(
  claims: { share: number; mostBlocks: number }[],
  total: number,
  turn: number,
): number[] {
  const count = claims.length;
  const blocks = claims.map(() => 1);
  const dueOf = (i: number): number =>
    blocks[i] < claims[i].mostBlocks ? claims[i].share / (blocks[i] + 0.5) : 0;
  const due = claims.map((_, i) => dueOf(i));
  const first = (count - (turn % count)) % count;
  for (let left = total - count; left > 0 && count > 0; left--) {
    let taker = first;
    for (let i = first + 1; i < first + count; i++) if (due[i % count] > due[taker]) taker = i % count;
    if (due[taker] === 0) break;
    blocks[taker]++;
    due[taker] = dueOf(taker);
  }
  return blocks;
}

/** Per user, its RBs when each cell deals its own by `shareOf`, up to the users' caps. */
export function blocksByShare(
  problem: DeliveryProblem,
  { link, first, next }: Association,
  shareOf: (user: number) => number,
): Int32Array {
  const blocks = new Int32Array(problem.userCount);
  problem.resourceBlocks.forEach((total, cell) => {
    const users: number[] = [];
    for (let user = first[cell]; user >= 0; user = next[user]) users.push(user);
    const claims = users.map((user) => ({
      share: shareOf(user),
      mostBlocks: capOf(problem, user) / problem.linkMbpsPerRb[link[user]],
    }));
    dealBlocks(claims, total, problem.turn).forEach((dealt, i) => (blocks[users[i]] = dealt));
  });
  return blocks;
}

/** Each cell divides its RBs, and its backhaul among its misses, equally for equal weights. */
export function shareEqually(problem: DeliveryProblem, association: Association): Allocation {
  const blocks = isPlain(problem)
    ? evenBlocks(problem, association)
    : blocksByShare(problem, association, (user) => weightOf(problem, user));
  return shapeRates(problem, association, blocks, 'equal');
}

function evenBlocks(problem: DeliveryProblem, association: Association): Int32Array {
  const blocks = new Int32Array(problem.userCount);
  for (let cell = 0; cell < problem.cellCount; cell++) {
    const load = association.load[cell];
    const total = problem.resourceBlocks[cell];
    // The RBs that do not divide evenly go round with the turn.
    let place = problem.turn;
    for (let user = association.first[cell]; user >= 0; user = association.next[user]) {
      blocks[user] = Math.floor(total / load) + (place++ % load < total % load ? 1 : 0);
    }
  }
  return blocks;
}
