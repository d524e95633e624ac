import { columnOf } from '../../../lib/figures/registry.js';
import { sum } from '../../../lib/numeric/sum.js';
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
}

const ROW_COLUMNS = ['sweep', 'key', 'value', 'variant', 'policy'];

const FAULT_COLUMNS = ['controller_faults', 'placement_faults'];

const csvNumber = (value?: number): CsvField => value && Number(value.toPrecision(6));

function rowFields({ sweep, value, variant, policy }: Row): CsvField[] {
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

export function estimateText(estimate?: Estimate): string {
  if (!estimate) return '-';
  const { mean, margin } = estimate;
  const digits = Math.abs(mean) >= 100 ? 1 : 3;
  return mean.toFixed(digits) + (margin === undefined ? '' : ` ± ${margin.toFixed(digits)}`);
}

/** A heading and a line per row, for people to read. */
export function sweepTable(sweep: Sweep, rows: Row[]): string[][] {
  // A mean of slots' rates punishes a download that is nearly done, so the traffic's own figures lead.
  const leading = ['smoothShare', 'downloadMbps.p50'].filter((metric) =>
    rows.some(({ summary }) => summary[metric]),
  );
  const plotted = sweep.plots.map(({ metric }) => metric);
  const metrics = [...new Set([...(leading.length > 0 ? leading : ['geomeanMbps']), ...plotted])];
  const ofFaults = ifOwn<string>(rows);
  const line = (value: string, variant: string, ...rest: string[]): string[] => [
    ...(sweep.key === '' ? [] : [value]),
    ...(sweep.variants.length > 1 ? [variant] : []),
    ...rest,
  ];
  return [
    line(sweep.key, 'variant', 'policy', ...metrics, ...ofFaults(['faults'])),
    ...rows.map(({ value, variant, policy, summary, trials }) =>
      line(
        valueText(value),
        variant,
        policy,
        ...metrics.map((metric) => estimateText(summary[metric])),
        ...ofFaults([String(sum(faultsIn(trials), (count) => count))]),
      ),
    ),
  ];
}
