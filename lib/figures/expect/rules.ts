// What every run is held to, whether or not its scenario expects anything.
import { counted, grouped, printable } from '../../runtime/text/phrases.js';
import type { FigureName } from '../../scenario/schema/figure-names.js';
import type { CountedSlot } from '../counts.js';
import { valueOf } from '../registry.js';
import type { Verdict } from '../types.js';
import type { Check } from './check.js';

export interface Rule {
  name: string;
  /** A slot breaks the rule if one of these is above 0, and no expectation bounds it there. */
  figures: FigureName[];
  /** The share of a run's slots that may break it. */
  toleratedShare: number;
  /** Reads on to "in 3 of 20 slots". */
  breach: string;
  cause?: 'controllerFault' | 'placementFault';
}

export const KEEPS_SLOTS: Rule = {
  name: 'the run keeps its slots',
  figures: ['missedSlots'],
  toleratedShare: 0.5,
  breach: 'grants were late or unheard',
};

const CONTROLLER_DECIDES: Rule = {
  name: 'the controller decides',
  figures: ['controllerFaults.crashed', 'controllerFaults.invalid', 'controllerFaults.late'],
  toleratedShare: 0,
  breach: 'the built-in policy decided',
  cause: 'controllerFault',
};

const PLACEMENT_PLANS: Rule = {
  name: 'the placement controller plans',
  figures: ['placementFaults.crashed', 'placementFaults.invalid', 'placementFaults.late'],
  toleratedShare: 0,
  breach: 'the built-in policy made a plan',
  cause: 'placementFault',
};

/** Keep a stand-in's figures from passing as those of a user's policy. */
export function ownPolicyRules(lockstep: boolean): Rule[] {
  if (lockstep) return [CONTROLLER_DECIDES, PLACEMENT_PLANS];
  // By the clock, a busy machine makes any controller late now and then.
  return [
    { ...CONTROLLER_DECIDES, figures: ['controllerFaults.crashed', 'controllerFaults.invalid'] },
    {
      ...CONTROLLER_DECIDES,
      name: 'the controller is in time',
      figures: ['controllerFaults.late'],
      toleratedShare: 0.5,
    },
    PLACEMENT_PLANS,
  ];
}

/** Follows one rule through a run. It must see each slot before `checks` do. */
export class RuleCheck {
  private brokenSlots = 0;
  private first?: { slot: number; figure: FigureName; cause?: string };

  constructor(
    private readonly rule: Rule,
    private readonly checks: Check[],
  ) {}

  add(slot: CountedSlot): void {
    const { figures, cause } = this.rule;
    for (const figure of figures) {
      if (valueOf(figure, slot.counts) && this.count(figure, slot.slot, slot.slot + 1, cause && slot[cause]))
        return;
    }
  }

  /** Slots of which nothing was heard, up to just before `end`. */
  skip(start: number, end: number): void {
    if (this.rule.figures.includes('missedSlots')) this.count('missedSlots', start, end);
  }

  /** Nothing while the rule holds. */
  failure(slots: number): Verdict | undefined {
    const { name, breach, toleratedShare } = this.rule;
    if (!this.first || this.brokenSlots <= toleratedShare * slots) return undefined;
    const { slot, figure, cause } = this.first;
    const extent = `${breach} in ${grouped(this.brokenSlots)} of ${counted(slots, 'slot')}`;
    const first = `first in slot ${slot}${cause ? `, ${printable(cause)}` : ''}`;
    const message = `${extent}; ${first} (an expectation on ${figure} can allow for that)`;
    return { name, passed: false, message, slot, value: this.brokenSlots };
  }

  /** Counts those of these slots in which no expectation bounds the figure, and returns whether there were any. */
  private count(figure: FigureName, start: number, end: number, cause?: string): boolean {
    const before = this.brokenSlots;
    const bounded = this.checks.flatMap((check) => check.rangeOn(figure) ?? []);
    let slot = start;
    for (const { from, to } of [...bounded.sort((a, b) => a.from - b.from), { from: end, to: end }]) {
      const unbounded = Math.min(from, end) - slot;
      if (unbounded > 0) {
        this.first ??= { slot, figure, cause };
        this.brokenSlots += unbounded;
      }
      slot = Math.max(slot, to + 1);
    }
    return this.brokenSlots > before;
  }
}
