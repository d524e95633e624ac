import type { Expectation } from '../../scenario/schema/testing.js';
import type { CountedSlot } from '../counts.js';
import type { Population } from '../population.js';
import type { SlotRecord } from '../record.js';
import type { Verdict } from '../types.js';
import { Check } from './check.js';
import { RuleCheck, type Rule } from './rules.js';
import { Scope } from './scope.js';

/** Holds a run's slots to its expectations, and to the rules where those say nothing. */
export class Judge {
  private readonly checks: Check[];
  private readonly rules: RuleCheck[];

  constructor(expectations: Expectation[], rules: Rule[], population?: Population) {
    const scopes = new Map<string, Scope>();
    const scopeOf = ({ user, cell }: Expectation): Scope | undefined => {
      const [of, id] = user === undefined ? (['cell', cell] as const) : (['user', user] as const);
      if (id === undefined || !population) return undefined;
      if (!scopes.has(`${of} ${id}`)) scopes.set(`${of} ${id}`, new Scope(of, id, population));
      return scopes.get(`${of} ${id}`);
    };
    this.checks = expectations.map((expectation) => new Check(expectation, population, scopeOf(expectation)));
    this.rules = rules.map((rule) => new RuleCheck(rule, this.checks));
  }

  /** Without the `record`, nobody is named, and no expectation of a user or cell sees the slot. */
  add(slot: CountedSlot, record?: SlotRecord): void {
    for (const rule of this.rules) rule.add(slot);
    for (const check of this.checks) check.add(slot, record);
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
