import { columnOf } from '../../../lib/figures/registry.js';
import { sum } from '../../../lib/numeric/sum.js';
import { DISTRIBUTION_NAMES, type Distributions } from './distributions.js';
import { METRICS, type TrialFigures } from './metrics.js';
import type { Faults } from './own-trial.js';
import { type Sweep, valueText } from './plan.js';
import type { Point } from './points.js';
import type { Estimate } from './statistics.js';
import { csvLines, type CsvField } from '../../../lib/runtime/text/csv.js';

/** One policy at one point. */
export interface Row extends Point {
  policy: string;
  trials: { seed: number; figures: TrialFigures; faults?: Faults }[];
  /** Over the trials in which the figure had a value. Absent if it had none. */
  summary: Record<string, Estimate | undefined>;
  /** Pooled over the seeds. */
  distributions?: Distributions;
}

export const ROW_COLUMNS = ['sweep', 'key', 'value', 'variant', 'policy'];

const FAULT_COLUMNS = ['controller_faults', 'placement_faults'];

export const csvNumber = (value?: number): CsvField => value && Number(value.toPrecision(6));

export function rowFields({ sweep, value, variant, policy }: Row): CsvField[] {
  return [sweep.name, sweep.key, typeof value === 'number' ? value : valueText(value), variant, policy];
}

/** Of delivery, then of placement. */
export function faultsIn(trials: Row['trials']): [number, number] {
  return [
    sum(trials, ({ faults }) => faults?.delivery ?? 0),
    sum(trials, ({ faults }) => faults?.placement ?? 0),
  ];
}

/** Only a sweep with a policy of the user's own has columns for faults. */
function ifOwn<T>(rows: Row[]): (fields: T[]) => T[] {
  const own = rows.some(({ trials }) => trials[0]?.faults);
  return (fields) => (own ? fields : []);
}

/** The figures of every sweep, the faults, and last those of this sweep's traffic and classes. */
function inOrder<T>(metrics: string[], of: (metric: string) => T[], faults: T[]): T[] {
  return [
    ...METRICS.flatMap(of),
    ...faults,
    ...metrics.filter((metric) => !METRICS.includes(metric)).flatMap(of),
  ];
}

export function trialsCsv(rows: Row[], metrics = METRICS): string {
  const ofFaults = ifOwn<CsvField>(rows);
  const lines = rows.flatMap((row) =>
    row.trials.map((trial) => [
      ...rowFields(row),
      trial.seed,
      ...inOrder(metrics, (metric) => [csvNumber(trial.figures[metric])], ofFaults(faultsIn([trial]))),
    ]),
  );
  const columns = inOrder(metrics, (metric) => [columnOf(metric)], ofFaults(FAULT_COLUMNS));
  return csvLines([[...ROW_COLUMNS, 'seed', ...columns], ...lines]);
}

export function summaryCsv(rows: Row[], metrics = METRICS): string {
  const ofFaults = ifOwn<CsvField>(rows);
  const lines = rows.map((row) => [
    ...rowFields(row),
    row.trials.length,
    ...inOrder(
      metrics,
      (metric) => [row.summary[metric]?.mean, row.summary[metric]?.margin].map(csvNumber),
      ofFaults(faultsIn(row.trials)),
    ),
  ]);
  const columns = inOrder(
    metrics,
    (metric) => [columnOf(metric), `${columnOf(metric)}_ci95`],
    ofFaults(FAULT_COLUMNS),
  );
  return csvLines([[...ROW_COLUMNS, 'seeds', ...columns], ...lines]);
}

/** The SINR of a request with no blocks is an empty field. */
export function cdfCsv(rows: Row[]): string {
  const linesOf = (row: Row): CsvField[][] =>
    DISTRIBUTION_NAMES.flatMap((name) =>
      (row.distributions?.curve(name) ?? []).map(([value, share]) => [
        ...rowFields(row),
        ...[row.trials.length, name, share, Number.isFinite(value) ? value : undefined],
      ]),
    );
  const heading = csvLines([[...ROW_COLUMNS, 'seeds', 'quantity', 'share', 'at_most']]);
  return heading + rows.map((row) => csvLines(linesOf(row))).join('');
}

/** A small value gets more digits, so that it does not read as 0. */
export function estimateText(estimate?: Estimate): string {
  if (!estimate) return '-';
  const { mean, margin } = estimate;
  const size = Math.max(Math.abs(mean), margin ?? 0);
  const digits =
    size >= 100 ? 1 : size >= 0.01 || size === 0 ? 3 : Math.min(9, 1 - Math.floor(Math.log10(size)));
  return mean.toFixed(digits) + (margin === undefined ? '' : ` ± ${margin.toFixed(digits)}`);
}

/** The figures that people are shown. */
export function tableMetrics(sweep: Sweep, rows: Row[]): string[] {
  // A mean of slots' rates punishes a download that is nearly done, so the traffic's own figures lead.
  const leading = ['smoothShare', 'downloadMbps.p50'].filter((metric) =>
    rows.some(({ summary }) => summary[metric]),
  );
  const plotted = sweep.plots.map(({ metric }) => metric);
  return [...new Set([...(leading.length > 0 ? leading : ['geomeanMbps']), ...plotted])];
}

/** The columns that tell a sweep's points apart. */
export function placeFields(sweep: Sweep, { value, variant }: Pick<Row, 'value' | 'variant'>): string[] {
  return [...(sweep.key === '' ? [] : [valueText(value)]), ...(sweep.variants.length > 1 ? [variant] : [])];
}

export const placeHeadings = (sweep: Sweep): string[] =>
  placeFields(sweep, { value: sweep.key, variant: 'variant' });

/** A heading and a line per row, for people to read. */
export function sweepTable(sweep: Sweep, rows: Row[]): string[][] {
  const metrics = tableMetrics(sweep, rows);
  const ofFaults = ifOwn<string>(rows);
  return [
    [...placeHeadings(sweep), 'policy', ...metrics, ...ofFaults(['faults'])],
    ...rows.map((row) => [
      ...placeFields(sweep, row),
      row.policy,
      ...metrics.map((metric) => estimateText(row.summary[metric])),
      ...ofFaults([String(sum(faultsIn(row.trials), (count) => count))]),
    ]),
  ];
}
