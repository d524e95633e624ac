// Which charts the page has. What users experience comes first.
import { FIGURES, figuresIn, isOfTraffic, type FigureKey } from '../../lib/figures/registry.js';
import type { TrafficKind } from '../../lib/scenario/schema/figure-names.js';
import type { Chart } from './api.js';
import { IN_SLOT } from './slot-figures.js';

const OF_THE_SLOT: Chart[] = [
  { figure: `${IN_SLOT}stallRatio`, label: 'Viewers stalled', unit: 'share' },
  { figure: `${IN_SLOT}videoMbps`, label: 'Bitrate, stalls as 0', unit: 'Mbit/s' },
  { figure: `${IN_SLOT}unservedShare`, label: 'Requests unserved', unit: 'share' },
];

const LEADING = [
  'smoothShare',
  `${IN_SLOT}stallRatio`,
  `${IN_SLOT}videoMbps`,
  'downloadMs.p50',
  'unfinishedDownloads',
  `${IN_SLOT}unservedShare`,
];

const WAIT: Chart = {
  figure: 'waitMs.p50',
  label: 'Median wait for a response, so far',
  unit: 'ms',
  against: { figure: 'waitMs.p99', label: 'p99' },
};

function chartOf(key: FigureKey): Chart[] {
  const { label, unit, chart, samples } = FIGURES[key];
  if (key === 'waitMs') return [WAIT];
  // It goes on rising while most viewers are stalled, so its name must say whom it is of.
  if (key === 'videoMbps') return [{ figure: key, label: 'Bitrate while playing, so far', unit }];
  return chart === false ? [] : [{ figure: samples ? `${key}.p50` : key, label, unit, ...chart }];
}

/** `names` are the figures that there are points of. */
export function chartsOf(kinds: TrafficKind[], classNames: string[], names: string[]): Chart[] {
  const keys = figuresIn('console', kinds);
  const charts = [
    ...OF_THE_SLOT.filter(({ figure }) => names.includes(figure)),
    ...[...keys.filter(isOfTraffic), ...keys.filter((key) => !isOfTraffic(key))].flatMap(chartOf),
  ];
  const leading = LEADING.flatMap((name) => charts.filter(({ figure }) => figure === name));
  return [...new Set([...leading, ...charts])].map((chart) => {
    const ofSlot = chart.figure.startsWith(IN_SLOT) || chart.figure === 'geomeanMbps';
    if (!ofSlot && !leading.includes(chart)) return chart;
    const key = chart.figure.replace(IN_SLOT, '');
    const classes = classNames
      .map((label) => ({ figure: `${ofSlot ? IN_SLOT : ''}classes.${label}.${key}`, label }))
      .filter(({ figure }) => names.includes(figure));
    return classes.length > 0 ? { ...chart, classes } : chart;
  });
}
