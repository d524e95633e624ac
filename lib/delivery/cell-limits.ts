// What holds each cell's users back: the paper's three states (Eq. 18, 21, 24), read from the grants.
import { capacityMbps } from './bands.js';
import { LEAST_MBPS } from './links.js';
import { capOf, type Allocation, type DeliveryProblem, type LimitedBy } from './problem.js';

const NEARLY_ALL = 1 - 1e-9;
/** A rate this close to a user's cap is all that it asked for. */
export const SATED_SHARE = 0.999;
/** Bands are held to the backhaul by a price, which leaves a full one a few percent to spare. */
export const FULL_BACKHAUL_SHARE = 0.95;

/** To the cell that the user hears best of those that may serve it, or -1. */
function homeLink(problem: DeliveryProblem, user: number): number {
  const { linkStart, linkCell, linkBarred, resourceBlocks } = problem;
  const strength = problem.powers?.linkMw ?? problem.linkMbpsPerRb;
  let home = -1;
  for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
    const open = resourceBlocks[linkCell[link]] > 0 && !linkBarred?.[link];
    if (open && strength[link] > (home < 0 ? 0 : strength[home])) home = link;
  }
  return home;
}

export function findLimits(problem: DeliveryProblem, allocation: Allocation): LimitedBy[] {
  const { cellCount, userCount, linkCell, linkCached, backhaulMbps } = problem;
  const { link, resourceBlocks, mbps, bandPlan } = allocation;
  const blocks = new Float64Array(cellCount);
  const missMbps = new Float64Array(cellCount);
  for (let user = 0; user < userCount; user++) {
    if (link[user] < 0) continue;
    blocks[linkCell[link[user]]] += resourceBlocks[user];
    if (!linkCached[link[user]]) missMbps[linkCell[link[user]]] += mbps[user];
  }
  const isCut = (cell: number): boolean => backhaulMbps[cell] < LEAST_MBPS;
  const isFull = (cell: number): boolean =>
    isCut(cell) || missMbps[cell] >= (bandPlan ? FULL_BACKHAUL_SHARE : NEARLY_ALL) * backhaulMbps[cell];
  const someCut = backhaulMbps.some((_, cell) => problem.resourceBlocks[cell] > 0 && isCut(cell));

  const [byRadio, byBackhaul] = [new Uint8Array(cellCount), new Uint8Array(cellCount)];
  for (let user = 0; user < userCount; user++) {
    const served = link[user] >= 0;
    if (served && mbps[user] >= SATED_SHARE * capOf(problem, user)) continue;
    if (served) {
      const [cell, missed] = [linkCell[link[user]], !linkCached[link[user]]];
      const shaped = missed && mbps[user] < NEARLY_ALL * capacityMbps(problem, allocation, user);
      if (!shaped) byRadio[cell] = 1;
      if (shaped || (missed && isFull(cell))) byBackhaul[cell] = 1;
    }
    // A user that got nothing counts at its home cell, and so does one that a cut backhaul sent elsewhere.
    const home = !served || someCut ? homeLink(problem, user) : -1;
    if (home < 0) continue;
    const cell = linkCell[home];
    if (!linkCached[home] && (served ? isCut(cell) : isFull(cell))) byBackhaul[cell] = 1;
    else if (!served) byRadio[cell] = 1;
  }
  return Array.from(blocks, (used, cell) => {
    if (!byBackhaul[cell]) return byRadio[cell] ? 'radio' : used > 0 ? 'none' : 'idle';
    const airTaken = bandPlan ? used > 0 : used >= problem.resourceBlocks[cell];
    return byRadio[cell] && airTaken ? 'both' : 'backhaul';
  });
}
