import { classesOf } from '../../../lib/model/traffic.js';
import { populationOf, type Population } from '../../../lib/figures/population.js';
import { classFiguresIn, FIGURES, figuresIn, namesOf, pathsOf } from '../../../lib/figures/registry.js';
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

export function axisTitle(metric: string): string {
  const { className, key, part } = splitFigure(metric);
  const { label, unit } = FIGURES[key];
  const measure = unit === 'share' && METRICS.includes(key) ? 'share of users' : unit;
  return `${[label, part, className].filter(Boolean).join(', ')} (${measure})`;
}
