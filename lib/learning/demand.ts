import { LIMITS } from '../limits.js';
import type { PlacementCell, PlacementUser } from '../model/placement-problem.js';
import type { ModelSettings } from '../model/settings.js';
import { isFiniteKind } from '../model/traffic.js';
import type { Demand, World } from '../model/world/types.js';
import { PRIOR_REQUESTS, type DemandStats } from './statistics.js';
import { toBusyShares } from './busy-shares.js';
import { LocationPlanner } from './locations.js';
import { PreferencePlanner } from './preferences.js';

/** A user that the scenario does not list is left out once it is this much less active than the mean. */
const NEGLIGIBLE_ACTIVITY = 1e-4;

function planCell(settings: ModelSettings, world: World, cell: number): PlacementCell {
  const { resourceBlocks, backhaulMbps, cacheItems, cacheBytes } = world.cells[cell] ?? {
    ...settings.cells,
    resourceBlocks: settings.radio.resourceBlocks,
  };
  return { resourceBlocks, backhaulMbps, cacheItems, ...(cacheBytes !== undefined && { cacheBytes }) };
}

/**
 * What placement should expect. `isModelled` is false with a log, where Zipf's law is no prior.
 * Real users can make several requests in a slot, so with `isReal` activities are scaled down to 1 and not cut off.
 */
export function planDemand(
  settings: ModelSettings,
  world: World,
  stats: DemandStats,
  isModelled: boolean,
  isReal = false,
): Demand {
  const { records, exposure, weightNow, slotsSinceMove } = stats;
  const totalWeight = records.reduce((sum, record) => sum + record.weight, 0);
  const leastWeight = (NEGLIGIBLE_ACTIVITY * totalWeight) / records.length;
  const userIds = Array.from({ length: world.userCount }, (_, user) => world.userId(user)).concat(
    stats.users.ids.filter((id, user) => world.userIndex(id) < 0 && records[user].weight >= leastWeight),
  );
  // The scenario sets how often users request, unless the log's own clock does.
  const isPaced = isModelled || settings.demand.replay !== 'clock';
  const timedWeight = records.reduce((sum, record) => sum + record.timedWeight, 0);
  const meanActivity = exposure > 0 ? timedWeight / exposure / userIds.length : world.model.activity;
  const priorWeight = PRIOR_REQUESTS * stats.weightAtStart;
  const mostPreferences = Math.max(1, Math.floor(LIMITS.plannedPreferences / userIds.length));
  const locations = new LocationPlanner(settings, stats, world);
  // A half-life that only follows from the length of an emulated day says nothing of how tastes change.
  const { halfLifeSlots, everySlots } = settings.placement;
  const tastes = new PreferencePlanner(stats, world, isModelled, !halfLifeSlots && !!everySlots);

  const users = userIds.map((id, index): PlacementUser => {
    const worldUser = index < world.userCount ? index : -1;
    const learntUser = stats.users.index(id);
    const record = learntUser < 0 ? undefined : records[learntUser];
    const modelled = worldUser < 0 || record?.locatedByLog ? [] : world.model.locations(worldUser);
    const covered = modelled.filter((location) => location.cells.length > 0);
    const coveredShare = modelled.length > 0 ? covered.length / modelled.length : 1;
    const userClass = worldUser >= 0 ? world.classOf(worldUser) : undefined;
    const isFinite = !!userClass && isFiniteKind(userClass.traffic);
    // A guess counts as so many requests, which take longer to see where they are rare.
    const perSlot = isFinite ? world.arrivals.meanPerSlot(worldUser) : 1;
    const activeShare = isFinite && !isModelled ? 1 : world.model.activity;
    const [guess, guessRequests] =
      worldUser >= 0 && isPaced
        ? [perSlot * activeShare * world.model.presence(worldUser) * coveredShare, priorWeight]
        : [exposure > 0 ? meanActivity : perSlot * meanActivity, weightNow];
    const guessWeight = guessRequests / (perSlot || 1);
    const activity = ((record?.timedWeight ?? 0) + guessWeight * guess) / (exposure + guessWeight);
    const priorShare = isModelled && worldUser >= 0 ? priorWeight / (priorWeight + (record?.weight ?? 0)) : 0;
    return {
      minRateMbps: (userClass ?? settings.users).minRateMbps,
      activity: isReal || isFinite ? activity : Math.min(1, activity),
      ...tastes.preferences(learntUser, worldUser, priorShare, mostPreferences),
      locations: locations.locations(record, covered, priorWeight),
    };
  });

  const cellIds = locations.cells.ids;
  const cells = cellIds.map((_, cell) => planCell(settings, world, cell));
  const { contentCount } = tastes;
  const contentId = tastes.contentNames();
  if (world.hasFiniteTraffic) {
    const bytesOf = (_: unknown, content: number): number => world.loggedBytes(contentId(content)) ?? 0;
    const loggedBytes = isModelled ? undefined : Float64Array.from({ length: contentCount }, bytesOf);
    toBusyShares({ users, cells }, world, settings.slotMs, loggedBytes);
  }
  const busiest = users.reduce((most, { activity }) => Math.max(most, activity), 1);
  for (const user of users) user.activity /= busiest;

  const sizes = cells.some((cell) => cell.cacheBytes !== undefined) && {
    contentBytes: Float64Array.from({ length: contentCount }, (_, c) => world.contentBytes(contentId(c))),
  };
  return {
    problem: { cells, users, contentCount, ...sizes, seed: settings.seed },
    cellIds,
    userIds,
    contentId,
    ...(slotsSinceMove !== undefined && { slotsSinceMove }),
    ...(world.hasFiniteTraffic &&
      isModelled &&
      slotsSinceMove === undefined && { observedSlots: exposure / weightNow }),
  };
}
