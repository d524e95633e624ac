// What makes a well-formed message absurd. Each check gives the cause, or nothing for a sound one.
import { LIMITS, TESTBED_LIMITS } from '../limits.js';
import { columnsOf, type HeardColumns } from '../model/heard-users.js';
import { EVENT_TYPES } from '../model/settings.js';
import type { Need } from '../model/traffic.js';
import type { Kind, Received, wire } from './messages.js';

export type Fault = string | false | undefined;

export const TOO_MANY_ENTRIES = 'too many entries';

// Counters this high would leave a new leader no room to go above them.
export const HIGHEST_EPOCH = 0xf000_0000;
const HIGHEST_COUNT = 2 ** 31;
const HIGHEST_MBPS = 1e9;

/** True for NaN too. */
export const outside = (value: number, least: number, most: number): boolean =>
  !(value >= least && value <= most);
export const badId = (id: string): boolean => id.length === 0 || id.length > LIMITS.idLength;
export const badRate = (mbps: number): boolean => outside(mbps, 0, HIGHEST_MBPS);

export function first<T>(items: T[], most: number, check: (item: T) => Fault): Fault {
  if (items.length > most) return TOO_MANY_ENTRIES;
  for (const item of items) {
    const fault = check(item);
    if (fault) return fault;
  }
  return undefined;
}

export function counters(epoch: number, slot: number | null): Fault {
  return (epoch > HIGHEST_EPOCH || (slot ?? 0) > HIGHEST_COUNT) && 'epoch or slot out of range';
}

export function sender(claimed: string, name: string): Fault {
  return claimed !== name && 'the name in the message is not the one in the subject';
}

/** The head of a message that a zone sends about one slot. */
function zoneSlot(m: { zone: string; epoch: number; slot: number }, name: string): Fault {
  return sender(m.zone, name) || counters(m.epoch, m.slot);
}

function planFault({ reason, detail }: wire.PlanFault): Fault {
  return (badId(reason) || detail.length > LIMITS.faultLength) && 'bad placement fault';
}

function plan(value: wire.Plan | null): Fault {
  if (!value) return undefined;
  const bad = value.version > HIGHEST_COUNT || outside(value.plannedUnixMs, 0, 8e15);
  return (
    (bad && 'plan out of range') ||
    counters(value.epoch, value.slot) ||
    (!!value.controllerFault && planFault(value.controllerFault))
  );
}

function contents(list: wire.Content[]): Fault {
  return first(
    list,
    LIMITS.cacheItems,
    ({ id, bytes }) => (badId(id) || outside(bytes, 0, 1e15)) && 'bad content',
  );
}

function event(value: wire.Event): Fault {
  const bad =
    !(EVENT_TYPES as readonly string[]).includes(value.type) ||
    outside(value.share ?? 0, 0, 1) ||
    badRate(value.backhaulMbps ?? 0) ||
    outside(value.delayMs ?? 0, 0, HIGHEST_COUNT) ||
    badId(value.content ?? '-');
  return bad && 'bad event';
}

/** Bytes or milliseconds. */
const badAmount = (amount?: number | null): boolean => outside(amount ?? 0, 0, 1e15);

function badNeed(need?: Need | null): Fault {
  if (!need) return undefined;
  const { waitingBytes, weight, maxMbps, servingCell } = need;
  const bad = badAmount(waitingBytes) || outside(weight || 1, 1e-6, 1e6) || badRate(maxMbps ?? 0);
  return (bad || Number.isNaN(weight) || badId(servingCell || '-')) && 'impossible need';
}

function waiting({ user, content, requestId, need }: wire.Pending): Fault {
  if ([user, content, requestId].some(badId)) return 'empty or overlong id';
  return need?.waitingBytes ? badNeed(need) : 'no bytes waiting';
}

const requestProgress = ({ user, requestId, leftBytes }: wire.RequestProgress): Fault =>
  (badId(user) || badId(requestId) || badAmount(leftBytes) || !Number.isInteger(leftBytes)) &&
  'impossible progress';

function experience({
  user,
  askedBytes,
  receivedBytes,
  waitingBytes,
  queuedFiles,
  file,
  viewing,
}: wire.UserExperience): Fault {
  const amounts = [
    ...[askedBytes, receivedBytes, waitingBytes, queuedFiles],
    ...(file ? [file.bytes, file.receivedBytes, file.hitBytes, file.ageMs] : []),
    ...(viewing ? [viewing.playedMs, viewing.stalledMs, viewing.playedBytes, viewing.startupMs] : []),
  ];
  return (badId(user) || amounts.some(badAmount)) && 'impossible experience';
}

const badGain = (gainDb: number): boolean => outside(gainDb, -400, 100);

const overheardUser = ({ user, gainDb }: wire.OverheardUser): Fault =>
  (badId(user) && 'empty or overlong id') || (badGain(gainDb) && 'impossible gain');

