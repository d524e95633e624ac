import { hash32 } from '../../numeric/random.js';
import { seatFinder } from '../admission.js';
import { Association } from '../association.js';
import { ChainSearch } from './chain-search.js';
import { bestLinks, type Links } from '../links.js';
import type { Market } from '../pricing.js';
import { weightOf } from '../problem.js';
import { Shortfalls } from './shortfalls.js';

/** The search stops once the bound is this near, per unit of weight: 0.05% of the geometric-mean rate. */
const GOOD_ENOUGH = 0.0005;
const WORK_PER_USER = 80;
const LEAST_WORK = 12_000;
/** Further than this from the bound, the search may work PERSISTENCE times as long. */
const WITHIN_TARGET = 0.0027;
const PERSISTENCE = 5;
/** A local optimum further than this from the bound is shaken while any of SHAKE_WORK is left. */
const DOUBTFUL = 0.004;
const SHAKE_WORK = 25_000;
const SHAKEN_USERS = 3;
const SHAKE_CHAIN = 3;
const CERTAINTY_BANDS = [
  [0.99, 1],
  [0.7, 0.99],
  [0, 0.7],
];

/** Turns the market's shares into one link per user, then searches for what that left behind. */
export function roundChoices(
  links: Links,
  { prices, chance }: Market,
  linkSurplus: Float64Array,
  linkCost?: Float64Array,
): Association {
  const { userCount } = links.problem;
  const weight = userCount * links.meanWeight;
  const association = spread(links, chance, linkSurplus);
  const shortfalls = new Shortfalls(links, association, prices, linkSurplus, linkCost);
  const search = new ChainSearch(links, shortfalls);
  const mostWork = Math.max(LEAST_WORK, WORK_PER_USER * userCount);
  search.descend(GOOD_ENOUGH * weight, mostWork);
  if (search.work > mostWork) search.descend(WITHIN_TARGET * weight, PERSISTENCE * mostWork);

  const kept = association.link.slice();
  let least = shortfalls.total();
  for (let round = 0; least > DOUBTFUL * weight && search.work < SHAKE_WORK; round++) {
    shake(links, shortfalls, least, round);
    search.descend(0, SHAKE_WORK, SHAKE_CHAIN);
    if (shortfalls.total() <= least) {
      least = shortfalls.total();
      kept.set(association.link);
    } else restore(links, shortfalls, kept);
  }
  return association;
}

/**
 * Seats users with a clear choice, then each torn user where the rounding so far owes the most. Giving
 * all their best link would herd tied users onto one cell.
 */
function spread(links: Links, chance: Float64Array, linkSurplus: Float64Array): Association {
  const { cellCount, userCount, linkStart, linkCell, linkCached, resourceBlocks } = links.problem;
  const association = new Association(links);
  const likeliest = bestLinks(links.problem, chance);
  // Per cell, for misses and for hits.
  const owed = new Float64Array(2 * cellCount);
  const leftOver: number[] = [];

  const place = (user: number): void => {
    const weight = weightOf(links.problem, user);
    let choice = -1;
    let most = -Infinity;
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (chance[link] < 1e-3 * chance[likeliest[user]]) continue;
      const cell = linkCell[link];
      const claim = (owed[2 * cell + linkCached[link]] += weight * chance[link]);
      if (claim <= most || association.load[cell] >= resourceBlocks[cell]) continue;
      most = claim;
      choice = link;
    }
    if (choice < 0) leftOver.push(user);
    else {
      owed[2 * linkCell[choice] + linkCached[choice]] -= weight;
      association.move(user, choice);
    }
  };
  for (const [above, upTo] of CERTAINTY_BANDS) {
    for (let user = 0; user < userCount; user++) {
      const certainty = likeliest[user] < 0 ? 0 : chance[likeliest[user]];
      if (certainty > above && certainty <= upTo) place(user);
    }
  }
  if (leftOver.length > 0) leftOver.forEach(seatFinder(links, association, linkSurplus));
  return association;
}

/** Forces a few users onto other links, among those that a better association could use. */
function shake({ problem, user }: Links, shortfalls: Shortfalls, gap: number, round: number): void {
  const { association, regret } = shortfalls;
  for (let draw = 0, moved = 0; draw < 40 * SHAKEN_USERS && moved < SHAKEN_USERS; draw++) {
    const link = hash32(0, round, draw) % regret.length;
    const held = association.link[user[link]];
    const cell = problem.linkCell[link];
    if (link === held || regret[link] >= gap || association.load[cell] >= problem.resourceBlocks[cell])
      continue;
    shortfalls.move(link);
    shortfalls.refresh(cell);
    shortfalls.refresh(problem.linkCell[held]);
    moved++;
  }
}

function restore({ problem }: Links, shortfalls: Shortfalls, kept: Int32Array): void {
  for (let user = 0; user < kept.length; user++) {
    if (shortfalls.association.link[user] !== kept[user]) shortfalls.move(kept[user]);
  }
  for (let cell = 0; cell < problem.cellCount; cell++) shortfalls.refresh(cell);
}
