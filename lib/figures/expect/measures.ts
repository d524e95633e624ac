// For each figure, what tells its users and cells apart.
import { countedLogMbps } from '../../delivery/problem.js';
import { BYTES_PER_MBPS_MS } from '../../model/traffic.js';
import type { wire } from '../../protocol/messages.js';
import type { FigureKey } from '../../scenario/schema/figure-names.js';
import { isAtMinRate } from '../counts.js';
import { idleIn } from '../intakes.js';
import type { Population } from '../population.js';
import { deliveriesOf, fallbackLast, grantedMbpsOf, type SlotRecord } from '../record.js';
import { violationsIn } from '../violations.js';
import { addEnded, addOpen, downloadMbpsOf, noWaits, Responses, type Download } from '../waits.js';

/** One slot's word on a user, on a cell, or on a user at a cell. */
export interface Sample {
  user?: string;
  cell?: string;
  amount: number;
  /** What it counts for in a mean. 1 if absent. */
  weight?: number;
  /** Of a request: what it received. */
  mbps?: number;
}

export interface Measure {
  /** Reads on from "worst users by". */
  name: string;
  samples(record: SlotRecord, population: Population): Sample[];
  /** How the amounts of several samples combine. The weighted mean if absent. */
  over?: 'geomean' | 'sum' | 'most' | 'changes of cell';
  /** It rises as its figure falls. */
  inverse?: boolean;
}

interface Request {
  user: string;
  cell?: string;
  delivery?: wire.Delivery;
}

/** Several expectations may ask for one slot's. */
const requestsBySlot = new WeakMap<SlotRecord, Request[]>();

function requestsIn(record: SlotRecord): Request[] {
  const known = requestsBySlot.get(record);
  if (known) return known;
  const requests = new Map<string, Request>();
  for (const outcome of fallbackLast(record))
    for (const delivery of deliveriesOf(outcome)) {
      const { user } = delivery;
      if (!requests.get(user)?.delivery!.mbps) requests.set(user, { user, cell: outcome.cell, delivery });
    }
  for (const user of record.ungranted ?? []) if (!requests.has(user)) requests.set(user, { user });
  for (const user of idleIn(record.outcomes)) requests.delete(user);
  requestsBySlot.set(record, [...requests.values()]);
  return requestsBySlot.get(record)!;
}

const ofRequests =
  (amount: (delivery: wire.Delivery, population: Population) => number | boolean, unserved = 0) =>
  (record: SlotRecord, population: Population): Sample[] =>
    requestsIn(record).map(({ user, cell, delivery }) => ({
      user,
      cell,
      amount: delivery ? Number(amount(delivery, population)) : unserved,
      mbps: delivery?.mbps ?? 0,
    }));

const ofServed =
  (samples: Measure['samples']): Measure['samples'] =>
  (record, population) =>
    samples(record, population).filter(({ mbps }) => mbps);

const usersIn = ({ experiences = [], playbacks = [] }: SlotRecord): wire.UserExperience[] =>
  [...experiences, ...playbacks].flatMap(({ users }) => users);

const ofViewers =
  (sample: (viewing: wire.Viewing) => Pick<Sample, 'amount' | 'weight'>) =>
  (record: SlotRecord): Sample[] =>
    usersIn(record).flatMap(({ user, viewing }) => (viewing ? { user, ...sample(viewing) } : []));

/** Those that ended in the slot, and those that go on. */
function downloadsIn(record: SlotRecord): (Download & { user: string })[] {
  const { ended, open } = new Responses().next(record);
  const emulated = usersIn(record).flatMap((experience) => {
    const waits = noWaits();
    addEnded(waits, experience);
    addOpen(waits, experience);
    return waits.downloads.map((download) => ({ ...download, user: experience.user }));
  });
  return [...ended, ...open, ...emulated];
}

const ofDownloads =
  (amount: (download: Download) => number | undefined) =>
  (record: SlotRecord): Sample[] =>
    downloadsIn(record).flatMap((download) => {
      const value = amount(download);
      return value === undefined ? [] : { user: download.user, amount: value };
    });

