import { LIMITS } from '../../../lib/limits.js';
import type { PlacementUser } from '../../../lib/model/placement-problem.js';
import type { DemandInput } from '../../../lib/inputs/problems/demand.js';
import type { Task } from './placer.js';

/** Preferences are kept in single precision, so digits after the seventh would only lengthen the JSON. */
function rounded(probability: number): number {
  const scale = 10 ** Math.min(20, 6 - Math.floor(Math.log10(probability)));
  return Math.min(1, Math.round(probability * scale) / scale);
}

function locationsOf({ locations }: PlacementUser, cellIds: string[]): DemandInput['users'][0]['locations'] {
  // Learnt locations come on top of the scenario's, so there can be more than a problem may have.
  const kept =
    locations.length > LIMITS.locationsPerUser
      ? locations.toSorted((a, b) => b.probability - a.probability).slice(0, LIMITS.locationsPerUser)
      : locations;
  return kept.map(({ probability, cell, linkCell, linkMbpsPerRb }) => ({
    probability: Math.min(1, probability),
    cell: cellIds[cell],
    links: Array.from(linkCell, (linked, link) => ({
      cell: cellIds[linked],
      mbpsPerRb: linkMbpsPerRb[link],
    })),
  }));
}

/** The task as `cellhaul place` reads it. `contentBytes` has what anyone prefers, and all of an inventory. */
export function demandInputOf({ demand, content, inventory }: Task): DemandInput {
  const { problem, cellIds, userIds, contentId } = demand;
  const names = new Map<number, string>();
  const users = problem.users.map((user, index) => {
    // With no prototype it takes any id, and is a hash table from the start, which is far quicker to fill.
    const preferences = Object.create(null) as Record<string, number>;
    user.contents.forEach((preferred, i) => {
      if (!names.has(preferred)) names.set(preferred, contentId(preferred));
      preferences[names.get(preferred)!] = rounded(user.probabilities[i]);
    });
    return {
      id: userIds[index],
      minRateMbps: user.minRateMbps,
      activity: user.activity,
      preferences,
      locations: locationsOf(user, cellIds),
    };
  });
  const named = inventory?.contents.map(({ id }) => id) ?? names.values();
  return {
    cells: problem.cells.map((cell, index) => ({ id: cellIds[index], ...cell })),
    users,
    contentBytes: Object.fromEntries(Array.from(named, (id) => [id, content(id)!.bytes || 1])),
  };
}
