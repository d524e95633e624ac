import type { ModelSettings } from '../model/settings.js';
import type { RequestLog } from '../model/world/inputs.js';
import { logStepSlots } from '../model/world/requests.js';
import type { World } from '../model/world/types.js';
import { aboveZero, type DemandStats } from './statistics.js';
import { linkRates } from './link-rates.js';

/** Working out links is slow, so a user's located requests are thinned after this many. */
const LOCATED_SAMPLES = 64;

/** Learns the log's past, for the users of whom `stats` know nothing yet. */
export function learnPastLog(
  stats: DemandStats,
  settings: ModelSettings,
  log: RequestLog,
  world: World,
): void {
  const isNew = log.userIds.map((id) => stats.users.index(id) < 0);
  if (!isNew.includes(true)) return;
  const rates = linkRates(settings, world.cells);
  const locatedCount = new Float64Array(log.userIds.length);
  // A per-user replay keeps every user busy, however few requests the log has for it.
  const isTimed = settings.demand.replay === 'clock';
  // The run makes only those of the log's requests that fall within a user's trips.
  const presence = log.userIds.map((_, user) => world.model.presence(user));
  const stepSlots = logStepSlots(settings);
  const stepWeights = new Map<number, number>();

  log.eachPastRequest((logUser, step, request) => {
    if (!isNew[logUser]) return;
    const user = stats.addUser(log.userIds[logUser]);
    if (user < 0) return;
    let weight = stepWeights.get(step);
    if (weight === undefined) {
      weight = aboveZero(stats.weightAtStart * 2 ** ((step * stepSlots) / stats.halfLifeSlots));
      stepWeights.set(step, weight);
    }
    stats.addRequest(user, log.contentIds[request.content], weight);
    if (isTimed) stats.records[user].timedWeight += weight * presence[logUser];

    if (request.cell === undefined && request.xM === undefined) return;
    const located = locatedCount[logUser]++;
    const stride = 1 + Math.floor(located / LOCATED_SAMPLES);
    const location = located % stride === 0 ? world.model.loggedLocation(logUser, request) : undefined;
    if (!location?.cells.length) return;
    const { cells, mbpsPerRb } = rates(location);
    const links = { cells: cells.map((cell) => stats.cells.add(world.cells[cell].id)), mbpsPerRb };
    stats.records[user].locations.count(links, weight * stride);
    stats.records[user].locatedByLog = true;
  });
  if (!isTimed || stats.exposure > 0) return;
  if (stats.hasQuietSlots) stats.exposure = stats.weightAtStart * stats.fadedSlots(log.historySteps);
  else for (const weight of stepWeights.values()) stats.exposure += weight;
}
