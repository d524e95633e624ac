import { LIMITS } from '../limits.js';
import type { Settings } from '../scenario/schema.js';
import type { WorldInputs } from '../world/inputs.js';
import type { World } from '../world/types.js';
import { spotRates } from './spot-rates.js';
import type { Learner } from './types.js';

/** Gives the first night's prior, and counts what it observes. */
export function createLearner(
  settings: Settings,
  inputs: WorldInputs,
  world: World,
  saved?: Uint8Array,
): Learner {
  let requestCount = saved ? Number(new TextDecoder().decode(saved)) : 0;
  return {
    get requestCount() {
      return requestCount;
    },
    observe(batch) {
      requestCount += batch.requests.length;
    },
    save: () => new TextEncoder().encode(String(requestCount)),
    demand() {
      const rates = spotRates(settings, world.cells);
      const most = Math.floor(LIMITS.plannedPreferences / Math.max(1, world.userCount));
      const counts = new Float64Array(inputs.log ? world.contentCount : 0);
      inputs.log?.eachPastRequest((_user, _step, request) => counts[request.content]++);
      const total = counts.reduce((sum, count) => sum + count, 0);
      const top = [...counts.keys()]
        .filter((c) => counts[c] > 0)
        .sort((a, b) => counts[b] - counts[a])
        .slice(0, most);
      const popular = {
        contents: Int32Array.from(top),
        probabilities: Float32Array.from(top, (c) => counts[c] / total),
      };
      const userIds = Array.from({ length: world.userCount }, (_, user) => world.userId(user));
      const users = userIds.map((_, user) => {
        const spots = world.model.spots(user).filter((spot) => spot.cells.length > 0);
        return {
          minRateMbps: settings.users.minRateMbps,
          activity: world.model.activity,
          ...(inputs.log ? popular : world.model.favourites(user, most)),
          locations: spots.map((spot) => {
            const links = rates(spot);
            return {
              probability: 1 / spots.length,
              cell: spot.area,
              linkCell: Int32Array.from(links.cells),
              linkMbpsPerRb: Float64Array.from(links.mbpsPerRb),
            };
          }),
        };
      });
      const contentBytes = world.cells.some((cell) => cell.cacheBytes !== undefined)
        ? Float64Array.from({ length: world.contentCount }, (_, c) =>
            world.contentBytes(world.model.contentId(c)),
          )
        : undefined;
      return {
        problem: {
          cells: [...world.cells],
          users,
          contentCount: world.contentCount,
          contentBytes,
          seed: settings.seed,
        },
        cellIds: world.cells.map((cell) => cell.id),
        userIds,
        contentId: world.model.contentId,
      };
    },
  };
}