function heardUsers({ user, content, gainDb, otherZonesMw, totalMw, need }: HeardColumns): Fault {
  if (user.length > LIMITS.usersPerReport) return TOO_MANY_ENTRIES;
  for (let i = 0; i < user.length; i++) {
    if (badId(user[i]) || badId(content[i])) return 'empty or overlong id';
    const badPower = outside(otherZonesMw?.[i] ?? 0, 0, 1e15) || outside(totalMw?.[i] ?? 0, 0, 1e21);
    if (badPower || badGain(gainDb[i])) return 'impossible gain';
  }
  return need && first(need, LIMITS.usersPerReport, badNeed);
}

function requests(list: wire.HeardUser[]): Fault {
  if (list.length === 0) return undefined;
  const overlong = list.some(({ requestId }) => requestId.length > LIMITS.idLength);
  return heardUsers(columnsOf(list)) || (overlong && 'empty or overlong id');
}

/** Airtime above 1 is not absurd: the agent cuts it down, and reports a violation. */
const badAirtime = (time: number): Fault => outside(time, 0, HIGHEST_COUNT) && 'impossible airtime';

function share({ user, mbps, mbpsPerRb, airtime, weight }: wire.UserGrant | wire.Delivery): Fault {
  if (badId(user) || badRate(mbps) || badRate(mbpsPerRb) || badRate(weight)) return 'impossible rate or user';
  return first(airtime, LIMITS.bands, badAirtime);
}

function delivery(entry: wire.Delivery): Fault {
  const { mbps, grantedMbps } = entry;
  const bad = grantedMbps !== null && (grantedMbps === 0 || outside(grantedMbps, mbps, HIGHEST_MBPS));
  return (
    share(entry) || (bad && 'impossible granted rate') || (badAmount(entry.bytes) && 'impossible byte count')
  );
}

function band({ resourceBlocks, muted }: wire.Band): Fault {
  if (outside(resourceBlocks, 1, LIMITS.resourceBlocks)) return 'impossible band';
  return first(muted, LIMITS.cells, (cell) => badId(cell) && 'empty or overlong id');
}

function capacity(cell: wire.Report | wire.Outcome): Fault {
  return (cell.resourceBlocks > LIMITS.resourceBlocks || badRate(cell.backhaulMbps)) && 'impossible capacity';
}

function download(value: wire.Download): Fault {
  const { bytes, hitBytes, waitMs, transferMs, ageMs, sequence } = value;
  const bad =
    badId(value.user) ||
    badId(value.content) ||
    badId(value.method) ||
    [bytes, waitMs, transferMs, ageMs, sequence].some((amount) => outside(amount, 0, 1e15)) ||
    outside(waitMs + transferMs + ageMs, 0, 1e12) ||
    outside(hitBytes, 0, bytes);
  return bad && 'impossible download';
}

function progress({ user, content, bytes, totalBytes, transferMs }: wire.Progress): Fault {
  const amounts = [bytes, totalBytes ?? 0, transferMs];
  const bad = badId(user) || badId(content) || amounts.some((amount) => outside(amount, 0, 1e15));
  return bad && 'impossible download';
}

function intake({ user, mbps }: wire.Intake): Fault {
  return (badId(user) || badRate(mbps)) && 'impossible rate or user';
}

function traffic(value: wire.Traffic | null): Fault {
  if (!value) return undefined;
  const bad = (bytes: number): boolean => outside(bytes, 0, Number.MAX_SAFE_INTEGER);
  if (value.driverUsers.length > LIMITS.usersPerReport || value.driverUsers.some(badId))
    return 'bad driver users';
  const totals = [value.hitBytes, value.missBytes, value.originBytes, value.prefetchBytes];
  if (totals.some(bad)) return 'impossible byte count';
  return (
    first(value.downloads, TESTBED_LIMITS.downloadsPerOutcome, download) ||
    first(value.measuring, LIMITS.usersPerReport, (user) => badId(user) && 'empty or overlong id') ||
    first(value.measured?.intakes ?? [], LIMITS.usersPerReport, intake) ||
    first(value.inProgress, TESTBED_LIMITS.downloadsPerOutcome, progress) ||
    first(
      value.users,
      LIMITS.usersPerReport,
      (sent) => (badId(sent.user) || bad(sent.bytes)) && 'impossible byte count',
    )
  );
}

export function badCellChange({
  cell,
  zone,
  version,
}: {
  cell: string;
  zone: string;
  version: number;
}): Fault {
  return (
    (badId(cell) || zone.length > LIMITS.idLength || outside(version, 0, HIGHEST_COUNT)) && 'bad cell change'
  );
}

const presence = (message: wire.Presence): Fault =>
  (badId(message.instance) && 'no instance') ||
  counters(Math.max(message.epoch, message.providerEpoch, message.demand?.epoch ?? 0), message.slot) ||
  first(message.demand?.progress ?? [], LIMITS.users, requestProgress) ||
  first(message.membership?.changes ?? [], LIMITS.changedCells, badCellChange) ||
  plan(message.plan) ||
  first(message.pendingEvents, LIMITS.presenceEntries, event) ||
  first(
    message.faults,
    LIMITS.presenceEntries,
    ({ text }) => text.length > LIMITS.faultLength && 'overlong fault',
  ) ||
  first(
    [...message.silentCells, ...message.rejectingCells],
    2 * LIMITS.presenceEntries,
    (id) => badId(id) && 'bad cell',
  );

