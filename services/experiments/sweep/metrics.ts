import { classesOf } from '../../../lib/model/traffic.js';
import { populationOf, type Population } from '../../../lib/figures/population.js';
import { classFiguresIn, FIGURES, figuresIn, namesOf, pathsOf } from '../../../lib/figures/registry.js';
import type { Figure } from '../../../lib/figures/registry.js';
import { splitFigure } from '../../../lib/scenario/schema/figure-names.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';

/** What every trial measures. One that has no meaning in a trial is 0. */
export const METRICS: string[] = figuresIn('sweep');
/** Any other is absent then, since a time of 0 would flatter a mean. */
export type TrialFigures = Record<string, number | undefined>;

/** What a trial of these users measures. */
export function metricsOf(population: Population): string[] {
  return [
    ...figuresIn('sweep', population.kinds).flatMap(namesOf),
    ...classFiguresIn('sweep', population).flatMap(pathsOf),
  ];
}

/** What any of these scenarios measures. A sweep moves no real bytes. */
export function metricsIn(scenarios: { settings: Settings }[]): string[] {
  const all = scenarios.flatMap(({ settings }) => {
    const members = settings.users.classes && classesOf(settings).map(() => []);
    return metricsOf(populationOf({ ...settings, testbed: undefined }, 0, members));
  });
  return [...new Set(all)];
}

const NAMES = figuresIn('sweep', ['downloads', 'video']).flatMap(namesOf);

export const isMetric = (path: string): boolean => NAMES.includes(splitFigure(path).name);

const figureOf = (metric: string): Figure => FIGURES[splitFigure(metric).key];

export const betterOf = (metric: string): Figure['better'] => figureOf(metric).better;

/** Such as "Download speed, median, gold". */
export function figureWords(metric: string): string {
  const { className, part } = splitFigure(metric);
  const { label, words = label } = figureOf(metric);
  const percentile = part === 'p50' ? 'median' : part && `${part.slice(1)}th percentile`;
  return [words, percentile, className].filter(Boolean).join(', ');
}

export function axisTitle(metric: string, words = figureWords(metric)): string {
  const { unit, unitWords = unit } = figureOf(metric);
  return `${words} (${unitWords})`;
}

/** What follows a number in a sentence. */
export function unitOf(metric: string): string {
  const { unit } = figureOf(metric);
  return ['share', 'index', 'count'].includes(unit) ? '' : ` ${unit}`;
}

/** The values that it can take. An interval is drawn no further. */
export function rangeOf(metric: string): [least: number, most: number] {
  const { unit } = figureOf(metric);
  return [unit === 'ln Mbit/s' ? -Infinity : 0, unit === 'share' || unit === 'index' ? 1 : Infinity];
}
