// From a solution to what the cells are told.
import { capacityMbps } from '../../lib/delivery/bands.js';
import { weightOf, type Allocation, type DeliveryProblem } from '../../lib/delivery/problem.js';
import type { wire } from '../../lib/protocol/messages.js';

export interface CellGrant {
  users: wire.IUserGrant[];
  bands: wire.IBand[];
}

/** The bands, naming as muted only those of `cells` that are. */
export function wireBands(problem: DeliveryProblem, { bandPlan }: Allocation, cells: number[]): wire.IBand[] {
  return (bandPlan?.bands ?? []).map(({ resourceBlocks, transmits }) => ({
    resourceBlocks,
    muted: cells.filter((cell) => !transmits[cell]).map((cell) => problem.cellIds[cell]),
  }));
}

/** With `previousCell`, users who leave theirs are marked as handed over. */
export function grantsByCell(
  problem: DeliveryProblem,
  allocation: Allocation,
  previousCell?: Int32Array,
): CellGrant[] {
  const { linkStart, linkCell } = problem;
  const { bandPlan } = allocation;
  const grants = Array.from({ length: problem.cellCount }, (): CellGrant => ({ users: [], bands: [] }));
  const heard = bandPlan ? grants.map((_, cell) => new Set([cell])) : [];
  allocation.link.forEach((link, user) => {
    if (link < 0) return;
    const cell = linkCell[link];
    const resourceBlocks = allocation.resourceBlocks[user];
    const grant: wire.IUserGrant = {
      user: problem.userIds[user],
      resourceBlocks,
      mbps: allocation.mbps[user],
      mbpsPerRb: problem.linkMbpsPerRb[link],
    };
    grants[cell].users.push(grant);
    // The cell that it leaves may be another zone's.
    const left = previousCell && (problem.needs?.[user]?.servingCell || problem.cellIds[previousCell[user]]);
    if (left && left !== problem.cellIds[cell]) grant.handover = true;
    if (weightOf(problem, user) !== 1) grant.weight = weightOf(problem, user);
    if (!bandPlan) return;
    const count = bandPlan.bands.length;
    grant.airtime = Array.from(bandPlan.airtime.subarray(user * count, (user + 1) * count));
    // An agent that knows no bands checks the rate against its blocks.
    grant.mbpsPerRb = capacityMbps(problem, allocation, user) / resourceBlocks;
    for (let other = linkStart[user]; other < linkStart[user + 1]; other++) heard[cell].add(linkCell[other]);
  });
  heard.forEach((cells, cell) => {
    const ordered = [...cells].sort((a, b) => a - b);
    grants[cell].bands = wireBands(problem, allocation, ordered);
  });
  return grants;
}
