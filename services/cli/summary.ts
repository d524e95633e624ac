import { FIGURES, figuresIn, isOfTraffic, type FigureKey } from '../../lib/figures/registry.js';
import type { RunResult } from '../../lib/figures/types.js';
import { valueAt } from '../../lib/scenario/schema/keys.js';
import { counted } from '../../lib/runtime/text/phrases.js';
import { formatTable } from '../../lib/runtime/text/table.js';
import type { SeenFigures } from '../load/client-figures.js';
import type { LoadResult } from '../load/load.js';

export function percent(share: number, decimals = 1): string {
  return `${(100 * share).toFixed(decimals)}%`;
}

/** Such as "2 late, 1 crashed". */
export function byReason(counts: Record<string, number>): string {
  return Object.entries(counts)
    .flatMap(([reason, count]) => (count > 0 ? `${count} ${reason}` : []))
    .join(', ');
}

const KEYS = Object.keys(FIGURES) as FigureKey[];

function amount(value: number, key: FigureKey): string {
  const { unit } = FIGURES[key];
  if (unit === 'share') return percent(value, key === 'stallRatio' ? 2 : 1);
  if (unit === 'count') return `${value}`;
  if (unit === 'ms' && value >= 10_000) return `${(value / 1000).toFixed(1)} s`;
  return unit === 'index' ? value.toFixed(3) : `${value.toFixed(unit === 'ms' ? 1 : 2)} ${unit}`;
}

function shown(result: RunResult, key: FigureKey): string {
  const value = result[key as keyof RunResult] as number | Record<string, number>;
  if (typeof value === 'number') return amount(value, key);
  const { p50, ...others } = value;
  return Object.entries({ median: p50, ...others })
    .map(([part, one]) => `${amount(one, key)} ${part}`)
    .join(', ');
}

/** Those of the figures that it has. With no download at all there is no share or time to give. */
function trafficKeys(figures: SeenFigures): FigureKey[] {
  const idle = figures.downloads === 0 && !figures.unfinishedDownloads && figures.smoothShare === undefined;
  return KEYS.filter((key) => isOfTraffic(key) && key in figures && (!idle || key === 'downloads'));
}

/** A column for each class, or each point of view. */
function formatColumns(title: string, classes: Record<string, SeenFigures>): string {
  const all = Object.values(classes);
  const keys = new Set<FigureKey>([
    ...all.flatMap(trafficKeys),
    'geomeanMbps',
    ...figuresIn('summary', ['saturated']).filter((key) => key in all[0]),
  ]);
  const rows = [...keys].flatMap((key) =>
    (FIGURES[key].percentiles?.map((one) => `p${one}`) ?? ['']).map((part) => [
      FIGURES[key].label + (part && `, ${part}`),
      ...all.map((figures) => {
        const value = valueAt(figures, part ? [key, part] : [key]);
        return typeof value === 'number' ? amount(value, key) : '-';
      }),
    ]),
  );
  return formatTable([
    [title, ...Object.keys(classes)],
    ['Users', ...all.map(({ users }) => `${users}`)],
    ...rows,
  ]);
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
  const leading = trafficKeys(result);
  const basis = (key: FigureKey): string =>
    key === 'hitRatio' && leading.includes('byteHitRatio') ? ' by time spent requesting' : '';
  const row = (key: FigureKey): string[] => [FIGURES[key].label, shown(result, key) + basis(key)];
  const rows = [
    ...leading.map(row),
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
    ...figuresIn('summary', ['saturated']).map(row),
    ['Controller', byReason(result.controllerFaults)],
    ['Placement', byReason(result.placementFaults)],
    ['Expectations', expectations.length > 0 ? `${met} of ${expectations.length} met` : ''],
    ['Digest', result.digest],
  ];
  const table = formatTable(rows.filter(([, text]) => text));
  return result.classes ? `${table}\n\n${formatColumns('Class', result.classes)}` : table;
}

/** The clients' figures, beside the network's if those are known. */
export function formatLoad(load: LoadResult, network?: RunResult): string {
  const { sent, refused, cut, resumed, checkedBytes, wrongBytes } = load.requests;
  const requests = formatTable([
    ['Played', counted(load.slots, 'slot')],
    ['Requests', `${sent}, of which ${refused} refused, ${cut} cut short and ${resumed} resumed`],
    ['Checked', `${counted(checkedBytes, 'byte')}, of which ${wrongBytes} wrong`],
  ]);
  // The cells know segments as downloads, which a viewer does not.
  const shared = network && Object.entries(network).filter(([key]) => key in load);
  const views = formatColumns('Measured at', {
    'the clients': load,
    ...(shared && { 'the cells': Object.fromEntries(shared) as SeenFigures }),
  });
  const classes = load.classes ? [formatColumns('Class, at the clients', load.classes)] : [];
  return [views, ...classes, requests].join('\n\n');
}

/** Two results of the same reports, side by side. */
export function formatDifference(recorded: RunResult, other: RunResult, policy: string): string {
  const signed = (change: number, unit: string): string =>
    `${change < 0 ? '' : '+'}${(100 * change).toFixed(1)}${unit}`;
  const rows = figuresIn('result', ['saturated']).flatMap((key) => {
    const { label, unit } = FIGURES[key];
    const [before, after] = [recorded, other].map((result) => result[key as keyof RunResult] as number);
    if (unit === 'share')
      return [[label, percent(before), percent(after), signed(after - before, ' points')]];
    if (!['Mbit/s', 'index', 'a minute'].includes(unit)) return [];
    const change = before > 0 ? signed(after / before - 1, '%') : '';
    return [[unit === 'index' ? label : `${label}, ${unit}`, before.toFixed(2), after.toFixed(2), change]];
  });
  return formatTable([['', 'Recorded', policy, 'Difference'], ...rows]);
}