const ofCells =
  (amount: (outcome: wire.Outcome) => number | boolean) =>
  ({ outcomes }: SlotRecord): Sample[] =>
    outcomes.map((outcome) => ({ cell: outcome.cell, amount: Number(amount(outcome)) }));

function byteHits({ outcomes }: SlotRecord): Sample[] {
  return outcomes.flatMap(({ cell, users, traffic }) =>
    [
      ...users.map(({ user, bytes, hit }) => ({ user, bytes, hitBytes: hit ? bytes : 0 })),
      ...(traffic?.downloads ?? []),
    ].flatMap(({ user, bytes, hitBytes }) => (bytes ? { user, cell, amount: hitBytes, weight: bytes } : [])),
  );
}

const logMbps = ofRequests(({ mbps }) => countedLogMbps(mbps), countedLogMbps(0));
const MEAN_RATE: Measure = { name: 'mean Mbit/s', samples: ofRequests(({ mbps }) => mbps) };
const BYTE_HITS: Measure = { name: 'byteHitRatio', samples: byteHits };
const STALLS: Measure = {
  name: 'stallRatio',
  samples: ofViewers(({ stalledMs, playedMs }) => ({ amount: stalledMs, weight: stalledMs + playedMs })),
};
const LONGEST_DOWNLOAD: Measure = {
  name: 'longest download in ms',
  samples: ofDownloads(({ ageMs }) => ageMs),
  over: 'most',
};

/** A measure with its figure's name is that figure, of one user or cell. The others are of schedulers. */
export const MEASURES: Partial<Record<FigureKey, Measure>> = {
  geomeanMbps: { name: 'geomeanMbps', samples: logMbps, over: 'geomean' },
  servedGeomeanMbps: {
    name: 'servedGeomeanMbps',
    samples: ofServed(ofRequests(({ mbps }) => Math.log(mbps))),
    over: 'geomean',
  },
  grantedGeomeanMbps: {
    name: 'grantedGeomeanMbps',
    samples: ofRequests((delivery) => countedLogMbps(grantedMbpsOf(delivery)), countedLogMbps(0)),
    over: 'geomean',
  },
  qosShare: {
    name: 'qosShare',
    samples: ofRequests(
      (delivery, { groups, groupOf }) =>
        delivery.mbps > 0 && isAtMinRate(delivery, groups[groupOf(delivery.user)].minRateMbps),
    ),
  },
  hitRatio: { name: 'hitRatio', samples: ofRequests(({ hit, mbps }) => hit && mbps > 0) },
  unservedShare: { name: 'unservedShare', samples: ofRequests(({ mbps }) => !(mbps > 0), 1) },
  p5Mbps: MEAN_RATE,
  fairness: MEAN_RATE,
  handoversPerMinute: {
    name: 'handovers',
    samples: ofServed(MEAN_RATE.samples),
    over: 'changes of cell',
  },
  violations: {
    name: 'violations',
    samples: ofCells((outcome) => violationsIn([outcome]).length),
    over: 'sum',
  },
  fallbackCellSlots: { name: 'slots in fallback', samples: ofCells(({ fallback }) => fallback), over: 'sum' },
  requestHitRatio: BYTE_HITS,
  byteHitRatio: BYTE_HITS,
  downloads: { ...LONGEST_DOWNLOAD, inverse: true },
  unfinishedDownloads: LONGEST_DOWNLOAD,
  downloadMs: LONGEST_DOWNLOAD,
  downloadMbps: {
    name: 'mean download Mbit/s',
    samples: ofDownloads((one) => (one.bytes > 0 && one.ageMs > 0 ? downloadMbpsOf(one) : undefined)),
  },
  waitMs: { name: 'longest wait in ms', samples: ofDownloads(({ waitMs }) => waitMs), over: 'most' },
  smoothShare: { ...STALLS, inverse: true },
  stallRatio: STALLS,
  startupMs: {
    name: 'longest start-up in ms',
    samples: ofViewers(({ startupMs }) => ({ amount: startupMs ?? 0 })),
    over: 'most',
  },
  videoMbps: {
    name: 'videoMbps',
    samples: ofViewers(({ playedBytes, playedMs }) => ({
      amount: playedBytes / BYTES_PER_MBPS_MS,
      weight: playedMs,
    })),
  },
};
