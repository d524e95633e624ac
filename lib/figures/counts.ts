// What is counted in each slot. Counts add up over slots, and every figure is a function of their sums.
import { countedLogMbps } from '../delivery/problem.js';
import type { PlanFault, wire } from '../protocol/messages.js';
import { gapOf, isProven } from './bound-gap.js';
import { idleIn, unreportedIn } from './intakes.js';
import {
  deliveriesOf,
  deliveriesWith,
  grantedMbpsOf,
  isMissed,
  lacksExperience,
  servedMbpsOf,
  type SlotRecord,
} from './record.js';
import type { TrafficKind } from '../scenario/schema/figure-names.js';
import type { Group, Population } from './population.js';
import type { Usage, UserTracker } from './user-tracker.js';
import { downloadMbpsOf } from './waits.js';
import { violationsIn } from './violations.js';
import { sum } from '../numeric/sum.js';

/** One slot, as the counts of the network see it. */
interface Slot extends SlotRecord {
  /** Everyone with a request. */
  users: number;
  /** One for each served user. */
  deliveries: wire.Delivery[];
  /** The summaries of the zones in which a scheduler solved the slot. */
  solved: wire.Summary[];
  /** The schedulers' bounds cover the whole slot. */
  proven: boolean;
  violations: string[];
}

/** One slot of one group of users. */
interface Part extends Usage, Pick<Group, 'minRateMbps' | 'kind'>, Pick<Slot, 'users' | 'deliveries'> {
  /** One for each granted user, served or not. */
  granted: wire.Delivery[];
  /** On a testbed, the responses that ended. */
  responses: wire.Download[];
}

interface Count<Of = Slot> {
  of(slot: Of): number | boolean;
  /** The name and help of its Prometheus counter. */
  counter?: [string, string];
  /** The counter appears only under this traffic. */
  traffic?: TrafficKind[];
}

const longest = (time: 'loopMs' | 'solveMs'): Count => ({
  of: ({ solved }) => Math.max(0, ...solved.map((summary) => summary[time])),
});
const faults = (is: (reason: string) => boolean): Count => ({
  of: ({ summaries }) => sum(summaries, ({ controllerFault }) => is(controllerFault)),
});
const planFaults = (is: (reason: string) => boolean, counter?: Count['counter']): Count => ({
  of: ({ summaries }) => sum(placementFaultsIn(summaries), ({ reason }) => is(reason)),
  counter,
});

const placementFaultsIn = (summaries: wire.Summary[]): wire.PlanFault[] =>
  summaries.flatMap(({ placementFaults }) => placementFaults);

const ofBytes = (of: Count<Part>['of'], counter: Count['counter']): Count<Part> => ({
  of,
  counter,
  traffic: ['downloads', 'video', 'testbed'],
});
const ofViewings = (amount: 'playedMs' | 'stalledMs' | 'playedBytes'): Count<Part> => ({
  of: ({ viewings }) => sum(viewings, (viewing) => viewing[amount]),
});

/** The deliveries that brought the last bytes of a video's segment. */
const segmentsIn = ({ kind, deliveries }: Part): wire.Delivery[] =>
  kind === 'video' ? deliveries.filter(({ complete }) => complete) : [];

/** One who got all that it waited for had no use for more. */
export const isAtMinRate = ({ mbps, complete }: wire.Delivery, minRateMbps: number): boolean =>
  !!complete || mbps >= minRateMbps * (1 - 1e-9);

/** Of all the requests, where those without a rate got nothing. */
export const utilityOf = (mbps: number[], requests: number): number =>
  sum(mbps, countedLogMbps) + (requests - mbps.length) * countedLogMbps(0);

const OF_NETWORK = {
  slots: { of: () => 1, counter: ['slots_total', 'Slots that have passed.'] },
  missed: {
    of: isMissed,
    counter: ['missed_slots_total', 'Slots whose grants were late, or that went unheard.'],
  },
  violations: {
    of: ({ violations }) => violations.length,
    counter: ['violations_total', 'Broken constraints seen in outcomes.'],
  },
  fallbackCells: { of: ({ outcomes }) => sum(outcomes, ({ fallback }) => fallback) },
  solvedSlots: { of: ({ solved }) => solved.length > 0 },
  unproven: { of: ({ proven }) => !proven },
  /** Slots whose bound covers only grants with every cell on. */
  allOn: { of: ({ solved }) => solved.some(({ bands, users }) => users > 0 && bands.length === 0) },
  /** Slots with a proof and someone to serve, and the sum of their gaps. */
  bounded: { of: ({ proven, deliveries }) => proven && deliveries.length > 0 },
  boundGap: {
    of: ({ proven, users, solved, deliveries }) => proven && users > 0 && gapOf(solved, deliveries),
  },
  loopMs: longest('loopMs'),
  solveMs: longest('solveMs'),
  late: faults((reason) => reason === 'late'),
  invalid: faults((reason) => reason === 'invalid'),
  crashed: faults((reason) => !['', 'late', 'invalid'].includes(reason)),
  faultyPlans: planFaults(
    () => true,
    ['placement_faults_total', "Plans made in a placement controller's place."],
  ),
  latePlans: planFaults((reason) => reason === 'late'),
  invalidPlans: planFaults((reason) => reason === 'invalid'),
  crashedPlans: planFaults((reason) => !['late', 'invalid'].includes(reason)),
  testbedCells: { of: ({ outcomes }) => sum(outcomes, ({ traffic }) => !!traffic) },
} satisfies Record<string, Count>;

