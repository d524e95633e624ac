// Every figure, defined once. Add new ones at the end, since CSV columns come in this order.
import { BYTES_PER_MBPS_MS } from '../model/traffic.js';
import {
  appliesTo,
  isOfUsers,
  splitFigure,
  type FigureKey,
  type TrafficKind,
} from '../scenario/schema/figure-names.js';
import type { Counts } from './counts.js';
import { kindsOf, type Population } from './population.js';
import { fairnessOf, openDownloadsOf, p5MbpsOf, smoothShareOf, type Tally } from './tally.js';
import { downloadMbpsOf, downloadMsOf, type Waits } from './waits.js';

export type { FigureKey };

/** `result` is the JSON and expectations, `summary` the printed table, `console` its page and metrics. */
export type Outlet = 'result' | 'summary' | 'csv' | 'sweep' | 'console';

export interface Figure {
  label: string;
  unit: 'Mbit/s' | 'ln Mbit/s' | 'share' | 'count' | 'ms' | 'index' | 'a minute';
  /** For plots and verdicts: the figure in full if its label is too brief, and its unit likewise. */
  words?: string;
  unitWords?: string;
  /** Which way a policy wins. */
  better?: 'higher' | 'lower';
  /** Of one slot or of many. It is not finite where it has no meaning, such as a share of no users. */
  of?(counts: Counts): number;
  /** In place of `of`, where counts are not enough. */
  over?(tallies: Tally[], counts: Counts): number;
  /** A result gives these in the figure's place. */
  parts?: Record<string, keyof Counts>;
  /** Or it gives these percentiles, and `of` is the mean. They are over `samples`, or else over slots. */
  percentiles?: number[];
  samples?(waits: Waits): [value: number, times: number][];
  /** Where it appears, if not everywhere. */
  only?: Outlet[];
  /** Its CSV column and Prometheus gauge, if not its name in snake case. */
  column?: string;
  gauge?: string;
  /** Its chart in the console: another label, where the axis ends, or a second figure to draw. */
  chart?: { label?: string; top?: number; against?: { figure: string; label: string } } | false;
  /** The console shows it as unknown while this count is 0. */
  needs?: keyof Counts;
}

