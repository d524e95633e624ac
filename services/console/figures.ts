// The registry's figures, as the API and the page show them.
import type { Counts } from '../../lib/figures/counts.js';
import {
  classFiguresIn,
  FIGURES,
  figuresIn,
  isOfTraffic,
  namesOf,
  pathsOf,
  valueOf,
  type FigureKey,
} from '../../lib/figures/registry.js';
import type { Totals } from '../../lib/figures/totals.js';
import type { TrafficKind } from '../../lib/scenario/schema/figure-names.js';
import type { Chart, Figures } from './api.js';

export const FIGURE_KEYS = figuresIn('console');

/** A slot says little of users, downloads and viewers, so these are shown as they stand over the run. */
const runKeys = (kinds: TrafficKind[]): FigureKey[] =>
  figuresIn('console', kinds).filter((key) => !FIGURE_KEYS.includes(key));

/** The names of those, of their percentiles, and of each class's figures. A testbed has its mean times too. */
export function runFigures({ kinds, population }: Totals): string[] {
  return [
    ...runKeys(kinds).flatMap(namesOf),
    ...(kinds.includes('testbed') ? ['waitMs', 'downloadMs'] : []),
    ...(population ? classFiguresIn('console', population).flatMap(pathsOf) : []),
  ];
}

const TESTBED_DOWNLOAD_TIME: Chart = {
  figure: 'downloadMs',
  label: 'Mean download time',
  unit: 'ms',
  against: { figure: 'waitMs', label: 'waiting' },
};

/** Those of the traffic come first. */
export function chartsOf(kinds: TrafficKind[]): Chart[] {
  const all = figuresIn('console', kinds);
  return [...all.filter(isOfTraffic), ...all.filter((key) => !isOfTraffic(key))].flatMap((key): Chart[] => {
    const { label, unit, chart, samples } = FIGURES[key];
    if (key === 'downloadMs' && kinds.includes('testbed')) return [TESTBED_DOWNLOAD_TIME];
    return chart === false ? [] : [{ figure: samples ? `${key}.p50` : key, label, unit, ...chart }];
  });
}

export const rounded = (value: number): number => Number(value.toPrecision(5));

/** For a sentence. */
export const short = (value: number): number => Number(value.toPrecision(3));

export const known = (value: number | undefined): number | null =>
  value === undefined ? null : rounded(value);

/** With no counts, every figure is unknown. */
export function shownFigures(counts?: Counts): Figures {
  const shown = (key: FigureKey): number | null => {
    const { needs } = FIGURES[key];
    return !counts || (needs && counts[needs] === 0) ? null : known(valueOf(key, counts));
  };
  return Object.fromEntries(FIGURE_KEYS.map((key) => [key, shown(key)]));
}
