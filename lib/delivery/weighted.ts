import { admit } from './admission.js';
import { bestLinks, type Links } from './links.js';
import { weightOf, type Allocation } from './problem.js';
import { shareEqually } from './shaping.js';

/** BA 2's weight on a cache hit, from the paper's section 5. */
const HIT_WEIGHT = 10;
const MOST_PASSES = 50;

const xLogX = (x: number): number => (x > 0 ? x * Math.log(x) : 0);

/**
 * BA 2: users move one at a time while that raises the sum of ln(rate / cell load) + 10 x hits. A user counts
 * by its weight, both in that sum and in the load.
 */
export function allocateWeighted(links: Links): Allocation {
  const { problem, logCount } = links;
  const { linkStart, linkCell, linkCached, resourceBlocks } = problem;
  const score = links.logRate.map(
    (logRate, link) =>
      logRate + logCount[resourceBlocks[linkCell[link]]] + (linkCached[link] ? HIT_WEIGHT : 0),
  );
  const association = admit(links, bestLinks(problem, score), score);
  const load = new Float64Array(problem.cellCount);
  association.link.forEach((link, user) => link >= 0 && (load[linkCell[link]] += weightOf(problem, user)));
  const crowding = (others: number, weight: number): number =>
    problem.weight
      ? (xLogX(others + weight) - xLogX(others)) / weight
      : (others + 1) * logCount[others + 1] - others * logCount[others];

  for (let pass = 0, moved = true; moved && pass < MOST_PASSES; pass++) {
    moved = false;
    for (let user = 0; user < problem.userCount; user++) {
      const held = association.link[user];
      if (held < 0) continue;
      const weight = weightOf(problem, user);
      let best = score[held] - crowding(load[linkCell[held]] - weight, weight) + 1e-9;
      let choice = held;
      for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
        const cell = linkCell[link];
        if (link === held || association.load[cell] >= resourceBlocks[cell]) continue;
        const value = score[link] - crowding(load[cell], weight);
        if (value > best) {
          best = value;
          choice = link;
        }
      }
      if (choice === held) continue;
      association.move(user, choice);
      load[linkCell[held]] -= weight;
      load[linkCell[choice]] += weight;
      moved = true;
    }
  }
  return shareEqually(problem, association);
}
