// What is counted in each slot. Counts add up over slots, and every figure is a function of their sums.
import { countedLogMbps } from '../delivery/problem.js';
import type { PlanFault, wire } from '../protocol/messages.js';
import { gapOf, isProven } from './bound-gap.js';
import { idleIn, unreportedIn } from './intakes.js';
import {
  deliveriesOf,
  deliveriesWith,
  grantedMbpsOf,
  repeatsUser,
  servedMbpsOf,
  type SlotRecord,
} from './record.js';
import { violationsIn } from './violations.js';
import { sum } from '../numeric/sum.js';

/** One slot, as the counts see it. */
interface Slot extends SlotRecord {
  /** Everyone with a request. */
  users: number;
  /** One for each served user. */
  deliveries: wire.Delivery[];
  /** One for each granted user, served or not. */
  granted: wire.Delivery[];
  /** The summaries of the zones in which a scheduler solved the slot. */
  solved: wire.Summary[];
  /** The schedulers' bounds cover the whole slot. */
  proven: boolean;
  violations: string[];
  /** On a testbed, the responses that ended. */
  downloads: wire.Download[];
  minRateMbps: number;
}

interface Count {
  of(slot: Slot): number | boolean;
  /** The name and help of its Prometheus counter. */
  counter?: [string, string];
  /** The counter appears only on a testbed. */
  testbed?: true;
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

const overDownloads = (
  of: (download: wire.Download) => number | boolean,
  counter?: Count['counter'],
): Count => ({
  of: ({ downloads }) => sum(downloads, of),
  counter,
  testbed: true,
});

/** One that was cut short has no download time. */
export const downloadMsOf = ({ complete, waitMs, transferMs }: wire.Download): number | undefined =>
  complete ? waitMs + transferMs : undefined;

/** Of all the requests, where those without a rate got nothing. */
export const utilityOf = (mbps: number[], requests: number): number =>
  sum(mbps, countedLogMbps) + (requests - mbps.length) * countedLogMbps(0);

const TABLE = {
  slots: { of: () => 1, counter: ['slots_total', 'Slots that have passed.'] },
  missed: {
    of: ({ summaries, zoneCount }) => summaries.length < zoneCount || summaries.some(({ missed }) => missed),
    counter: ['missed_slots_total', 'Slots whose grants were late, or that went unheard.'],
  },
  violations: {
    of: ({ violations }) => violations.length,
    counter: ['violations_total', 'Broken constraints seen in outcomes.'],
  },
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
    of: ({ deliveries, minRateMbps }) => sum(deliveries, ({ mbps }) => mbps >= minRateMbps * (1 - 1e-9)),
    counter: ['qos_requests_total', 'Requests served at the minimum rate or more.'],
  },
  utility: { of: ({ deliveries, users }) => utilityOf(deliveries.map(servedMbpsOf), users) },
  servedUtility: { of: ({ deliveries }) => sum(deliveries, ({ mbps }) => Math.log(mbps)) },
  grantedUtility: { of: ({ granted, users }) => utilityOf(granted.map(grantedMbpsOf), users) },
  fallbackCells: { of: ({ outcomes }) => sum(outcomes, ({ fallback }) => fallback) },
  solvedSlots: { of: ({ solved }) => solved.length > 0 },
  unproven: { of: ({ proven }) => !proven },
  /** Slots whose bound covers only grants with every cell on. */
  allOn: { of: ({ solved }) => solved.some(({ bands }) => bands.length === 0) },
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
  downloads: overDownloads(() => 1, ['downloads_total', 'Responses of cells to clients that have ended.']),
  hitDownloads: overDownloads(({ hit }) => hit, ['hit_downloads_total', 'Those served from a cache.']),
  completeDownloads: overDownloads(
    ({ complete }) => complete,
    ['complete_downloads_total', 'Those sent to their end.'],
  ),
  sentBytes: overDownloads(
    ({ bytes }) => bytes,
    ['download_bytes_total', 'Body bytes of the downloads that have ended.'],
  ),
  hitBytes: overDownloads(
    ({ hitBytes }) => hitBytes,
    ['hit_download_bytes_total', 'Those that came from a cache.'],
  ),
  waitMs: overDownloads(({ waitMs }) => waitMs),
  downloadMs: overDownloads((download) => downloadMsOf(download) ?? 0),
} satisfies Record<string, Count>;

export type Counts = Record<keyof typeof TABLE, number>;
export const COUNTS = Object.entries(TABLE) as [keyof Counts, Count][];

export const isTestbed = (counts?: Counts): boolean => !!counts?.testbedCells;

export function countsOf(value: (count: Count) => number | boolean): Counts {
  return Object.fromEntries(COUNTS.map(([name, count]) => [name, Number(value(count))])) as Counts;
}

export interface CountedSlot {
  slot: number;
  counts: Counts;
  downloads: wire.Download[];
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

export function countSlot(record: SlotRecord, minRateMbps: number): CountedSlot {
  const mayRepeat = repeatsUser(record.outcomes);
  const deliveries = deliveriesWith(record, servedMbpsOf, mayRepeat);
  const short = record.outcomes.some((outcome) =>
    deliveriesOf(outcome).some(({ grantedMbps }) => grantedMbps),
  );
  const granted = short ? deliveriesWith(record, grantedMbpsOf, mayRepeat) : deliveries;
  const reported = sum(record.summaries, ({ users }) => users);
  const [idle, unreported] = [idleIn(record.outcomes), unreportedIn(record.outcomes).length];
  // A cell in fallback has granted users that no summary counts.
  const paced =
    unreported && new Set(record.outcomes.flatMap(({ users }) => users.map(({ user }) => user))).size;
  const known = Math.max(reported, paced) + unreported;
  const users = Math.max(record.requestingUsers, granted.length, known) - idle.size;
  const slot: Slot = {
    ...record,
    users,
    deliveries,
    granted: idle.size > 0 ? granted.filter(({ user }) => !idle.has(user)) : granted,
    solved: record.summaries.filter(({ cells }) => cells.length > 0),
    // The bound knows nothing of an unreported user. With only idle ones there is nothing to fall short of.
    proven: unreported === 0 && isProven(record, users === 0 ? idle.size : deliveries.length),
    violations: violationsIn(record.outcomes, mayRepeat),
    downloads: record.outcomes.flatMap(({ traffic }) => traffic?.downloads ?? []),
    minRateMbps,
  };
  const planFault = placementFaultsIn(record.summaries).at(0);
  const faulty = record.summaries.find(({ controllerFault }) => controllerFault);
  return {
    slot: record.slot,
    counts: countsOf(({ of }) => of(slot)),
    downloads: slot.downloads,
    violation: slot.violations[0],
    controllerFault:
      faulty &&
      describeFault({ reason: faulty.controllerFault, detail: faulty.controllerDetail }, 'the controller'),
    placementFault: planFault && describeFault(planFault),
  };
}
