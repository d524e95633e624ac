import { rowsOf } from '../heard-users.js';
import { dbmToMw } from '../radio/channel.js';
import { linkModel } from '../radio/link-model.js';
import { withMeasurementError } from './measurement-error.js';
import { carrierBlocksOf, type TrueLink } from '../radio/true-rate.js';
import { episodeSeedOf, type ModelSettings } from '../settings.js';
import { emulatesTraffic, storedBytes } from '../traffic.js';
import { Arrivals } from './arrivals.js';
import { Classes, standInFor } from './classes.js';
import { buildCells, listZones } from './cells.js';
import { isAbsent, Timeline } from './events.js';
import type { WorldInputs } from './inputs.js';
import { MeasuredPropagation } from './measured-propagation.js';
import { ModelledPropagation } from './modelled-propagation.js';
import { IdTable, numberedNames, type Names } from './names.js';
import { USER_NUMBERING } from './numbering.js';
import { Requests, stepOf } from './requests.js';
import { measuredSlot, SlotView } from './slot-view.js';
import type { CellConditions, World } from './types.js';
import { Mobility } from './mobility.js';

/** The log's users; else those that tracks and measurements name, then numbered ones up to the count. */
export function nameUsers(settings: ModelSettings, { log, tracks = [], signal }: WorldInputs): Names {
  if (log) return new IdTable(log.userIds);
  const numbered = numberedNames(USER_NUMBERING, settings.users.count);
  const ids = new Set(tracks.map((track) => track.user));
  for (const { user } of signal?.points ?? []) if (user !== undefined) ids.add(user);
  if ([...ids].every((id) => numbered.index(id) >= 0)) return numbered;
  for (let user = 0; ids.size < numbered.count; user++) ids.add(numbered.id(user));
  return new IdTable([...ids]);
}

/** Builds the emulated world. It is cheap: locations and slots are worked out when first asked for. */
export function createWorld(settings: ModelSettings, inputs: WorldInputs = {}): World {
  const { sites, signal, log, tracks = [] } = inputs;
  const cells = buildCells(settings, inputs);
  const cellNames = new IdTable(cells.map((cell) => cell.id));
  const zones = listZones(cells, settings.cells.zones);
  const users = nameUsers(settings, inputs);
  const propagation = signal
    ? new MeasuredPropagation(settings, cells, signal, users)
    : new ModelledPropagation(settings, cells, !sites);
  const timeline = new Timeline(episodeSeedOf(settings), settings.events, cells, cellNames);
  const classes = new Classes(settings, users.count);
  const requests = new Requests(settings, log, classes);
  const mobility = new Mobility(settings, propagation, cells.length, users, tracks);
  const finite = emulatesTraffic(settings);
  const view = new SlotView({ settings, cells, zones, users, timeline, requests, mobility, classes });
  const loggedBytes: World['loggedBytes'] = (id) => log?.contentBytes?.[requests.contents.index(id)];
  const profile = settings.users.activity?.profile ?? [1];
  const locate: World['locate'] = (user, slot) =>
    mobility.locate(user, slot, timeline.at(slot), requests.logged(user, stepOf(settings, slot)));
  const measure: World['measure'] = (user, slot) =>
    withMeasurementError(settings, cells, locate(user, measuredSlot(settings, slot)), user, slot);
  const schedulerStopped: World['schedulerStopped'] = (slot) =>
    timeline.at(slot).some((event) => event.type === 'stop-scheduler');
  const getsGrant = (now: CellConditions): boolean =>
    !now.grantLost && !isAbsent(now, settings, settings.slotMs);
  /** It takes every user's place, so it is worked out only when a cell in fallback asks. */
  let heardBest: { slot: number; cells: Set<number | undefined> } | undefined;

  return {
    cells,
    zones,
    userCount: users.count,
    contentCount: requests.contents.count,
    carrierBlocks: carrierBlocksOf(settings, cells),
    model: {
      activity: profile.reduce((sum, share) => sum + share) / profile.length,
      presence: (user) => mobility.presentShare(user),
      locations: (user) => mobility.usual(user),
      loggedLocation: (user, request) => mobility.logged(user, request),
      favourites: (user, count) => requests.favourites(user, count),
      contentId: requests.contents.id,
      contentIndex: requests.contents.index,
    },
    focus: (cells) => view.focus(cells),
    prepare: () => view.prepare(),
    cellIndex: cellNames.index,
    userIndex: users.index,
    emulatedUser(id) {
      const listed = users.index(id);
      return listed >= 0 ? listed : standInFor(id, users.count);
    },
    userId: users.id,
    hasFiniteTraffic: finite,
    classOf: (user) => classes.of(user),
    arrivals: new Arrivals(settings, classes, requests, mobility, timeline),
    isPresent: (user, slot) => mobility.isPresent(user, slot),
    loggedBytes,
    contentBytes: (id) => storedBytes(classes.all, settings.demand.contentBytes, loggedBytes(id)),

    setInjectedEvents(events) {
      timeline.inject(events);
      view.forget();
      heardBest = undefined;
    },
    conditions: (cell, slot) => timeline.conditions(cell, slot),
    schedulerStopped,

    heardBy: (cell, slot) => rowsOf(view.heardBy(cell, slot)),
    columnsHeardBy: (cell, slot) => view.heardBy(cell, slot),
    requestingUsers: (slot) => (settings.testbed ? [] : view.requestingUsers(slot)),
    contentOf: (user, slot) => requests.content(user, stepOf(settings, slot), timeline.at(slot)),
    idlesInFallback(cell, slot) {
      // Under finite traffic, only the cell itself knows whether it has bytes to send.
      if (!linkModel(settings.radio).silentWhenIdle || finite) return false;
      if (!schedulerStopped(slot) && getsGrant(timeline.conditions(cell, slot))) return false;
      if (heardBest?.slot !== slot) {
        const isUp = (heard: number): boolean => !timeline.conditions(heard, slot).down;
        const best = view.requestingUsers(slot).map((user) => measure(user, slot).cells.find(isUp));
        heardBest = { slot, cells: new Set(best) };
      }
      return !heardBest.cells.has(cell);
    },
    locate,
    measure,
    trueLinks(user, slot) {
      const location = locate(user, slot);
      const links: TrueLink[] = [];
      location.cells.forEach((cell, link) => {
        const now = timeline.conditions(cell, slot);
        if (now.down) return;
        const { id, zone, resourceBlocks, txPowerDbm } = cells[cell];
        const receivedMw = dbmToMw(txPowerDbm + location.gainDb[link]);
        links.push({ cell: id, zone, resourceBlocks, receivedMw, hasGrant: getsGrant(now) });
      });
      return links;
    },
    position(user, slot) {
      if (!mobility.isPresent(user, slot)) return undefined;
      const { xM, yM } = locate(user, slot);
      return xM === undefined || yM === undefined ? undefined : { xM, yM };
    },
    uncoveredUsers() {
      let count = 0;
      for (let user = 0; user < users.count; user++)
        if (mobility.usual(user).every((location) => location.cells.length === 0)) count++;
      return count;
    },
  };
}
