import { hash32 } from '../random.js';
import { admit } from './admission.js';
import type { Association } from './association.js';
import { ChainSearch } from './chain-search.js';
import { bestLinks, type Links } from './links.js';
import type { Prices } from './prices.js';
import { Shortfalls } from './shortfalls.js';

/** The search stops once the bound is this near, per user: 0.05% of the geometric-mean rate. */
const GOOD_ENOUGH = 0.0005;
const WORK_PER_USER = 300;
const LEAST_WORK = 40_000;
/** A local optimum further than this from the bound, per user, is shaken while any of SHAKE_WORK is left. */
const DOUBTFUL = 0.004;
const SHAKE_WORK = 20_000;
const SHAKEN_USERS = 3;
const SHAKE_CHAIN = 3;

/** Gives each user the link it likes best at these prices, then searches for what that left behind. */
export function roundChoices(
  links: Links,
  prices: Prices,
  linkSurplus: Float64Array,
  linkCost?: Float64Array,
): Association {
  const { userCount } = links.problem;
  const association = admit(links, bestLinks(links.problem, linkSurplus), linkSurplus);
  const shortfalls = new Shortfalls(links, association, prices, linkSurplus, linkCost);
  const search = new ChainSearch(links, shortfalls);
  search.descend(GOOD_ENOUGH * userCount, Math.max(LEAST_WORK, WORK_PER_USER * userCount));

  const kept = association.link.slice();
  let least = shortfalls.total();
  for (let round = 0; least > DOUBTFUL * userCount && search.work < SHAKE_WORK; round++) {
    shake(links, shortfalls, least, round);
    search.descend(0, SHAKE_WORK, SHAKE_CHAIN);
    if (shortfalls.total() <= least) {
      least = shortfalls.total();
      kept.set(association.link);
    } else restore(links, shortfalls, kept);
  }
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