/** These are counted for each group of users. The network's are their sums. */
const OF_USERS = {
  users: {
    of: ({ users }) => users,
    counter: ['requests_total', 'Users with a request, summed over slots.'],
  },
  served: {
    of: ({ deliveries }) => deliveries.length,
    counter: ['served_requests_total', 'Requests that were served.'],
  },
  hits: {
    of: ({ deliveries }) => sum(deliveries, ({ hit }) => hit),
    counter: ['hit_requests_total', 'Requests served from a cache.'],
  },
  atMinRate: {
    of: ({ deliveries, minRateMbps }) => sum(deliveries, (delivery) => isAtMinRate(delivery, minRateMbps)),
    counter: ['qos_requests_total', 'Requests served at the minimum rate or more.'],
  },
  utility: { of: ({ deliveries, users }) => utilityOf(deliveries.map(servedMbpsOf), users) },
  servedUtility: { of: ({ deliveries }) => sum(deliveries, ({ mbps }) => Math.log(mbps)) },
  grantedUtility: { of: ({ granted, users }) => utilityOf(granted.map(grantedMbpsOf), users) },
  handovers: {
    of: ({ handovers }) => handovers,
    counter: ['handovers_total', "Changes of a user's serving cell."],
  },
  userMinutes: { of: ({ userMinutes }) => userMinutes },
  /** A testbed's responses, files and segments. */
  responses: ofBytes(
    (part) => part.responses.length + part.files.length + segmentsIn(part).length,
    ['downloads_total', 'Responses of cells to clients that have ended.'],
  ),
  hitResponses: ofBytes(
    (part) =>
      sum([...part.responses, ...segmentsIn(part)], ({ hit }) => hit) +
      sum(part.files, ({ bytes, hitBytes }) => hitBytes === bytes),
    ['hit_downloads_total', 'Those served from a cache.'],
  ),
  finishedDownloads: {
    of: ({ ended }) => sum(ended.downloads, ({ finished }) => finished),
    counter: ['complete_downloads_total', 'Those sent to their end.'],
    traffic: ['downloads', 'testbed'],
  },
  abandonedDownloads: {
    of: ({ ended }) => sum(ended.downloads, ({ finished, files }) => !finished && files),
  },
  sentBytes: ofBytes(
    ({ responses, deliveries }) =>
      sum(responses, ({ bytes }) => bytes) + sum(deliveries, ({ bytes }) => bytes ?? 0),
    ['download_bytes_total', "Body bytes sent to users. A testbed's count when their download ends."],
  ),
  hitBytes: ofBytes(
    ({ responses, deliveries }) =>
      sum(responses, ({ hitBytes }) => hitBytes) + sum(deliveries, ({ hit, bytes }) => hit && (bytes ?? 0)),
    ['hit_download_bytes_total', 'Those that came from a cache.'],
  ),
  waitMs: { of: ({ responses }) => sum(responses, ({ waitMs }) => waitMs) },
  /** These are over the finished downloads, the second over those with a body. */
  downloadMs: { of: ({ ended }) => sum(ended.downloads, ({ finished, ageMs }) => finished && ageMs) },
  downloadMbps: {
    of: ({ ended }) => sum(ended.downloads, (one) => one.finished && one.bytes > 0 && downloadMbpsOf(one)),
  },
  bodies: { of: ({ ended }) => sum(ended.downloads, ({ finished, bytes }) => finished && bytes > 0) },
  startups: { of: ({ ended }) => ended.startupsMs.length },
  startupMs: { of: ({ ended }) => sum(ended.startupsMs, (ms) => ms) },
  playedMs: ofViewings('playedMs'),
  stalledMs: ofViewings('stalledMs'),
  playedBytes: ofViewings('playedBytes'),
  viewings: { of: ({ viewings }) => viewings.length },
  stalls: {
    of: ({ viewings }) => sum(viewings, ({ stalls }) => stalls ?? 0),
    counter: ['stalls_total', 'Stalls of the players that report by CMCD.'],
    traffic: ['testbed'],
  },
} satisfies Record<string, Count<Part>>;

