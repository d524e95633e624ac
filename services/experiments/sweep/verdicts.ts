// Paired differences in words, for the terminal and the report.
import { counted } from '../../../lib/runtime/text/phrases.js';
import { byPoint, leadsAt, type Difference } from './differences.js';
import { groupBy } from './grouping.js';
import { betterOf, figureWords, unitOf } from './metrics.js';
import { valueText, type Sweep } from './plan.js';
import { estimateText, placeFields, placeHeadings, tableMetrics, type Row } from './tables.js';

const VERDICTS: Record<Difference['verdict'], string> = {
  better: 'clear',
  worse: 'behind on the seeds that both have',
  'not clear': 'not clear',
  same: 'the same on every seed',
  'one seed': 'one seed: may be chance',
};

export function directionText(metric: string): string {
  const better = betterOf(metric);
  return better ? `${better} is better` : '';
}

function gapText(gap: Difference): string {
  const { mean, relative } = gap;
  const plus = mean > 0 ? '+' : '';
  const percent = relative ? ` (${plus}${(100 * relative).toFixed(1)}%)` : '';
  return plus + estimateText(gap) + percent;
}

const pText = (p?: number): string => (p === undefined ? '-' : p < 0.001 ? '<0.001' : p.toFixed(3));

const LIST = new Intl.ListFormat('en-GB');
const HEADINGS = ['best', 'against', 'verdict', 'difference', 'seeds won', 'p'];

const fieldsOf = (gap: Difference): string[] => [
  ...[gap.row.policy, gap.against.policy, VERDICTS[gap.verdict], gapText(gap)],
  ...[`${gap.won} of ${gap.seeds}`, pText(gap.p)],
];

const closestLeads = (rows: Row[], metric: string): Difference[] =>
  byPoint(rows).flatMap((point) => leadsAt(point, metric).slice(0, 1));

/** The best policy at each point against every other one. */
export function leadTable(sweep: Sweep, rows: Row[], metric: string): string[][] {
  const leads = byPoint(rows).flatMap((point) => leadsAt(point, metric));
  return [
    [...placeHeadings(sweep), ...HEADINGS],
    ...leads.map((gap) => [...placeFields(sweep, gap.row), ...fieldsOf(gap)]),
  ];
}

/** In each figure and at each point, the best policy against its closest rival. */
export function winnersTable(sweep: Sweep, rows: Row[]): string[][] {
  const leads = tableMetrics(sweep, rows).flatMap((metric) => closestLeads(rows, metric));
  return [
    ['figure', 'better', ...placeHeadings(sweep), ...HEADINGS],
    ...leads.map((gap) => [
      ...[gap.metric, betterOf(gap.metric) ?? '-'],
      ...placeFields(sweep, gap.row),
      ...fieldsOf(gap),
    ]),
  ];
}

function outcomeText(leads: Difference[]): string {
  const [{ row, verdict }] = leads;
  if (verdict === 'better') return `${row.policy} wins`;
  if (verdict === 'one seed') return 'One seed cannot show a winner';
  if (verdict !== 'same') return 'No clear winner';
  const equals = leads.filter((gap) => gap.verdict === 'same').map(({ against }) => against.policy);
  return `${LIST.format([row.policy, ...equals])} tie`;
}

function sizeText(leads: Difference[]): string {
  const amount = ({ mean, metric }: Difference): string =>
    `${Number(Math.abs(mean).toPrecision(3))}${unitOf(metric)}`;
  if (leads.length > 1) {
    if (leads[0].verdict !== 'better') return '';
    const sorted = leads.toSorted((a, b) => Math.abs(a.mean) - Math.abs(b.mean));
    return `, by ${[...new Set([sorted[0], sorted.at(-1)!].map(amount))].join(' to ')} over the next best`;
  }
  const [gap] = leads;
  if (gap.won + gap.lost === 0) return '';
  const seeds = gap.seeds > 1 ? `, better on ${gap.won} of ${counted(gap.seeds, 'seed')}` : '';
  const unit = unitOf(gap.metric);
  const subject = gap.verdict === 'better' ? '' : `${gap.row.policy} is `;
  return `: ${subject}${gapText(gap).replace(/( \(|$)/, `${unit}$1`)} against ${gap.against.policy}${seeds}`;
}

const MOST_NAMED_POINTS = 6;

/** Who won in one figure, where and by how much. There are no sentences if there is nothing to compare. */
export function verdictOn(
  sweep: Sweep,
  rows: Row[],
  metric: string,
): { figure: string; sentences: string[] } {
  const points = byPoint(rows).length;
  const placeOf = ({ row }: Difference): string =>
    valueText(row.value) + (sweep.variants.length > 1 ? ` (${row.variant})` : '');
  const whereText = (leads: Difference[]): string => {
    if (points === 1) return '';
    if (leads.length === points)
      return leads[0].verdict === 'better' || leads[0].verdict === 'same'
        ? ' at every point'
        : ' at any point';
    if (leads.length > MOST_NAMED_POINTS) return ` at ${leads.length} of ${points} points`;
    return ` at ${LIST.format(leads.map(placeOf))}`;
  };
  const contests = byPoint(rows)
    .map((point) => leadsAt(point, metric))
    .filter((leads) => leads.length > 0);
  const sentences = groupBy(contests, outcomeText).map((alike) => {
    const closest = alike.map(([gap]) => gap);
    return `${outcomeText(alike[0])}${whereText(closest)}${sizeText(closest)}.`;
  });
  return { figure: [figureWords(metric), directionText(metric)].filter(Boolean).join(', '), sentences };
}

export const pairingNote = (seeds: number): string =>
  seeds > 1
    ? 'Differences are paired by seed, with 95% intervals. A lead is clear if its interval leaves out 0, and a policy wins if it clearly leads every other.'
    : 'With one seed there are no intervals, and any lead may be chance. Give more --seeds.';
