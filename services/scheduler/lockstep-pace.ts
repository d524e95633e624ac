import { assert, messageOf, Refusal } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import { plansEarly } from '../../lib/placement/index.js';
import { CommandClient, silentCellsIn } from '../../lib/protocol/commands.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer } from '../../lib/runtime/clock.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';
import { listed } from '../../lib/runtime/text/phrases.js';
import type { Context } from '../../lib/protocol/service.js';
import type { HistoryWriter } from './history-writer.js';
import type { Lapses } from './lapses.js';
import type { Pace, SlotRunner } from './pace.js';

/** Under a policy that plans early, the provider is asked this often whether demand has moved. */
const REVIEW_SLOTS = 50;

interface Placing {
  policy: string;
  /** Placement runs before each slot that is a multiple of this. */
  everySlots?: number;
}

export interface LockstepOptions {
  /** The least time between two slots; 0 for as fast as possible. */
  shortestSlotMs: number;
  placement: Placing;
  /** The slot at which the run ends. */
  endSlot: number;
  paused: boolean;
  /** Between warnings about a silent zone or provider. */
  patienceMs: number;
  otherZones: string[];
  /** Those of them whose history is stored ahead of ours. */
  earlierZones: string[];
  lapses: Lapses;
}

/** Whether a run that ends at this slot may make a plan from its own requests. */
export const plansWithin = ({ policy, everySlots = Infinity }: Placing, endSlot = Infinity): boolean =>
  Math.min(everySlots, plansEarly(policy) ? REVIEW_SLOTS : Infinity) < endSlot;

/** Opens a slot only when the last is done everywhere, so that no result depends on timing. */
export class LockstepPace implements Pace {
  private pauseAtSlot: number;
  private state: 'new' | 'between' | 'busy' | 'closed' = 'new';
  private plannedBeforeSlot = 0;
  private lastOpenedMs = -Infinity;
  private onPaused: (() => void)[] = [];
  /** Per other zone, the first slot it has not finished. */
  private readonly progress: Map<string, number>;
  private readonly timer: Timer;
  private readonly zoneReminder: Timer;
  private readonly retry: Timer;
  private readonly warn: Log['warn'];
  private waitingForZones = false;
  private ending?: { summary: wire.ISummary; addHistory(): void };
  private readonly commands: CommandClient;

  constructor(
    private readonly context: Context,
    private readonly runner: SlotRunner,
    private readonly history: HistoryWriter,
    private readonly options: LockstepOptions,
  ) {
    this.pauseAtSlot = options.paused ? 0 : Infinity;
    this.progress = new Map(options.otherZones.map((zone) => [zone, 0]));
    this.timer = new Timer(context.clock);
    this.zoneReminder = new Timer(context.clock);
    this.retry = new Timer(context.clock);
    this.warn = throttledWarn(context.log, context.clock);
    this.commands = new CommandClient(context);
  }

  get paused(): boolean {
    return this.state === 'between' && this.runner.nextSlot >= this.pauseAtSlot;
  }

  start(): void {
    this.state = 'between';
    this.advance();
  }

  slotEnded(summary: wire.ISummary, addHistory: () => void): void {
    assert(!this.ending, "a slot's history is queued before the next slot ends");
    this.ending = { summary, addHistory };
    this.advance();
  }

  otherZone(zone: string, slot: number, ended: boolean): void {
    this.progress.set(zone, Math.max(this.progress.get(zone) ?? 0, ended ? slot + 1 : slot));
    // A pause can reach one zone just after it opened a slot, and that zone waits for us to run it too.
    this.pauseAtSlot = Math.max(this.pauseAtSlot, slot + 1);
    this.advance();
  }

  runFor(slots: number): Promise<void> {
    this.pauseAtSlot = this.runner.nextSlot + slots;
    const paused =
      slots === Infinity ? Promise.resolve() : new Promise<void>((done) => this.onPaused.push(done));
    this.advance();
    return paused;
  }

  close(): void {
    this.state = 'closed';
    this.timer.clear();
    this.zoneReminder.clear();
    this.retry.clear();
    this.commands.close();
  }

