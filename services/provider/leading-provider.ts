import { messageOf, Refusal } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import { sum } from '../../lib/numeric/sum.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Desired } from '../../lib/protocol/state/cache-state.js';
import { Timer } from '../../lib/runtime/clock.js';
import { Conditions } from '../../lib/runtime/conditions.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';
import type { Fence } from '../../lib/runtime/store/store.js';
import { ContentsWriter } from './contents-writer.js';
import { Fleet } from './fleet.js';
import { Learning } from './learning.js';
import type { ProviderParts } from './parts.js';
import { Placements } from './placements.js';
import { StoredCells } from './stored-cells.js';
import { StoredPlan } from './stored-plan.js';

const TICK_MS = 100;
/** An audit reads the whole plan, so it waits this long for each content in it. */
const AUDIT_MS_PER_ITEM = 0.1;

/** One term as the leading provider: keeps the plan current, stored and acknowledged. */
export class LeadingProvider {
  readonly fleet: Fleet;
  readonly learning: Learning;
  readonly conditions: Conditions;
  readonly stored: StoredPlan;
  readonly cells: StoredCells;
  readonly placements: Placements;
  loaded = false;
  closed = false;
  private auditDueMs = 0;
  private readonly contents: ContentsWriter;
  private readonly timer: Timer;
  private readonly warn: Log['warn'];
  private readonly startedMs: number;

  constructor(
    private readonly parts: ProviderParts,
    fence: Fence,
  ) {
    const { context, messenger } = parts;
    const fleet = (this.fleet = new Fleet(context, messenger, fence.epoch));
    const learning = (this.learning = new Learning(parts, fence));
    const conditions = (this.conditions = new Conditions(context.clock));
    const warn = (this.warn = throttledWarn(context.log, context.clock));
    const shared = { ...parts, fence, fleet, learning, conditions, warn, persist: this.persist.bind(this) };
    this.stored = new StoredPlan(shared);
    this.cells = new StoredCells(shared);
    this.placements = new Placements(shared, this.stored);
    this.contents = new ContentsWriter(shared);
    this.timer = new Timer(context.clock);
    this.startedMs = context.clock.nowMs();
  }

  get desired(): Desired | undefined {
    return this.stored.desired;
  }

  /** Every agent has been heard, or has had its time. */
  get surveyed(): boolean {
    const { context, enrolment } = this.parts;
    const waitedMs = context.clock.nowMs() - this.startedMs;
    return waitedMs > TIMING.presenceMs * 1.5 || this.fleet.size >= enrolment.cellIds.length;
  }

  start(): void {
    this.parts.messenger.send('survey', 'all', {});
    void this.tick();
  }

  onAcknowledgement(ack: wire.Acknowledgement): void {
    this.fleet.onAcknowledgement(ack);
    this.conditions.check();
  }

  storeInterrupted(): void {
    this.stored.needsRewrite = true;
    this.stored.held.rewrite();
    this.contents.rewrite();
    this.learning.storeInterrupted();
  }

  close(): void {
    this.closed = true;
    this.timer.clear();
    this.learning.close();
  }

  /** Keys can be deleted or evicted with no break in the connection or the lease. */
  async audit(): Promise<void> {
    const { desired } = this;
    if (!desired) return;
    const items = sum([...desired.cells.values()], (contents) => contents.length);
    this.auditDueMs = this.parts.context.clock.nowMs() + Math.max(TIMING.auditMs, items * AUDIT_MS_PER_ITEM);
    await this.stored.audit(desired);
    await this.cells.audit();
    await this.stored.held.audit([...this.desired!.cells.keys()]);
    await this.learning.audit();
    await this.contents.audit();
  }

  private async tick(): Promise<void> {
    try {
      if (!this.loaded) {
        const found = await this.stored.read();
        await this.cells.load();
        await this.learning.open();
        // Last, since commands start once there is a plan.
        this.stored.resume(found);
        this.loaded = true;
      }
      if (this.closed) return;
      if (this.desired && !this.placements.isOutdated(this.desired.plan)) this.fleet.reconcile(this.desired);
      if (this.stored.jobs.pending === 0) this.startWhatIsDue();
      await this.stored.held.write();
      await this.contents.write();
      if (this.parts.context.clock.nowMs() >= this.auditDueMs) await this.audit();
    } catch (error) {
      if (!this.closed) this.warn({ cause: messageOf(error) }, 'cannot use the store; still trying');
    }
    if (this.closed) return;
    this.conditions.check();
    this.timer.set(TICK_MS, () => void this.tick());
  }

  private startWhatIsDue(): void {
    const { calendar, scenario, run, contentServer } = this.parts;
    // Agents may hold a later plan than the store. They are heard first, unless the run is new and has no orders to lose.
    const newest = this.fleet.newestPlan(scenario);
    let work: (() => Promise<unknown>) | undefined;
    if (newest && newest.version > (this.desired?.plan.version ?? 0))
      work = () => this.placements.recover(newest);
    else if (this.stored.needsRewrite && this.desired) work = () => this.stored.rewrite();
    else if (this.surveyed || (run !== '' && calendar.slot === 0 && !contentServer)) {
      const reason = this.placements.whyDue();
      if (reason) work = () => this.placements.plan(reason);
    }
    if (!work) return;
    this.stored.jobs
      .take(work)
      .catch((error: unknown) => this.warn({ cause: messageOf(error) }, 'placement failed; trying again'));
  }

  private async persist(what: string, write: () => Promise<boolean>, mayFail: boolean): Promise<void> {
    for (;;) {
      if (this.closed) throw new Error('the provider is no longer the leader');
      const stored = await write().catch((error: unknown) => {
        if (mayFail && error instanceof Refusal) throw error;
        this.warn({ cause: messageOf(error) }, `cannot store ${what}; still trying`);
      });
      if (stored && !this.closed) return;
      await this.conditions.pause(TICK_MS);
    }
  }
}
