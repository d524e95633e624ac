// The users' figures of one slot alone. Those over the run hardly move in an outage, and never recover from one.
import type { CountedSlot } from '../../lib/figures/counts.js';
import { kindsOf, type Population } from '../../lib/figures/population.js';
import { valueInSlot } from '../../lib/figures/totals.js';
import { appliesTo, type FigureKey } from '../../lib/scenario/schema/figure-names.js';
import type { TrafficKind } from '../../lib/scenario/schema/figure-names.js';
import type { Figures } from './api.js';
import { known } from './figures.js';

const KEYS: FigureKey[] = ['unservedShare', 'geomeanMbps', 'stallRatio', 'videoMbps'];

export const IN_SLOT = 'inSlot.';

/** As in `inSlot.stallRatio` and `inSlot.classes.gold.stallRatio`. */
export function slotFigureNames(kinds: TrafficKind[], population?: Population): string[] {
  const namesOf = (prefix: string, own: TrafficKind[]): string[] =>
    KEYS.filter((key) => appliesTo(key, own)).map((key) => IN_SLOT + prefix + key);
  const classes = population?.groups.filter(({ name }) => name) ?? [];
  return [
    ...namesOf('', kinds),
    ...classes.flatMap((group) => namesOf(`classes.${group.name}.`, kindsOf(group))),
  ];
}

export function slotFigures(names: string[], counted: CountedSlot, population?: Population): Figures {
  const valueOf = (path: string): number | undefined => {
    if (counted.trafficUnheard) return undefined;
    const value = valueInSlot(path, counted, population);
    if (!path.endsWith('videoMbps')) return value;
    // A stalled viewer counts as 0, or the bitrate would rise as the worst served stop playing.
    const stallRatio = valueOf(path.replace(/videoMbps$/, 'stallRatio'));
    return stallRatio === undefined ? undefined : (value ?? 0) * (1 - stallRatio);
  };
  return Object.fromEntries(names.map((name) => [name, known(valueOf(name.slice(IN_SLOT.length)))]));
}

/** Where one point stands for many slots, it has the worst of these, so that a short outage still shows. */
export const isHarm = (name: string): boolean => /\.(unservedShare|stallRatio)$/.test(name);
