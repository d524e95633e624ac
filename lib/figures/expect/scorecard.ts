import type { Settings } from '../../scenario/schema/settings.js';
import { boundConditions } from '../bound-conditions.js';
import { countSlot, type CountedSlot } from '../counts.js';
import { Digest } from '../digest.js';
import { UserCount } from '../user-count.js';
import { populationOf, type Population } from '../population.js';
import { UserTracker } from '../user-tracker.js';
import type { SlotRecord } from '../record.js';
import { Totals } from '../totals.js';
import type { RunResult, Verdict } from '../types.js';
import { UNHEARD } from './check.js';
import { Judge } from './judge.js';
import { lapseIn } from './lapse.js';
import { KEEPS_SLOTS, ownPolicyRules } from './rules.js';

export const incomplete = (message: string): Verdict => ({
  name: 'the run completes',
  passed: false,
  message,
});

/** How a run was asked for, which decides what it is held to. */
export interface Terms {
  lockstep?: boolean;
  /** A run that ends before this many has failed. */
  askedSlots?: number;
  /** It goes on until it is stopped. With no expectations it is then a service, which outlives a policy's faults. */
  openEnded?: boolean;
  /** A controller is tried on its recording, and is waited for however the run was paced. */
  triesController?: boolean;
  /** Why it has failed, however many slots it has. */
  unfinished?: string;
  /** The first slot in which its request log has no request left. */
  logSpentSlot?: number;
}

/** Turns a run's slots, live or recorded, into its result. */
export class Scorecard {
  firstViolation?: string;
  firstControllerFault?: string;
  firstPlacementFault?: string;
  /** Every slot before this one is counted. */
  slots = 0;
  /** Those of the latest slot, which stand for those of a slot that was never heard. */
  requests: number;
  /** In an overload, the cells go on serving a round's grants through the slots that it covers. */
  private servedUntilSlot = 0;
  private firstLapse?: Verdict;
  private readonly totals: Totals;
  private readonly tracker: UserTracker;
  private readonly digest = new Digest();
  private readonly judge: Judge;
  private readonly users: UserCount;

  constructor(
    private readonly settings: Settings,
    private readonly network: Pick<RunResult, 'mode' | 'cells' | 'users'>,
    private readonly terms: Terms = {},
    readonly population: Population = populationOf(settings, network.users),
  ) {
    this.totals = new Totals(population);
    this.tracker = new UserTracker(population);
    this.requests = settings.testbed ? 0 : network.users;
    this.users = new UserCount(settings, network.users);
    const { lockstep = false, openEnded, triesController = false } = terms;
    const isService = openEnded && !triesController && settings.expect.length === 0;
    const rules = isService ? [] : ownPolicyRules(lockstep || triesController);
    this.judge = new Judge(settings.expect, [KEEPS_SLOTS, ...rules], population);
  }

  add(record: SlotRecord): CountedSlot {
    const counted = countSlot(record, this.tracker);
    const { slot, counts, violation, controllerFault, placementFault } = counted;
    this.slots = slot - record.skippedSlots;
    this.requests = counts.users;
    this.skip(record.skippedSlots);
    this.servedUntilSlot =
      slot + Math.max(1, ...record.openings.map(({ slotMs }) => slotMs / this.settings.slotMs));
    this.totals.add(counts, counted.groups);
    this.digest.add(record);
    this.users.add(record);
    this.judge.add(counted, record);
    this.noteLapse(slot, lapseIn(record));
    this.firstViolation ??= violation && `slot ${slot}, ${violation}`;
    this.firstControllerFault ??= controllerFault && `slot ${slot}, ${controllerFault}`;
    this.firstPlacementFault ??= placementFault && `slot ${slot}, ${placementFault}`;
    this.slots++;
    return counted;
  }

  /** The next slots, of which nothing was heard. */
  skip(slots: number): void {
    const covered = Math.min(slots, Math.max(0, this.servedUntilSlot - this.slots));
    this.miss(covered, 0);
    this.miss(slots - covered, this.requests);
  }

  result(): RunResult {
    const { slots } = this;
    const { askedSlots = 0, unfinished, logSpentSlot = Infinity } = this.terms;
    const expectations = this.judge.verdicts(slots, askedSlots);
    if (this.firstLapse) expectations.unshift(this.firstLapse);
    if (unfinished || slots < askedSlots)
      expectations.unshift(incomplete(unfinished ?? `it was stopped after ${slots} of ${askedSlots} slots`));
    const users = this.users.total;
    const figures = {
      ...this.totals.figures(),
      boundConditions: boundConditions(this.settings, this.totals.counts),
      ...(slots > logSpentSlot && { logSpentSlot }),
    };
    return { ...this.network, users, ...figures, digest: this.digest.hex(), expectations };
  }

  private miss(slots: number, requests: number): void {
    if (slots <= 0) return;
    this.totals.skip(slots, requests);
    this.judge.skip(this.slots, this.slots + slots, requests);
    this.noteLapse(this.slots, UNHEARD);
    this.slots += slots;
  }

  private noteLapse(slot: number, cause: string | undefined): void {
    if (!cause || !this.terms.lockstep) return;
    const message = `in slot ${slot}, ${cause}, so another run may give other figures`;
    this.firstLapse ??= { name: 'the run stays in lockstep', passed: false, message, slot };
  }
}
