// The registry's figures, as the API and the page show them.
import type { Counts } from '../../lib/figures/counts.js';
import {
  classFiguresIn,
  FIGURES,
  figuresIn,
  namesOf,
  pathsOf,
  valueOf,
  type FigureKey,
} from '../../lib/figures/registry.js';
import type { Totals } from '../../lib/figures/totals.js';
import type { TrafficKind } from '../../lib/scenario/schema/figure-names.js';
import type { Figures } from './api.js';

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