export type Counts = Record<keyof typeof OF_NETWORK | keyof typeof OF_USERS, number>;
export const COUNTS = Object.entries({ ...OF_NETWORK, ...OF_USERS }) as [keyof Counts, Omit<Count, 'of'>][];

export const isTestbed = (counts?: Counts): boolean => !!counts?.testbedCells;

export function countsOf(value: (name: keyof Counts) => number): Counts {
  return Object.fromEntries(COUNTS.map(([name]) => [name, value(name)])) as Counts;
}

/** Those that are not in the table are 0. */
function countsBy<Of>(table: Partial<Record<keyof Counts, Count<Of>>>, slot: Of): Counts {
  return countsOf((name) => Number(table[name]?.of(slot) ?? 0));
}

export interface CountedGroup {
  counts: Counts;
  usage: Usage;
}

export interface CountedSlot {
  slot: number;
  counts: Counts;
  /** In the order of the population's. */
  groups: CountedGroup[];
  /** Under downloads and video, the traffic service said nothing of it. */
  trafficUnheard?: boolean;
  /** In words, the first broken constraint and the first fault of each of a user's controllers. */
  violation?: string;
  controllerFault?: string;
  placementFault?: string;
}

const FAULTS = new Map([
  ['late', ' was late'],
  ['invalid', "'s answer was invalid"],
]);

export function describeFault({ reason, detail }: PlanFault, who = 'the placement controller'): string {
  return `${who}${FAULTS.get(reason) ?? ' crashed'}: ${detail}`;
}

function countGroups(
  slot: Slot,
  granted: wire.Delivery[],
  usages: Usage[],
  population: Population,
): CountedGroup[] {
  const { groups, groupOf } = population;
  const byGroup = <Item extends { user: string }>(items: Item[]): Item[][] => {
    if (groups.length === 1) return [items];
    const lists = groups.map((): Item[] => []);
    for (const item of items) lists[groupOf(item.user)].push(item);
    return lists;
  };
  const served = byGroup(slot.deliveries);
  const grants = granted === slot.deliveries ? served : byGroup(granted);
  const responses = byGroup(slot.outcomes.flatMap(({ traffic }) => traffic?.downloads ?? []));
  const classed = sum(usages.slice(0, -1), ({ requesters }) => requesters.length);
  return usages.map((usage, group) => {
    // The last group also has the requests of users whom nothing names.
    const isLast = group === groups.length - 1;
    const part: Part = {
      ...groups[group],
      ...usage,
      users: isLast ? Math.max(0, slot.users - classed) : usage.requesters.length,
      deliveries: served[group],
      granted: grants[group],
      responses: responses[group],
    };
    return { counts: countsBy(OF_USERS, part), usage };
  });
}

/** `tracker` has seen the slots before this one. */
export function countSlot(record: SlotRecord, tracker: UserTracker): CountedSlot {
  const [idle, unreported] = [idleIn(record.outcomes), unreportedIn(record.outcomes).length];
  const { usages, mayRepeat } = tracker.next(record, idle);
  const deliveries = deliveriesWith(record, servedMbpsOf, mayRepeat);
  const short = record.outcomes.some((outcome) =>
    deliveriesOf(outcome).some(({ grantedMbps }) => grantedMbps),
  );
  const granted = short ? deliveriesWith(record, grantedMbpsOf, mayRepeat) : deliveries;
  const reported = sum(record.summaries, ({ users }) => users);
  // A cell in fallback has granted users that no summary counts.
  const paced =
    unreported && new Set(record.outcomes.flatMap(({ users }) => users.map(({ user }) => user))).size;
  const known = Math.max(reported, paced) + unreported;
  const users = Math.max(record.requestingUsers, granted.length, known) - idle.size;
  const slot: Slot = {
    ...record,
    users,
    deliveries,
    solved: record.summaries.filter(({ cells }) => cells.length > 0),
    // The bound knows nothing of an unreported user. With only idle ones there is nothing to fall short of.
    proven: unreported === 0 && isProven(record, users === 0 ? idle.size : deliveries.length),
    violations: violationsIn(record.outcomes, mayRepeat),
  };
  const busy = idle.size > 0 ? granted.filter(({ user }) => !idle.has(user)) : granted;
  const groups = countGroups(slot, busy, usages, tracker.population);
  const ofNetwork = countsBy(OF_NETWORK, slot);
  const planFault = placementFaultsIn(record.summaries).at(0);
  const faulty = record.summaries.find(({ controllerFault }) => controllerFault);
  return {
    slot: record.slot,
    counts: countsOf((name) => ofNetwork[name] + sum(groups, ({ counts }) => counts[name])),
    groups,
    trafficUnheard: lacksExperience(record),
    violation: slot.violations[0],
    controllerFault:
      faulty &&
      describeFault({ reason: faulty.controllerFault, detail: faulty.controllerDetail }, 'the controller'),
    placementFault: planFault && describeFault(planFault),
  };
}
