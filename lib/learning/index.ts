import type { ModelSettings } from '../model/settings.js';
import { emulatesTraffic } from '../model/traffic.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { slotsIn24Hours } from '../model/world/requests.js';
import type { World } from '../model/world/types.js';
import { planDemand } from './demand.js';
import { DemandStats } from './statistics.js';
import { MoveWatch } from './move-watch.js';
import { learnPastLog } from './past-log.js';
import { restoreStats, saveStats } from './snapshot.js';
import type { Learner } from './types.js';

/** With a memory of fewer requests per user, no change in taste can be told from chance. */
const LEAST_HALF_LIFE_REQUESTS = 100;
/** About how often a user begins a download or a title. */
const FINITE_REQUEST_MS = 60_000;

export function halfLifeOf(settings: ModelSettings): number {
  const { halfLifeSlots, everySlots = slotsIn24Hours(settings) } = settings.placement;
  const requestSlots = emulatesTraffic(settings)
    ? FINITE_REQUEST_MS / settings.slotMs
    : settings.users.holdSlots;
  return halfLifeSlots ?? Math.max(everySlots, LEAST_HALF_LIFE_REQUESTS * requestSlots);
}

/** The mean time from one of a user's requests to its next. */
function slotsPerRequest(settings: ModelSettings, world: World): number {
  if (!world.hasFiniteTraffic) return settings.users.holdSlots;
  let perSlot = 0;
  for (let user = 0; user < world.userCount; user++) perSlot += world.arrivals.meanPerSlot(user);
  return world.userCount / perSlot;
}

/** Starts from `saved` if given. Throws RunError if that is damaged or from a later release. */
export function createLearner(
  settings: ModelSettings,
  inputs: WorldInputs,
  world: World,
  saved?: Uint8Array,
  /** Watches for moves in this kind of demand, and forgets what they make stale. */
  watches?: 'emulated' | 'real',
): Learner {
  const stats = new DemandStats(halfLifeOf(settings), settings.users.holdSlots);
  stats.hasQuietSlots = world.hasFiniteTraffic;
  const modelled = watches === 'emulated' && !inputs.log ? world : undefined;
  if (watches)
    stats.watch = new MoveWatch(
      slotsPerRequest(settings, world),
      modelled,
      1 - (settings.demand.trends?.share ?? 0),
    );
  if (saved) restoreStats(stats, saved);
  if (inputs.log) learnPastLog(stats, settings, inputs.log, world);
  return {
    observe: (batch) => stats.observe(batch),
    demand: () => planDemand(settings, world, stats, !inputs.log),
    observedDemand: (contentBytes) =>
      planDemand(settings, { ...world, userCount: 0, userIndex: () => -1, contentBytes }, stats, false, true),
    get requestCount() {
      return stats.requestCount;
    },
    get dueSlot() {
      return stats.watch && stats.watch.dueSlot >= 0 ? stats.watch.dueSlot : undefined;
    },
    save: () => saveStats(stats),
  };
}
