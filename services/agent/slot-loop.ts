import { InputError } from '../../lib/errors.js';
import { LIMITS, TIMING } from '../../lib/limits.js';
import { emulatesTraffic } from '../../lib/model/traffic.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer } from '../../lib/runtime/clock.js';
import { throttled, type Log } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/protocol/service.js';
import { openSlot, type CellParts, type OpenSlot } from './open-slot.js';
import { serveSlot } from './serve-slot.js';
import { SlotInbox } from './slot-inbox.js';

const STATE_CHANGES = {
  serving: 'serving grants',
  fallback: 'no grant: in fallback, serving the users that hear this cell best',
  down: 'the cell is down',
};

/** The agent's side of each slot: report, serve the grant or fall back, and say what was delivered. */
export class SlotLoop {
  state: 'waiting' | 'refused' | keyof typeof STATE_CHANGES = 'waiting';
  /** Why the scheduler will not have this cell, if it has said so. The cell then serves nobody. */
  refusal = '';
  epoch = 0;
  /** The last slot opened, by a leader or by our own clock after one fell silent. */
  slot?: number;
  /** The epoch of the last slot that a leader opened for us. */
  private servedEpoch = 0;
  private open?: OpenSlot;
  /** In lockstep, an opening that waits for its slot's demand. */
  private held?: wire.Slot;
  /** Absent under classes alone, for which no traffic service runs. */
  private readonly sentDemand: CellParts['demand'];
  private slotMs: number;
  private slotsBeforeAnyLeader = 0;
  private closed = false;
  private readonly slotEnd: Timer;
  private readonly reportDelay: Timer;
  private readonly inbox: SlotInbox;
  private readonly logState: Log['info'];

  constructor(
    private readonly context: Context,
    private readonly messenger: Messenger,
    private readonly parts: CellParts,
    /** Tells the scheduler where we are, when it opens a slot that we cannot take. */
    private readonly outOfStep: () => void,
  ) {
    this.slotMs = parts.settings.slotMs;
    this.sentDemand = emulatesTraffic(parts.settings) ? parts.demand : undefined;
    this.slotEnd = new Timer(context.clock);
    this.reportDelay = new Timer(context.clock);
    this.inbox = new SlotInbox(
      context.clock,
      (slot) => this.onSlot(slot),
      ({ zone }) => messenger.drop('stale', 'slot', zone),
    );
    this.logState = throttled((fields, message) => context.log.info(fields, message), context.clock);
  }

  /** For presence. Nothing where no demand comes. */
  get demandState(): wire.IDemandState | undefined {
    const state = this.sentDemand?.state;
    return state && { ...state, awaited: this.held !== undefined };
  }

  start(): void {
    const { messenger, parts, sentDemand: demand } = this;
    const offer = (slot?: wire.Slot): void => {
      this.held = slot?.lockstep && demand?.has(slot.slot) === false ? slot : undefined;
      if (slot && !this.held) this.inbox.add(slot, this.open !== undefined);
    };
    messenger.on('slot', parts.cell.zone, offer);
    if (demand)
      messenger.on('demand', parts.cell.id, (message) =>
        demand.take(message) ? offer(this.held) : messenger.drop('stale', 'demand', message.cell),
      );
    messenger.on('grant', parts.cell.id, (grant) => this.onGrant(grant));
    // Serving alone would take the CPU that a large network needs to start.
    messenger.on('survey', 'all', ({ starting }) => {
      if (starting && this.slot === undefined && !this.refusal) this.awaitFirstLeader();
    });
    this.awaitFirstLeader();
  }

  close(): void {
    this.closed = true;
    this.halt();
  }

  private halt(): void {
    this.inbox.clear();
    this.slotEnd.clear();
    this.reportDelay.clear();
  }

