// Says when a figure broke its bound, and through whom.
import { listed, printable } from '../../runtime/text/phrases.js';
import type { SlotRecord } from '../record.js';
import type { Culprit, Verdict } from '../types.js';
import type { Stretch } from './course.js';
import type { Ledger } from './ledger.js';

const short = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(3)));

export function stretchInWords({ from, to, mean, otherMean, lasts, rough }: Stretch): string {
  const about = rough ? 'about ' : '';
  const when =
    from === to
      ? `in slot ${from}`
      : lasts && otherMean !== undefined
        ? `from ${about}slot ${from} on`
        : `in ${about}slots ${from} to ${to}`;
  const against =
    otherMean === undefined ? '' : ` against ${short(otherMean)} ${lasts ? 'before' : 'in the rest'}`;
  return `it was worst ${when}, at ${short(mean)}${against}`;
}

export function outagesInWords({ outcomes }: SlotRecord): string[] {
  const down = outcomes.filter((outcome) => outcome.down).map(({ cell }) => cell);
  return down.length > 0 ? [`${listed(down, 5)} ${down.length > 1 ? 'were' : 'was'} down`] : [];
}

export interface Breach {
  figure: string;
  /** 1 if the figure was above its bound, and -1 if below. */
  sign: 1 | -1;
  bound: number;
  /** The slot, if the breach is of one alone. */
  slot?: number;
}

/** The worst of these kinds, as clauses of a message and as a verdict's `worst`. */
export function culpritsOf(
  ledger: Ledger,
  kinds: readonly ('users' | 'cells')[],
  { figure, sign, bound, slot }: Breach,
): { clauses: string[]; worst?: Verdict['worst'] } {
  const { name, inverse, over } = ledger.measure;
  const direction = inverse ? -sign : sign;
  const isToBlame = (value: number): boolean =>
    name === figure && over !== 'sum' ? sign * (value - bound) > 0 : direction < 0 || value > 0;
  const worst = { by: name, users: [] as Culprit[], cells: [] as Culprit[] };
  for (const kind of kinds) worst[kind] = ledger.worst(kind, direction, isToBlame);
  const inWords = ({ id, value, unservedFrom }: Culprit): string => {
    if (unservedFrom === undefined) return `${printable(id)} (${short(value)})`;
    const since = `${short(value)}, unserved from slot ${unservedFrom} on`;
    return `${printable(id)} (${slot === undefined ? since : 'unserved'})`;
  };
  const by = name === figure ? '' : ` by ${name}`;
  const clauses = kinds
    .filter((kind) => worst[kind].length > 0)
    .map((kind) => `worst ${kind}${by}: ${worst[kind].slice(0, 3).map(inWords).join(', ')}`);
  return clauses.length > 0 ? { clauses, worst } : { clauses };
}
