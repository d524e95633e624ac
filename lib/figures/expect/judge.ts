import type { Expectation } from '../../scenario/schema/testing.js';
import type { CountedSlot } from '../counts.js';
import type { Population } from '../population.js';
import type { Verdict } from '../types.js';
import { Check } from './check.js';
import { RuleCheck, type Rule } from './rules.js';

/** Holds a run's slots to its expectations, and to the rules where those say nothing. */
export class Judge {
  private readonly checks: Check[];
  private readonly rules: RuleCheck[];

  constructor(expectations: Expectation[], rules: Rule[], population?: Population) {
    this.checks = expectations.map((expectation) => new Check(expectation, population));
    this.rules = rules.map((rule) => new RuleCheck(rule, this.checks));
  }

  add(slot: CountedSlot): void {
    for (const check of [...this.rules, ...this.checks]) check.add(slot);
  }

  /** Slots of which nothing was heard, up to just before `end`. */
  skip(start: number, end: number, requests: number): void {
    for (const check of [...this.rules, ...this.checks]) check.skip(start, end, requests);
  }

  /** The rules that were broken, and then every expectation. `slots` have run, of those that were asked for. */
  verdicts(slots: number, askedSlots?: number): Verdict[] {
    return [
      ...this.rules.flatMap((rule) => rule.failure(slots) ?? []),
      ...this.checks.map((check) => check.verdict(slots, askedSlots)),
    ];
  }
}
