import { admit } from './admission.js';
import type { Association } from './association.js';
import { bestLinks, type Links } from './links.js';
import { PaperResponses } from './paper-responses.js';
import { startingPrices, type Prices } from './prices.js';
import { capOf, isPlain, type Allocation } from './problem.js';
import { blocksByShare, shapeRates } from './shaping.js';

/** The paper's T max. */
const MOST_STEPS = 200;
const FIRST_STEP = 0.5;
/** Converged: no resource is over-used, or under-used at a price, by more than this share. */
const TOLERANCE = 1e-3;
/** Links whose rates are within this factor count as tied: the last steps move prices about as much. */
const TIED = 0.9;

/** Algorithm 2: subgradient steps on the dual of P3, then rounding and repair. */
export function allocatePaper(links: Links, steps = MOST_STEPS): Allocation {
  const { problem } = links;
  const served = admit(links, bestLinks(problem, links.logRate), links.logRate).link;
  const prices = startingPrices(links, served);
  const responses = new PaperResponses(links, served);
  for (let step = 1; ; step++) {
    const demand = responses.demandAt(prices);
    if (
      step >= steps ||
      movePrices(prices, demand, FIRST_STEP / Math.sqrt(step), links.meanWeight) < TOLERANCE
    )
      break;
  }
  const { share, mbps } = responses.ofAllLinks();
  const association = admit(links, breakTies(links, share, mbps), mbps);
  const blocks = isPlain(problem)
    ? roundShares(links, association, share)
    : blocksByShare(problem, association, (user) => share[association.link[user]]);
  return shapeRates(problem, association, blocks, 'fair');
}

/** One projected step, scaled to each price. Returns the largest breach of the KKT conditions. */
function movePrices(prices: Prices, demand: Float64Array, step: number, meanWeight: number): number {
  let breach = 0;
  for (let i = 0; i < prices.length; i++) {
    const excess = Math.min(1, demand[i] - 1);
    breach = Math.max(breach, prices[i] > 0 ? Math.abs(excess) : excess);
    prices[i] = Math.max(0, prices[i] + step * (meanWeight + prices[i] / 2) * excess);
  }
  return breach;
}

/**
 * Eq. 16. At the optimal prices many users are tied, and all would take the same cell. So those with a
 * clear choice go first, and each of the others takes the tied cell that it leaves least full.
 */
function breakTies({ problem, user }: Links, share: Float64Array, mbps: Float64Array): Int32Array {
  const { linkStart, linkCell, linkCached, backhaulMbps } = problem;
  const choice = bestLinks(problem, mbps);
  const air = new Float64Array(problem.cellCount);
  const backhaul = new Float64Array(problem.cellCount);
  const withinCap = (link: number): number => Math.min(1, capOf(problem, user[link]) / mbps[link]);
  const airShare = (link: number): number => withinCap(link) * share[link];
  const backhaulShare = (link: number): number =>
    linkCached[link] ? 0 : (withinCap(link) * mbps[link]) / backhaulMbps[linkCell[link]];
  const fullness = (link: number): number =>
    Math.max(
      air[linkCell[link]] + airShare(link),
      linkCached[link] ? 0 : backhaul[linkCell[link]] + backhaulShare(link),
    );

  const tiedLinks: number[][] = [];
  for (const best of choice) {
    if (best < 0) continue;
    const tied = [];
    for (let link = linkStart[user[best]]; link < linkStart[user[best] + 1]; link++) {
      if (mbps[link] >= TIED * mbps[best]) tied.push(link);
    }
    tiedLinks.push(tied);
  }
  for (const tied of tiedLinks.sort((a, b) => a.length - b.length)) {
    const link = tied.reduce((best, other) => (fullness(other) < fullness(best) ? other : best));
    choice[user[link]] = link;
    air[linkCell[link]] += airShare(link);
    backhaul[linkCell[link]] += backhaulShare(link);
  }
  return choice;
}

/** Eq. 17, repaired: everyone gets an RB, and a cell over its count scales its grants down. */
function roundShares({ problem }: Links, association: Association, share: Float64Array): Int32Array {
  const { first, next, link } = association;
  const blocks = new Int32Array(problem.userCount);
  for (let cell = 0; cell < problem.cellCount; cell++) {
    const total = problem.resourceBlocks[cell];
    let asked = 0;
    for (let user = first[cell]; user >= 0; user = next[user]) asked += share[link[user]];
    let excess = -total;
    for (let user = first[cell]; user >= 0; user = next[user]) {
      blocks[user] = Math.max(1, Math.round((total * share[link[user]]) / Math.max(1, asked)));
      excess += blocks[user];
    }
    for (; excess > 0; excess--) {
      let largest = first[cell];
      for (let user = largest; user >= 0; user = next[user])
        if (blocks[user] > blocks[largest]) largest = user;
      blocks[largest]--;
    }
  }
  return blocks;
}
