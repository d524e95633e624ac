import { FIGURES, figuresIn, type FigureKey } from '../../lib/figures/registry.js';
import type { RunResult } from '../../lib/figures/types.js';
import { counted } from '../../lib/runtime/text/phrases.js';
import { formatTable } from '../../lib/runtime/text/table.js';

export function percent(share: number, decimals = 1): string {
  return `${(100 * share).toFixed(decimals)}%`;
}

/** Such as "2 late, 1 crashed". */
export function byReason(counts: Record<string, number>): string {
  return Object.entries(counts)
    .flatMap(([reason, count]) => (count > 0 ? `${count} ${reason}` : []))
    .join(', ');
}

function shown(result: RunResult, key: FigureKey): string {
  const [value, { unit }] = [result[key as keyof RunResult], FIGURES[key]];
  if (typeof value === 'number')
    return unit === 'share' ? percent(value) : unit === 'count' ? `${value}` : `${value.toFixed(2)} ${unit}`;
  const { p50, p99 } = value as RunResult['loopMs'];
  return `${p50.toFixed(1)} ms median, ${p99.toFixed(1)} ms p99`;
}

/** A radio that delivers less than was granted is not the one that the bound was worked out for. */
function claimOf(result: RunResult, short: boolean): string {
  const { slots, unprovenSlots, servedGeomeanMbps, boundGap, boundConditions } = result;
  if (short || servedGeomeanMbps === 0) return 'as delivered';
  if (unprovenSlots > 0) return `with no proof for ${unprovenSlots} of ${counted(slots, 'slot')}`;
  return `proven within ${percent(boundGap, 2)} of the best ${boundConditions.join(', ')}`.trim();
}

export function formatSummary(result: RunResult & { overload?: string }): string {
  const { expectations, logSpentSlot } = result;
  const met = expectations.filter(({ passed }) => passed).length;
  const short = result.grantedGeomeanMbps !== result.geomeanMbps;
  const served = shown(result, 'servedGeomeanMbps');
  const basis = (key: FigureKey): string =>
    key === 'hitRatio' && result.downloads ? ' by time spent requesting' : '';
  const rows = [
    ['Network', `${counted(result.cells, 'cell')}, ${counted(result.users, 'user')}, ${result.mode}`],
    ['Slots', `${result.slots}, of which ${result.missedSlots} missed`],
    ['Log', logSpentSlot === undefined ? '' : `spent after ${counted(logSpentSlot, 'slot')}`],
    ['Overload', result.overload ?? ''],
    ['Violations', `${result.violations}`],
    ['Rate', `${shown(result, 'geomeanMbps')} geometric mean, ${claimOf(result, short)}`],
    ['Granted', short ? `${shown(result, 'grantedGeomeanMbps')} geometric mean` : ''],
    [
      'Served',
      served === shown(result, 'geomeanMbps') ? '' : `${served} geometric mean, without the unserved`,
    ],
    // With no download there is no share or time to give.
    ...figuresIn('summary', !!result.downloads).map((key) => [
      FIGURES[key].label,
      shown(result, key) + basis(key),
    ]),
    ['Controller', byReason(result.controllerFaults)],
    ['Placement', byReason(result.placementFaults)],
    ['Expectations', expectations.length > 0 ? `${met} of ${expectations.length} met` : ''],
    ['Digest', result.digest],
  ];
  return formatTable(rows.filter(([, text]) => text));
}

/** Two results of the same reports, side by side. */
export function formatDifference(recorded: RunResult, other: RunResult, policy: string): string {
  const signed = (change: number, unit: string): string =>
    `${change < 0 ? '' : '+'}${(100 * change).toFixed(1)}${unit}`;
  const rows = figuresIn('result').flatMap((key) => {
    const { label, unit } = FIGURES[key];
    const [before, after] = [recorded, other].map((result) => result[key as keyof RunResult] as number);
    if (unit === 'share')
      return [[label, percent(before), percent(after), signed(after - before, ' points')]];
    if (unit !== 'Mbit/s') return [];
    const change = before > 0 ? signed(after / before - 1, '%') : '';
    return [[`${label}, ${unit}`, before.toFixed(2), after.toFixed(2), change]];
  });
  return formatTable([['', 'Recorded', policy, 'Difference'], ...rows]);
}
