import type { Settings } from '../../scenario/schema/settings.js';
import { boundConditions } from '../bound-conditions.js';
import { countSlot, type CountedSlot } from '../counts.js';
import { Digest } from '../digest.js';
import { UserCount } from '../user-count.js';
import type { SlotRecord } from '../record.js';
import { Totals } from '../totals.js';
import type { RunResult, Verdict } from '../types.js';
import { Check } from './check.js';

export const incomplete = (message: string): Verdict => ({
  name: 'the run completes',
  passed: false,
  message,
});

/** Turns a run's slots, live or recorded, into its result. */
export class Scorecard {
  firstViolation?: string;
  firstControllerFault?: string;
  firstPlacementFault?: string;
  /** Every slot before this one is counted. */
  slots = 0;
  private readonly totals = new Totals();
  private readonly digest = new Digest();
  private readonly checks: Check[];
  private readonly users: UserCount;

  constructor(
    private readonly settings: Settings,
    private readonly network: Pick<RunResult, 'mode' | 'cells' | 'users'>,
    /** A run that ends before this many has failed. */
    private readonly askedSlots = 0,
  ) {
    this.users = new UserCount(settings, network.users);
    this.checks = settings.expect.map((expectation) => new Check(expectation));
  }

  add(record: SlotRecord): CountedSlot {
    const counted = countSlot(record, this.settings.users.minRateMbps);
    const { slot, counts, violation, controllerFault, placementFault } = counted;
    this.slots = slot - record.skippedSlots;
    this.skip(record.skippedSlots);
    this.totals.add(counts, counted.downloads);
    this.digest.add(record);
    this.users.add(record);
    for (const check of this.checks) check.add(counted);
    this.firstViolation ??= violation && `slot ${slot}, ${violation}`;
    this.firstControllerFault ??= controllerFault && `slot ${slot}, ${controllerFault}`;
    this.firstPlacementFault ??= placementFault && `slot ${slot}, ${placementFault}`;
    this.slots++;
    return counted;
  }

  /** The next slots, of which nothing was heard. */
  skip(slots: number): void {
    this.totals.skip(slots);
    for (const check of this.checks) check.skip(this.slots, this.slots + slots);
    this.slots += slots;
  }

  result(): RunResult {
    const { slots, askedSlots } = this;
    const expectations = this.checks.map((check) => check.verdict(slots, askedSlots));
    if (slots < askedSlots)
      expectations.unshift(incomplete(`it was stopped after ${slots} of ${askedSlots} slots`));
    const users = this.users.total;
    const figures = {
      ...this.totals.figures(),
      boundConditions: boundConditions(this.settings, this.totals.counts),
    };
    return { ...this.network, users, ...figures, digest: this.digest.hex(), expectations };
  }
}
