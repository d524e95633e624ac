// Every figure, defined once. Add new ones at the end, since CSV columns come in this order.
import type { wire } from '../protocol/messages.js';
import type { FigureName } from '../scenario/schema/figure-names.js';
import { downloadMsOf, type Counts } from './counts.js';

/** `result` is the JSON and expectations, `summary` the printed table, `console` its page and metrics. */
export type Outlet = 'result' | 'summary' | 'csv' | 'sweep' | 'console';

export interface Figure {
  label: string;
  unit: 'Mbit/s' | 'ln Mbit/s' | 'share' | 'count' | 'ms';
  /** Of one slot or of many. It is not finite where it has no meaning, such as a share of no users. */
  of(counts: Counts): number;
  /** A result gives these in the figure's place. One in `ms` has the parts p50 and p99. */
  parts?: Record<string, keyof Counts>;
  /** Where it appears, if not everywhere. */
  only?: Outlet[];
  /** It is of real downloads, so it appears only on a testbed. The console adds it up over the run. */
  testbed?: true;
  /** A time whose percentiles are over downloads, and not over slots. */
  ofDownload?(download: wire.Download): number | undefined;
  /** Its CSV column and Prometheus gauge, if not its name in snake case. */
  column?: string;
  gauge?: string;
  /** Its chart in the console: another label, where the axis ends, or a second figure to draw. */
  chart?: { label?: string; top?: number; against?: { figure: FigureKey; label: string } } | false;
  /** The console shows it as unknown while this count is 0. */
  needs?: keyof Counts;
}

type Stem<Name> = Name extends `${infer Before}.${string}` ? Before : Name;
export type FigureKey = Stem<FigureName> | 'utility' | 'utilityPerUser';

const OF_DOWNLOADS: Partial<Figure> = { testbed: true, only: ['result', 'summary', 'console'] };

export const FIGURES: Record<FigureKey, Figure> = {
  geomeanMbps: {
    label: 'Geometric-mean rate',
    unit: 'Mbit/s',
    chart: { label: 'Rate (geometric mean)', against: { figure: 'grantedGeomeanMbps', label: 'granted' } },
    of: (c) => Math.exp(c.utility / c.users),
    only: ['result', 'csv', 'sweep', 'console'],
    gauge: 'geomean_rate_bytes_per_second',
  },
  qosShare: {
    label: 'At minimum rate',
    unit: 'share',
    chart: { label: 'QoS: users at {minRateMbps} Mbit/s', top: 1 },
    of: (c) => c.atMinRate / c.users,
    gauge: 'qos_ratio',
  },
  hitRatio: {
    label: 'Cache hits',
    unit: 'share',
    chart: { label: 'Hit ratio in the slot', top: 1 },
    of: (c) => c.hits / c.users,
  },
  unservedShare: {
    label: 'Unserved',
    unit: 'share',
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
    only: ['result', 'summary', 'csv', 'console'],
  },
  solveMs: {
    label: 'Solve',
    unit: 'ms',
    chart: false,
    of: (c) => c.solveMs / c.solvedSlots,
    only: ['result', 'summary', 'csv', 'console'],
  },
  controllerFaults: {
    label: 'Controller',
    unit: 'count',
    of: (c) => c.late + c.invalid + c.crashed,
    parts: { late: 'late', invalid: 'invalid', crashed: 'crashed' },
    only: ['result', 'csv'],
  },
  utility: { label: 'Utility per slot', unit: 'ln Mbit/s', of: (c) => c.utility / c.slots, only: ['sweep'] },
  utilityPerUser: {
    label: 'Utility per user',
    unit: 'ln Mbit/s',
    of: (c) => c.utility / c.users,
    only: ['sweep'],
  },
  grantedGeomeanMbps: {
    label: 'Granted rate',
    unit: 'Mbit/s',
    chart: false,
    of: (c) => Math.exp(c.grantedUtility / c.users),
    only: ['result', 'csv', 'sweep', 'console'],
    gauge: 'granted_geomean_rate_bytes_per_second',
  },
  unprovenSlots: { label: 'Slots without a proof', unit: 'count', of: (c) => c.unproven, only: ['result'] },
  downloads: {
    label: 'Downloads',
    unit: 'count',
    of: (c) => c.downloads,
    testbed: true,
    only: ['result', 'summary'],
  },
  requestHitRatio: {
    label: 'Hits by request',
    unit: 'share',
    chart: { label: 'Hits by request, so far', top: 1 },
    of: (c) => c.hitDownloads / c.downloads,
    ...OF_DOWNLOADS,
  },
  byteHitRatio: {
    label: 'Hits by byte',
    unit: 'share',
    chart: { label: 'Hits by byte, so far', top: 1 },
    of: (c) => c.hitBytes / c.sentBytes,
    ...OF_DOWNLOADS,
  },
  waitMs: {
    label: 'Wait',
    unit: 'ms',
    chart: false,
    of: (c) => c.waitMs / c.downloads,
    ofDownload: ({ waitMs }) => waitMs,
    ...OF_DOWNLOADS,
  },
  downloadMs: {
    label: 'Download time',
    unit: 'ms',
    chart: { label: 'Mean download time', against: { figure: 'waitMs', label: 'waiting' } },
    of: (c) => c.downloadMs / c.completeDownloads,
    ofDownload: downloadMsOf,
    ...OF_DOWNLOADS,
  },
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
    chart: false,
    needs: 'served',
    of: (c) => (c.served > 0 ? Math.exp(c.servedUtility / c.served) : 0 / c.users),
    only: ['result', 'csv', 'sweep', 'console'],
    gauge: 'served_geomean_rate_bytes_per_second',
  },
};

export function figuresIn(outlet: Outlet, testbed = false): FigureKey[] {
  return (Object.keys(FIGURES) as FigureKey[]).filter(
    (key) => (FIGURES[key].only?.includes(outlet) ?? true) && (testbed || !FIGURES[key].testbed),
  );
}

/** What one slot adds to the spread of a figure in `ms`. */
export function timesOf(key: FigureKey, counts: Counts, downloads: wire.Download[]): number[] {
  const { ofDownload } = FIGURES[key];
  return (ofDownload ? downloads.map(ofDownload) : [valueOf(key, counts)]).filter((ms) => ms !== undefined);
}

export function snakeCase(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

export const columnOf = (key: FigureKey): string => FIGURES[key].column ?? snakeCase(key);

/** Undefined where the figure has no meaning. A percentile of one slot is that slot's time. */
export function valueOf(name: FigureName | FigureKey, counts: Counts): number | undefined {
  const [key, part] = name.split('.') as [FigureKey, string | undefined];
  const { parts, of } = FIGURES[key];
  const value = part && parts ? counts[parts[part]] : of(counts);
  return Number.isFinite(value) ? value : undefined;
}
