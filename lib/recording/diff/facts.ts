// What one stage of a slot says of each user, cell and zone, in a form that does not depend on message order.
import { isDeepStrictEqual } from 'node:util';
import type { DiffStage, DiffValue, SlotChange } from './types.js';

type Value = string | number | boolean | number[];

interface Fact {
  value: Value;
  /** The cell that a user's fact concerns. */
  cell?: string;
  /** It is shown with the value, but not compared. */
  detail?: string;
  /** Not every recording has it, so it counts only where both do. */
  optional?: boolean;
}

/** `cells` are those that a user's change concerns. */
export type Change = SlotChange & { cells: string[] };

const SUBJECTS = ['network', 'zone', 'cell', 'user'] as const;
const NO_FACTS = new Map<string, Fact>();

function shown(fact?: Fact): DiffValue {
  if (!fact) return null;
  const value = Array.isArray(fact.value) ? fact.value.join(' ') : fact.value;
  return fact.detail ? `${value} (${fact.detail})` : value;
}

const unionOf = <Key>(a: Map<Key, unknown>, b: Map<Key, unknown>): Key[] => [
  ...a.keys(),
  ...[...b.keys()].filter((key) => !a.has(key)),
];

export class Facts {
  private readonly subjects = Object.fromEntries(SUBJECTS.map((of) => [of, new Map()])) as Record<
    SlotChange['of'],
    Map<string, Map<string, Fact>>
  >;

  constructor(private readonly stage: DiffStage) {}

  /** A function that notes facts of one subject. It passes over those with no value. */
  about(
    of: SlotChange['of'],
    id: string,
    cell?: string,
  ): (what: string, value: Value | null | undefined, more?: Pick<Fact, 'detail' | 'optional'>) => void {
    const facts = this.subjects[of].get(id) ?? new Map<string, Fact>();
    this.subjects[of].set(id, facts);
    return (what, value, more) => {
      if (value === undefined || value === null) return;
      // Across a partition, or in fallback, two cells may serve one user.
      const key = cell !== undefined && facts.has(what) ? `${what} at ${cell}` : what;
      facts.set(key, { value, cell, ...more });
    };
  }

  *changesTo(other: Facts): Generator<Change> {
    for (const of of SUBJECTS) {
      const [ours, theirs] = [this.subjects[of], other.subjects[of]];
      for (const id of unionOf(ours, theirs)) {
        const [before, after] = [ours.get(id) ?? NO_FACTS, theirs.get(id) ?? NO_FACTS];
        for (const what of unionOf(before, after)) {
          const [a, b] = [before.get(what), after.get(what)];
          if (a && b ? a.value === b.value || isDeepStrictEqual(a.value, b.value) : (a ?? b)!.optional)
            continue;
          const cells = [a?.cell, b?.cell].filter((cell) => cell !== undefined);
          yield { stage: this.stage, of, id, what, a: shown(a), b: shown(b), cells };
        }
      }
    }
  }
}