export const FIGURES: Record<FigureKey, Figure> = {
  geomeanMbps: {
    label: 'Geometric-mean rate',
    unit: 'Mbit/s',
    better: 'higher',
    chart: { label: 'Rate (geometric mean)', against: { figure: 'grantedGeomeanMbps', label: 'granted' } },
    of: (c) => Math.exp(c.utility / c.users),
    only: ['result', 'csv', 'sweep', 'console'],
    gauge: 'geomean_rate_bytes_per_second',
  },
  qosShare: {
    label: 'At minimum rate',
    unit: 'share',
    unitWords: 'share of requests',
    better: 'higher',
    chart: { label: 'QoS: users at {minRateMbps} Mbit/s', top: 1 },
    of: (c) => c.atMinRate / c.users,
    gauge: 'qos_ratio',
  },
  hitRatio: {
    label: 'Cache hits',
    unit: 'share',
    unitWords: 'share of requests',
    better: 'higher',
    chart: { label: 'Hit ratio in the slot', top: 1 },
    of: (c) => c.hits / c.users,
  },
  unservedShare: {
    label: 'Unserved',
    unit: 'share',
    unitWords: 'share of requests',
    better: 'lower',
    of: (c) => (c.users - c.served) / c.users,
    only: ['result', 'summary', 'csv', 'sweep'],
  },
  boundGap: {
    label: 'Gap to the bound',
    unit: 'share',
    chart: { label: 'Distance to upper bound' },
    // Without a proof, all that is known of a slot is that it lost no more than everything.
    of: (c) => (c.boundGap + c.unproven) / (c.bounded + c.unproven),
    only: ['result', 'csv', 'console'],
    gauge: 'bound_gap_ratio',
  },
  missedSlots: {
    label: 'Missed slots',
    unit: 'count',
    of: (c) => c.missed,
    only: ['result', 'csv'],
    column: 'missed',
  },
  violations: { label: 'Violations', unit: 'count', of: (c) => c.violations, only: ['result', 'csv'] },
  fallbackCellSlots: {
    label: 'Cells in fallback',
    unit: 'count',
    of: (c) => c.fallbackCells,
    only: ['result', 'csv'],
    column: 'fallback_cells',
  },
  loopMs: {
    label: 'Loop',
    unit: 'ms',
    chart: { label: 'Loop time, of a {slotMs} ms slot' },
    of: (c) => c.loopMs / c.solvedSlots,
    percentiles: [50, 99],
    only: ['result', 'summary', 'csv', 'console'],
  },
  solveMs: {
    label: 'Solve',
    unit: 'ms',
    chart: false,
    of: (c) => c.solveMs / c.solvedSlots,
    percentiles: [50, 99],
    only: ['result', 'summary', 'csv', 'console'],
  },
  controllerFaults: {
    label: 'Controller',
    unit: 'count',
    of: (c) => c.late + c.invalid + c.crashed,
    parts: { late: 'late', invalid: 'invalid', crashed: 'crashed' },
    only: ['result', 'csv'],
  },
  utility: {
    label: 'Utility per slot',
    unit: 'ln Mbit/s',
    better: 'higher',
    of: (c) => c.utility / c.slots,
    only: ['sweep'],
  },
  utilityPerUser: {
    label: 'Utility per user',
    unit: 'ln Mbit/s',
    better: 'higher',
    of: (c) => c.utility / c.users,
    only: ['sweep'],
  },
  grantedGeomeanMbps: {
    label: 'Granted rate',
    unit: 'Mbit/s',
    better: 'higher',
    chart: false,
    of: (c) => Math.exp(c.grantedUtility / c.users),
    only: ['result', 'csv', 'sweep', 'console'],
    gauge: 'granted_geomean_rate_bytes_per_second',
  },
  unprovenSlots: { label: 'Slots without a proof', unit: 'count', of: (c) => c.unproven, only: ['result'] },
  placementFaults: {
    label: 'Placement',
    unit: 'count',
    of: (c) => c.faultyPlans,
    parts: { late: 'latePlans', invalid: 'invalidPlans', crashed: 'crashedPlans' },
    only: ['result'],
  },
  servedGeomeanMbps: {
    label: 'Rate of the served',
    unit: 'Mbit/s',
    better: 'higher',
    chart: false,
    needs: 'served',
    of: (c) => (c.served > 0 ? Math.exp(c.servedUtility / c.served) : 0 / c.users),
    only: ['result', 'csv', 'sweep', 'console'],
    gauge: 'served_geomean_rate_bytes_per_second',
  },
  p5Mbps: {
    label: 'Slowest 5%',
    unit: 'Mbit/s',
    words: '5th-percentile user rate',
    better: 'higher',
    chart: { label: 'Slowest 5% of users, so far' },
    over: p5MbpsOf,
    gauge: 'p5_rate_bytes_per_second',
  },
  fairness: {
    label: 'Fairness',
    unit: 'index',
    unitWords: "Jain's index",
    better: 'higher',
    chart: { label: 'Fairness, so far', top: 1 },
    over: fairnessOf,
    gauge: 'fairness_ratio',
  },
  handoversPerMinute: {
    label: 'Handovers each',
    unit: 'a minute',
    words: 'Handovers',
    unitWords: 'per user and minute',
    better: 'lower',
    chart: { label: 'Handovers per user, so far' },
    of: (c) => c.handovers / c.userMinutes,
    gauge: 'user_handovers_per_second',
  },
  smoothShare: {
    label: 'Smooth viewers',
    unit: 'share',
    unitWords: 'share of viewers',
    better: 'higher',
    chart: { label: 'Smooth viewers, so far', top: 1 },
    over: smoothShareOf,
    gauge: 'smooth_ratio',
  },
  stallRatio: {
    label: 'Time stalled',
    unit: 'share',
    unitWords: 'share of viewing time',
    better: 'lower',
    chart: { label: 'Time stalled, so far' },
    of: (c) => c.stalledMs / (c.playedMs + c.stalledMs),
  },
  startupMs: {
    label: 'Start-up',
    unit: 'ms',
    better: 'lower',
    chart: { label: 'Median start-up, so far', against: { figure: 'startupMs.p95', label: 'p95' } },
    of: (c) => c.startupMs / c.startups,
    percentiles: [50, 95],
    samples: ({ startupsMs }) => startupsMs.map((ms) => [ms, 1]),
    gauge: 'startup_time_seconds',
  },
  videoMbps: {
    label: 'Bitrate played',
    unit: 'Mbit/s',
    better: 'higher',
    chart: { label: 'Bitrate played, so far' },
    of: (c) => c.playedBytes / (c.playedMs * BYTES_PER_MBPS_MS),
  },
  downloads: {
    label: 'Downloads',
    unit: 'count',
    words: 'Finished downloads',
    better: 'higher',
    chart: false,
    of: (c) => c.finishedDownloads,
    gauge: 'finished_downloads',
  },
  unfinishedDownloads: {
    label: 'Unfinished',
    unit: 'count',
    words: 'Unfinished downloads',
    better: 'lower',
    chart: { label: 'Unfinished downloads' },
    over: (tallies, c) => c.abandonedDownloads + openDownloadsOf(tallies),
  },
  downloadMbps: {
    label: 'Download speed',
    unit: 'Mbit/s',
    better: 'higher',
    chart: { label: 'Median download speed, so far', against: { figure: 'downloadMbps.p5', label: 'p5' } },
    of: (c) => c.downloadMbps / c.bodies,
    percentiles: [5, 50],
    // A response with no body has no speed.
    samples: ({ downloads }) =>
      downloads.filter(({ bytes }) => bytes > 0).map((one) => [downloadMbpsOf(one), one.files]),
    gauge: 'download_speed_bytes_per_second',
  },
  downloadMs: {
    label: 'Download time',
    unit: 'ms',
    better: 'lower',
    chart: { label: 'Median download time, so far', against: { figure: 'downloadMs.p95', label: 'p95' } },
    of: (c) => c.downloadMs / c.finishedDownloads,
    percentiles: [50, 95, 99],
    samples: ({ downloads }) => downloads.map((one) => [downloadMsOf(one), one.files]),
    gauge: 'download_time_seconds',
  },
  waitMs: {
    label: 'Wait',
    unit: 'ms',
    better: 'lower',
    chart: false,
    of: (c) => c.waitMs / c.responses,
    percentiles: [50, 99],
    samples: ({ downloads }) =>
      downloads.flatMap(({ waitMs }) => (waitMs === undefined ? [] : [[waitMs, 1]])),
    gauge: 'wait_time_seconds',
  },
  requestHitRatio: {
    label: 'Hits by request',
    unit: 'share',
    words: 'Cache hits',
    unitWords: 'share of responses',
    better: 'higher',
    chart: { label: 'Hits by request, so far', top: 1 },
    of: (c) => c.hitResponses / c.responses,
  },
  byteHitRatio: {
    label: 'Hits by byte',
    unit: 'share',
    words: 'Cache hits',
    unitWords: 'share of bytes',
    better: 'higher',
    chart: { label: 'Hits by byte, so far', top: 1 },
    of: (c) => c.hitBytes / c.sentBytes,
  },
};

