// From a schedule in which each user has one cell to the bands and airtime that are granted.
import type { Association } from '../association.js';
import { carriedMbps, wholeBlocks } from '../bands.js';
import { toBandPlan, type GroupUse } from '../block-groups.js';
import type { Allocation } from '../problem.js';
import { shapeRates } from '../shaping.js';
import { FREE } from './carrier.js';
import type { Schedule } from './schedule.js';

/** Smaller shares are dropped, unless the user has little else: a radio cannot honour them. */
const LEAST_SHARE = 0.01;

export function allocationOf(schedule: Schedule, association: Association): Allocation {
  const { problem, groups, candidates, share, mbps, userMbps } = schedule;
  const { cellCount, userCount } = problem;
  const count = candidates.link.length;
  const uses = groups.map(({ resourceBlocks, rules }, group): GroupUse => {
    const transmits = schedule.interference.transmits.slice(group * cellCount, (group + 1) * cellCount);
    const blocks = new Float64Array(userCount);
    for (let cell = 0; cell < cellCount; cell++) {
      let used = 0;
      const kept = (i: number): number => {
        const at = group * count + i;
        return share[at] >= LEAST_SHARE || mbps[at] > LEAST_SHARE * userMbps[candidates.user[i]]
          ? share[at]
          : 0;
      };
      for (let i = candidates.start[cell]; i < candidates.start[cell + 1]; i++) used += kept(i);
      if (used === 0 && rules[cell] === FREE) transmits[cell] = 0;
      // Time that the backhaul leaves idle is handed out too, as room for a channel worse than measured.
      for (let i = candidates.start[cell]; used > 0 && i < candidates.start[cell + 1]; i++)
        blocks[candidates.user[i]] += (resourceBlocks * kept(i)) / used;
    }
    return { resourceBlocks, transmits, userBlocks: blocks, apart: rules !== groups[group - 1]?.rules };
  });

  const { bands, airtime } = toBandPlan(problem, uses);
  const linkMbpsPerRb = new Float64Array(problem.linkCell.length);
  association.link.forEach((link, user) => {
    if (link >= 0) linkMbpsPerRb[link] = carriedMbps(problem, bands, airtime, user, link);
  });
  // As if each user had one RB that carries all that its airtime does.
  const shaped = shapeRates(
    { ...problem, linkMbpsPerRb },
    association,
    new Int32Array(userCount).fill(1),
    'fair',
  );
  const link = shaped.link.map((granted, user) => (shaped.mbps[user] > 0 ? granted : -1));
  return {
    link,
    mbps: shaped.mbps,
    resourceBlocks: wholeBlocks(problem, link, bands, airtime),
    bandPlan: { bands, airtime },
  };
}
