import type { Association } from '../association.js';
import { cellSplit } from './cell-split.js';
import type { Links } from '../links.js';

/** The most steps, cells x 3^users, worth spending on a proof. */
const MOST_STEPS = 200_000;

export function isTiny({ problem }: Links): boolean {
  return Math.max(1, problem.cellCount) * 3 ** problem.userCount <= MOST_STEPS;
}

/** Moves the served users to their best association, by dynamic programming over subsets of them. */
export function searchExactly(
  links: Links,
  association: Association,
  linkCost: Float64Array | undefined,
): void {
  const { cellCount, linkCell, resourceBlocks } = links.problem;
  const split = cellSplit(links);
  const sets = 2 ** links.problem.userCount;
  const linksTo: number[][] = Array.from({ length: cellCount }, () => []);
  links.logRate.forEach((logRate, link) => {
    if (logRate > -Infinity && association.link[links.user[link]] >= 0) linksTo[linkCell[link]].push(link);
  });
  const setOf = (list: number[]): number => list.reduce((set, link) => set | (1 << links.user[link]), 0);

  // best[set] is the most that the cells so far can give exactly that set of users.
  const best = new Float64Array(sets).fill(-Infinity).fill(0, 0, 1);
  const worth = new Float64Array(sets);
  const taken = new Int32Array(cellCount * sets);
  for (let cell = 0; cell < cellCount; cell++) {
    const heard = setOf(linksTo[cell]);
    for (let part = heard; part > 0; part = (part - 1) & heard) {
      let count = 0;
      let cost = 0;
      for (const link of linksTo[cell]) {
        if (!(part & (1 << links.user[link]))) continue;
        split.members[count++] = link;
        if (linkCost) cost += linkCost[link];
      }
      worth[part] = count <= resourceBlocks[cell] ? split.solve(cell, count) - cost : -Infinity;
    }
    for (let set = sets - 1; set > 0; set--) {
      for (let part = set & heard; part > 0; part = (part - 1) & set & heard) {
        if (best[set ^ part] + worth[part] <= best[set]) continue;
        best[set] = best[set ^ part] + worth[part];
        taken[cell * sets + set] = part;
      }
    }
  }

  for (let cell = cellCount - 1, set = setOf(linksTo.flat()); cell >= 0; cell--) {
    const part = taken[cell * sets + set];
    for (const link of linksTo[cell])
      if (part & (1 << links.user[link])) association.move(links.user[link], link);
    set ^= part;
  }
}