  private onSlot(message: wire.Slot): void {
    const { epoch, slot } = message;
    if (this.refusal) return;
    if (this.parts.radio.lockstepOnly && !message.lockstep)
      return this.context.fail(
        new InputError('radio.driver runs in lockstep. Give the scheduler and the provider --lockstep.'),
      );
    // A new leader catches up with a count that is a little ahead of its own, and not with one far ahead.
    const countsAnew = epoch > this.servedEpoch && slot + LIMITS.slotJump <= (this.slot ?? 0);
    if (epoch < this.epoch || (slot <= (this.slot ?? -1) && !countsAnew)) return this.refuse(message);
    this.epoch = epoch;
    this.serve();
    this.slot = slot;
    this.servedEpoch = epoch;
    this.slotMs = message.slotMs;
    this.open = openSlot(this.parts, this.context.instance, message);
    this.report(this.open, message.lockstep);
    if (message.lockstep) return this.slotEnd.clear();
    this.slotEnd.set(this.slotMs, () => {
      this.serve();
      // A slot that no leader opens is served at its end, so we never run ahead of a leader's count.
      this.awaitLeader(this.slotMs);
    });
  }

  private refuse({ zone, epoch, slot, slotMs, lockstep }: wire.Slot): void {
    // With a leader there, our own count must stop, or we could stay just ahead of it for ever.
    if (epoch >= this.epoch && !this.open) this.awaitLeader(2 * slotMs, lockstep);
    const repeated = epoch === this.epoch && slot === this.slot;
    // Lockstep repeats a slot until everyone has answered.
    if (repeated && lockstep) return this.sendReport();
    this.epoch = Math.max(this.epoch, epoch);
    this.messenger.drop(repeated ? 'duplicate' : 'stale', 'slot', zone);
    if (!repeated) this.outOfStep();
  }

  private awaitFirstLeader(): void {
    this.awaitLeader(TIMING.startWaitMs * 2 + this.slotMs);
  }

  private awaitLeader(patienceMs: number, lockstep = false): void {
    if (lockstep || this.parts.radio.lockstepOnly) this.slotEnd.clear();
    else this.slotEnd.set(patienceMs, () => this.tickAlone());
  }

  private report({ report, sensed }: OpenSlot, lockstep: boolean): void {
    const delayMs = report.absent || lockstep ? 0 : sensed.reportDelayMs;
    if (delayMs > 0) this.reportDelay.set(delayMs, () => this.sendReport());
    else this.sendReport();
    if (report.absent) this.serve();
  }

  private sendReport(): void {
    if (this.open) this.messenger.send('report', this.parts.cell.id, this.open.report);
  }

  /** Epochs do not count here: the sender may lead another zone, and the next presence mends a wrong answer. */
  private onRefusal({ instance, cell }: wire.Grant, refusal: string): void {
    const { log } = this.context;
    if (instance !== this.context.instance) return this.messenger.drop('stale', 'grant', cell);
    if (refusal === this.refusal) return;
    this.serve();
    this.halt();
    this.refusal = refusal;
    this.state = refusal ? 'refused' : 'waiting';
    if (refusal) log.error({ reason: refusal }, 'the scheduler refuses this agent; it serves nobody');
    else {
      log.info({}, 'the scheduler accepts this agent');
      this.awaitFirstLeader();
    }
  }

  private onGrant(grant: wire.Grant): void {
    if (grant.refusal !== null) return this.onRefusal(grant, grant.refusal);
    const { open } = this;
    const current = open?.slot === grant.slot && open.epoch === grant.epoch && grant.epoch === this.epoch;
    if (!current || grant.instance !== this.context.instance)
      return this.messenger.drop('stale', 'grant', grant.cell);
    this.serve(open.sensed.grantLost ? undefined : grant);
  }

  private tickAlone(): void {
    this.awaitLeader(this.slotMs);
    const slot = this.slot === undefined ? this.slotsBeforeAnyLeader++ : ++this.slot;
    this.open = openSlot(this.parts, this.context.instance, { epoch: this.epoch, slot, slotMs: this.slotMs });
    this.serve();
  }

  /** Ends the open slot, if there is one: by the grant, or without one in fallback. */
  private serve(grant?: wire.Grant): void {
    const { open } = this;
    if (!open) return;
    this.open = undefined;
    this.reportDelay.clear();
    const state = grant ? 'serving' : open.sensed.down ? 'down' : 'fallback';
    if (state !== this.state) this.logState({ slot: open.slot }, STATE_CHANGES[state]);
    this.state = state;
    const send = (outcome: wire.IOutcome): void =>
      this.messenger.send('outcome', this.parts.cell.id, outcome);
    const outcome = serveSlot(this.parts, open, grant);
    if (outcome instanceof Promise)
      outcome.then((known) => this.closed || send(known)).catch(this.context.fail);
    else send(outcome);
  }
}
