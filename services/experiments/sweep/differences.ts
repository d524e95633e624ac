// Who won. Policies meet the same users at one seed, so they are compared seed by seed.
import { columnOf } from '../../../lib/figures/registry.js';
import { sum } from '../../../lib/numeric/sum.js';
import { csvLines } from '../../../lib/runtime/text/csv.js';
import { groupBy } from './grouping.js';
import { betterOf } from './metrics.js';
import { estimate, pValue, type Estimate } from './statistics.js';
import { csvNumber, ROW_COLUMNS, rowFields, type Row } from './tables.js';

/** One policy's figure less another's, over the seeds at which both have a value. */
export interface Difference extends Estimate {
  row: Row;
  against: Row;
  metric: string;
  seeds: number;
  /** Seeds at which `row` did better, and worse. */
  won: number;
  lost: number;
  /** As a share of the other's mean. Absent if that is 0, or a logarithm. */
  relative?: number;
  p?: number;
  verdict: 'better' | 'worse' | 'not clear' | 'same' | 'one seed';
}

/** Sums taken in another order differ by less than this share. */
const ROUNDING = 1e-9;

const signOf = (metric: string): number => (betterOf(metric) === 'lower' ? -1 : 1);

export function difference(row: Row, against: Row, metric: string): Difference | undefined {
  const pairs = row.trials.flatMap(({ figures }, seedIndex) => {
    const [own, other] = [figures[metric], against.trials[seedIndex].figures[metric]];
    if (own === undefined || other === undefined) return [];
    return { other, gap: Math.abs(own - other) <= ROUNDING * Math.abs(other) ? 0 : own - other };
  });
  const seeds = pairs.length;
  if (seeds === 0) return undefined;
  const { mean, margin } = estimate(pairs.map(({ gap }) => gap));
  const sign = signOf(metric);
  const [won, lost] = [sign, -sign].map((way) => sum(pairs, ({ gap }) => way * gap > 0));
  const otherMean = sum(pairs, ({ other }) => other) / seeds;
  const relative = otherMean > 0 && !metric.startsWith('utility') ? mean / otherMean : undefined;
  const verdictOf = (): Difference['verdict'] => {
    if (margin === undefined) return 'one seed';
    if (won + lost === 0) return 'same';
    if (Math.abs(mean) <= margin) return 'not clear';
    return sign * mean > 0 ? 'better' : 'worse';
  };
  const p = pValue({ mean, margin }, seeds);
  return { row, against, metric, seeds, mean, margin, won, lost, relative, p, verdict: verdictOf() };
}

/** The policies' rows at each point. */
export function byPoint(rows: Row[]): Row[][] {
  return groupBy(rows, ({ sweep }) => sweep).flatMap((own) =>
    groupBy(own, ({ scenario, value, variant }) => JSON.stringify([scenario, value, variant])),
  );
}

/**
 * The policy with the best mean at a point against each other one. The first is its closest rival: one that it
 * does not clearly beat, if there is any. So it has won if that first verdict is `better`.
 */
export function leadsAt(point: Row[], metric: string): Difference[] {
  const merit = ({ summary }: Row): number => signOf(metric) * summary[metric]!.mean;
  const [best, ...others] = point
    .filter(({ summary }) => summary[metric])
    .sort((a, b) => merit(b) - merit(a));
  const beaten = ({ verdict }: Difference): number => Number(verdict === 'better');
  return others
    .flatMap((other) => difference(best, other, metric) ?? [])
    .sort((a, b) => beaten(a) - beaten(b));
}

/** Every pair of policies at every point, in every figure. */
function allDifferences(rows: Row[], metrics: string[]): Difference[] {
  return byPoint(rows).flatMap((point) =>
    point.flatMap((row, index) =>
      point
        .slice(index + 1)
        .flatMap((against) => metrics.flatMap((metric) => difference(row, against, metric) ?? [])),
    ),
  );
}

export function differencesCsv(rows: Row[], metrics: string[]): string {
  const columns =
    'seeds,against,metric,better,difference,difference_ci95,relative,p,seeds_won,seeds_lost,verdict';
  const lines = allDifferences(rows, metrics).map((gap) => [
    ...rowFields(gap.row),
    ...[gap.seeds, gap.against.policy, columnOf(gap.metric), betterOf(gap.metric)],
    ...[gap.mean, gap.margin, gap.relative, gap.p].map(csvNumber),
    ...[gap.won, gap.lost, gap.verdict],
  ]);
  return csvLines([[...ROW_COLUMNS, ...columns.split(',')], ...lines]);
}