/** With no traffic given, those that every run has and that counts alone decide. */
export function figuresIn(outlet: Outlet, kinds: readonly TrafficKind[] = []): FigureKey[] {
  return (Object.keys(FIGURES) as FigureKey[]).filter(
    (key) => (FIGURES[key].only?.includes(outlet) ?? true) && appliesTo(key, kinds),
  );
}

/** Only downloads, video or a testbed have it. Summaries lead with these. */
export const isOfTraffic = (key: FigureKey): boolean => !appliesTo(key, ['saturated']);

/** A figure's name, or those of its percentiles. */
export const namesOf = (key: FigureKey): string[] =>
  FIGURES[key].percentiles?.map((percent) => `${key}.p${percent}`) ?? [key];

/** Each class's figures, as in `classes.gold.smoothShare`. */
export function classFiguresIn(outlet: Outlet, { groups }: Pick<Population, 'groups'>): string[] {
  return groups.flatMap((group) =>
    group.name
      ? figuresIn(outlet, kindsOf(group))
          .filter(isOfUsers)
          .map((key) => `classes.${group.name}.${key}`)
      : [],
  );
}

/** The same for a figure that may be a class's. */
export function pathsOf(path: string): string[] {
  const { key } = splitFigure(path);
  return namesOf(key).map((name) => path + name.slice(key.length));
}

export function snakeCase(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** A class's name stays as it was written. */
export function columnOf(path: string): string {
  const { className, key, part } = splitFigure(path);
  const column = (FIGURES[key].column ?? snakeCase(key)) + (part ? `_${part}` : '');
  return className ? `classes.${className}.${column}` : column;
}

/** What counts alone say of a figure, so a percentile is the mean. Undefined where it has no meaning. */
export function valueOf(name: string, counts: Counts): number | undefined {
  const [key, part] = name.split('.') as [FigureKey, string | undefined];
  const { parts, of } = FIGURES[key];
  const value = part && parts ? counts[parts[part]] : of?.(counts);
  return Number.isFinite(value) ? value : undefined;
}