function order({ kind, content, cells }: wire.IOrder): Fault {
  if (badId(kind ?? '') || badId(content ?? '')) return 'bad order';
  return first(cells ?? [], LIMITS.cells, (cell) => badId(cell) && 'bad order');
}

const orders = (list: wire.IOrder[]): Fault => first(list, TESTBED_LIMITS.orders, order);

const contentIds = (ids: string[]): Fault =>
  first(ids, LIMITS.cacheItems, (id) => badId(id) && 'bad content');

export const CHECKS: { [K in Kind]: (message: Received<K>, name: string) => Fault } = {
  slot: (m, name) =>
    zoneSlot(m, name) ||
    (outside(m.slotMs, 1, 3_600_000) && 'impossible slot length') ||
    first(m.joinedCells, LIMITS.changedCells, (cell) => badId(cell) && 'empty or overlong id') ||
    first(m.events, LIMITS.injectedEvents, event),
  report: (m, name) =>
    sender(m.cell, name) ||
    counters(m.epoch, m.slot) ||
    capacity(m) ||
    (outside(m.txPowerDbm, -50, 100) && 'impossible power') ||
    requests(m.requests) ||
    first(m.overheard, LIMITS.usersPerReport, overheardUser) ||
    (m.heard ? heardUsers(m.heard) : requests(m.users)),
  grant: (m, name) =>
    sender(m.cell, name) ||
    first(m.bands, LIMITS.bands, band) ||
    (outside(m.backhaulPrice, 0, Number.MAX_VALUE) && 'impossible price') ||
    first(
      m.hitGains,
      LIMITS.usersPerReport,
      (gain) => outside(gain, 0, HIGHEST_COUNT) && 'impossible gain',
    ) ||
    first(m.users, LIMITS.usersPerReport, share),
  outcome: (m, name) =>
    sender(m.cell, name) ||
    counters(m.epoch, m.slot) ||
    capacity(m) ||
    (badRate(m.prefetchMbps) && 'impossible prefetch rate') ||
    traffic(m.traffic) ||
    first(m.intakes, LIMITS.usersPerReport, intake) ||
    first(m.progress, LIMITS.users, requestProgress) ||
    first(m.users, LIMITS.usersPerReport, delivery),
  summary: (m, name) =>
    zoneSlot(m, name) ||
    (![m.solveMs, m.loopMs, m.utility, m.upperBound].every(Number.isFinite) && 'a figure is not finite') ||
    (m.lapse.length > LIMITS.faultLength && 'overlong lapse') ||
    first(m.placementFaults, LIMITS.planFaultsPerSlot, planFault) ||
    first(m.bands, LIMITS.bands, band),
  demand: (m, name) =>
    sender(m.cell, name) ||
    counters(m.epoch, m.slot) ||
    (badAmount(m.sequence) && 'impossible sequence') ||
    first(m.users, LIMITS.users, waiting),
  experience: (m) => counters(m.epoch, m.slot) || first(m.users, LIMITS.users, experience),
  manifest: (m, name) =>
    sender(m.cell, name) ||
    (!m.plan && 'no plan') ||
    counters(m.epoch, 0) ||
    plan(m.plan) ||
    contents(m.contents) ||
    orders(m.orders),
  ack: (m, name) =>
    sender(m.cell, name) ||
    plan(m.plan) ||
    contentIds(m.held) ||
    contentIds(m.admitted) ||
    contentIds(m.skipped) ||
    contents(m.desired?.contents ?? []) ||
    orders(m.desired?.orders ?? []),
  presence: (m, name) => sender(m.name, name) || presence(m),
  service: (m, name) => sender(m.role, name) || presence(m),
  survey: () => false,
  command: (m) =>
    ((badId(m.id) || badId(m.replyTo)) && 'no id or reply_to') ||
    (!!m.inject && event(m.inject)) ||
    (!!m.withdraw && event(m.withdraw)) ||
    (!!m.order && order(m.order)) ||
    (!!m.changeCell && badCellChange(m.changeCell)),
  reply: (m) => plan(m.plan),
};

export function historyAbsurdity({ zone, epoch, slot, cells, requests }: wire.History): string | undefined {
  const request = ({ user, content, linkCells, linkMbpsPerRb }: wire.Request): Fault => {
    const bad =
      badId(user) ||
      badId(content) ||
      linkCells.length === 0 ||
      linkCells.length !== linkMbpsPerRb.length ||
      linkCells.some((cell, i) => cell >= cells.length || badRate(linkMbpsPerRb[i]));
    return bad && 'bad request';
  };
  const badNames = (badId(zone) || cells.some(badId)) && 'empty or overlong id';
  return badNames || counters(epoch, slot) || first(requests, LIMITS.requestsPerBatch, request) || undefined;
}
