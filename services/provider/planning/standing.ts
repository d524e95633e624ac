import { place, isReactive, type PlacementPolicy } from '../../../lib/placement/index.js';
import { replaceWhatPays } from '../../../lib/placement/replacement.js';
import { halfLifeOf } from '../../../lib/learning/index.js';
import type { Placement } from '../../../lib/model/placement-problem.js';
import type { Demand } from '../../../lib/model/world/types.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import type { Lists } from './placer.js';

/** A fetch must be repaid in this many half-lives, by when the demand that called for it is forgotten. */
const REPAID_IN_HALF_LIVES = 4;
/** After demand has moved, also in this many times the slots since then. */
const REPAID_IN_MOVE_AGES = 4;

/** What the policy places, or with `standing` lists, as much of that as is worth fetching. */
export function placeOver(
  settings: Settings,
  { problem, cellIds, contentId, slotsSinceMove = Infinity, observedSlots = Infinity }: Demand,
  policy: PlacementPolicy,
  bytesOf: (id: string) => number,
  standing?: Lists,
): Placement {
  const wanted = place(problem, policy);
  if (!standing || isReactive(policy)) return wanted;
  const indexes = new Map(Array.from({ length: problem.contentCount }, (_, c) => [contentId(c), c]));
  // A content that nobody is known to request, or that has changed size, leaves its room free.
  const held = cellIds.map((cell) =>
    Int32Array.from(
      (standing.get(cell) ?? []).flatMap(({ id, bytes }) =>
        bytes === bytesOf(id) ? (indexes.get(id) ?? []) : [],
      ),
    ),
  );
  const slots = Math.max(REPAID_IN_HALF_LIVES * halfLifeOf(settings), settings.placement.everySlots ?? 0);
  // Soon after a move, the next plan will know better.
  const soonSlots = REPAID_IN_MOVE_AGES * Math.max(1, slotsSinceMove);
  // So it will after the first minutes of downloads or titles, in which a repeat or two is only chance.
  const earlySlots = REPAID_IN_MOVE_AGES * Math.max(1, observedSlots);
  const seconds = (Math.min(slots, soonSlots, earlySlots) * settings.slotMs) / 1000;
  return replaceWhatPays(problem, wanted, {
    held,
    stale: soonSlots < slots,
    fetchMbps: (c) => (8 * bytesOf(contentId(c))) / 1e6 / seconds,
  });
}