  private planDue(slot: number): boolean {
    const { placement, endSlot } = this.options;
    const asks = this.isNight(slot) || (plansEarly(placement.policy) && slot % REVIEW_SLOTS === 0);
    return asks && slot > this.plannedBeforeSlot && slot < endSlot;
  }

  private isNight(slot: number): boolean {
    const { everySlots } = this.options.placement;
    return !!everySlots && slot % everySlots === 0;
  }

  /** What is learnt depends on the order of the history, so zones store each slot's in turn. */
  private finishSlot(): void {
    const { earlierZones, otherZones, placement } = this.options;
    const { summary, addHistory } = this.ending!;
    const next = this.runner.nextSlot;
    if (this.waitForZones(next, earlierZones)) return;
    this.ending = undefined;
    addHistory();
    const proceed = (): void => {
      if (this.state === 'closed') return;
      this.runner.publish(summary);
      this.start();
    };
    // The summary tells others that this slot's history is stored, whenever a plan or a zone may follow.
    const planMayFollow = this.planDue(next) || next >= this.pauseAtSlot;
    if (!planMayFollow && !this.history.crowded && otherZones.length === 0) return proceed();
    // A plan made without it would be another plan. Only a run that makes none by itself goes on past a refusal.
    const plans = plansWithin(placement, this.options.endSlot);
    void (plans ? this.history.flushed() : this.history.settled()).then(proceed);
  }

  private advance(): void {
    if (this.state === 'busy' && this.ending) return this.finishSlot();
    if (this.state !== 'between') return;
    const slot = this.runner.nextSlot;
    if (this.waitForZones(slot, this.options.otherZones)) return;
    if (slot >= Math.min(this.pauseAtSlot, this.options.endSlot)) {
      for (const done of this.onPaused.splice(0)) done();
      if (slot < this.options.endSlot) return;
    }
    if (this.planDue(slot)) return void this.plan(slot);
    const earlyMs = this.lastOpenedMs + this.options.shortestSlotMs - this.context.clock.nowMs();
    if (earlyMs > 0) return this.timer.set(earlyMs, () => this.advance());
    this.lastOpenedMs = this.context.clock.nowMs();
    this.state = 'busy';
    if (!this.runner.open(slot)) this.state = 'between';
  }

  /** However long it takes: the other zone's requests would be learnt in another order. */
  private waitForZones(slot: number, zones: string[]): boolean {
    const behind = zones.filter((zone) => this.progress.get(zone)! < slot);
    if (behind.length === 0) this.zoneReminder.clear();
    else if (!this.waitingForZones)
      this.zoneReminder.repeat(this.options.patienceMs, () =>
        this.warn({ slot }, 'waiting for another zone'),
      );
    return (this.waitingForZones = behind.length > 0);
  }

  private async plan(slot: number): Promise<void> {
    this.state = 'busy';
    this.plannedBeforeSlot = slot;
    let reply: wire.Reply | undefined;
    while (!reply && this.state === 'busy') reply = await this.askForPlan(slot);
    if (!reply || this.state !== 'busy') return;
    const silent = silentCellsIn(reply);
    if (silent.length > 0) this.options.lapses.note(`the new plan was not acknowledged by ${listed(silent)}`);
    this.start();
  }

  /** Nothing if it must be asked for again. The slot never opens without it. */
  private async askForPlan(slot: number): Promise<wire.Reply | undefined> {
    const action = this.isNight(slot) ? { replan: '' } : { reviewAfterSlot: slot - 1 };
    try {
      // Every zone sends the same id, so they share one placement.
      return await this.commands.send('provider', action, this.options.patienceMs, `before-slot-${slot}`);
    } catch (error) {
      if (this.state === 'closed') return undefined;
      const what = error instanceof Refusal ? 'was refused' : 'has not finished';
      this.warn({ slot, cause: messageOf(error) }, `placement ${what}; holding the slot back`);
      await new Promise<void>((resume) => this.retry.set(TIMING.resendMs, resume));
      return undefined;
    }
  }
}
