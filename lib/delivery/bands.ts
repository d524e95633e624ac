// Rates on bands: runs of RBs on each of which a given set of cells transmits.
import { linkModel } from '../model/radio/link-model.js';
import { bestLinks } from './links.js';
import type { Allocation, Band, DeliveryProblem, Powers } from './problem.js';
import { sum } from '../numeric/sum.js';

export type MeasuredProblem = DeliveryProblem & { powers: Powers };

/**
 * Per link, 1 if it may serve and passes the control floor. Power from other cells counts as one cell's. The
 * strongest that is not barred is spared the floor: a margin learnt on it would leave a held user no cell at all.
 */
export function usableLinks({ userCount, linkStart, linkBarred, powers }: MeasuredProblem): Uint8Array {
  const { linkMw, otherMw, radio } = powers;
  const model = linkModel(radio);
  const usable = new Uint8Array(linkMw.length);
  for (let user = 0; user < userCount; user++) {
    let allOnMw = otherMw[user];
    let strongestMw = 0;
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      allOnMw += linkMw[link];
      if (!linkBarred?.[link]) strongestMw = Math.max(strongestMw, linkMw[link]);
    }
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++)
      usable[link] = Number(
        !linkBarred?.[link] && model.usable(linkMw[link], allOnMw, linkMw[link] >= strongestMw),
      );
  }
  return usable;
}

/** Per user, the strongest of its links that are not barred, or -1. */
export function strongestLinks(problem: MeasuredProblem): Int32Array {
  const { linkBarred, powers } = problem;
  const openMw = linkBarred && powers.linkMw.map((mw, link) => (linkBarred[link] ? -Infinity : mw));
  return bestLinks(problem, openMw ?? powers.linkMw);
}

/** The link's SINR on the band, or 0 where its cell is silent. The control floor is not applied. */
export function bandSinr(problem: MeasuredProblem, user: number, link: number, { transmits }: Band): number {
  const { linkStart, linkCell, powers } = problem;
  if (!transmits[linkCell[link]]) return 0;
  let totalMw = powers.otherMw[user];
  for (let other = linkStart[user]; other < linkStart[user + 1]; other++)
    if (transmits[linkCell[other]]) totalMw += powers.linkMw[other];
  return linkModel(powers.radio).sinr(powers.linkMw[link], totalMw);
}

/** What the user's airtime carries on this link. `airtime` has one row for each user. */
export function carriedMbps(
  problem: MeasuredProblem,
  bands: readonly Band[],
  airtime: Float64Array,
  user: number,
  link: number,
): number {
  const { mbpsPerRb } = linkModel(problem.powers.radio);
  let mbps = 0;
  bands.forEach((band, index) => {
    const share = airtime[user * bands.length + index];
    if (share > 0) mbps += share * band.resourceBlocks * mbpsPerRb(bandSinr(problem, user, link, band));
  });
  return mbps;
}

/** What a served user's RBs or airtime carry, before its rate is shaped. */
export function capacityMbps(problem: DeliveryProblem, allocation: Allocation, user: number): number {
  const { link, resourceBlocks, bandPlan } = allocation;
  if (!bandPlan) return resourceBlocks[user] * problem.linkMbpsPerRb[link[user]];
  return carriedMbps(problem as MeasuredProblem, bandPlan.bands, bandPlan.airtime, user, link[user]);
}

/**
 * Each served user's airtime as whole RBs, for agents and readers that know no bands: at least one each,
 * and together no more than the cell has. A cell must not have more users than RBs.
 */
export function wholeBlocks(
  problem: DeliveryProblem,
  link: Int32Array,
  bands: readonly Band[],
  airtime: Float64Array,
): Int32Array {
  const blocks = new Int32Array(problem.userCount);
  const excess = new Float64Array(problem.userCount);
  const usersOf = Array.from({ length: problem.cellCount }, (): number[] => []);
  link.forEach((granted, user) => {
    if (granted < 0) return;
    const mean = sum(bands, (band, index) => band.resourceBlocks * airtime[user * bands.length + index]);
    blocks[user] = Math.max(1, Math.round(mean));
    excess[user] = blocks[user] - mean;
    usersOf[problem.linkCell[granted]].push(user);
  });
  usersOf.forEach((users, cell) => {
    let over = sum(users, (user) => blocks[user]) - problem.resourceBlocks[cell];
    if (over > 0) users.sort((a, b) => excess[b] - excess[a]);
    for (let before = Infinity; over > 0 && over < before;) {
      before = over;
      for (const user of users) {
        if (over === 0 || blocks[user] === 1) continue;
        blocks[user]--;
        over--;
      }
    }
  });
  return blocks;
}
