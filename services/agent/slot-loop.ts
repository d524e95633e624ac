import { assert, InputError } from '../../lib/errors.js';
import { LIMITS, TIMING } from '../../lib/limits.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer } from '../../lib/runtime/clock.js';
import { throttled, type Log } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/protocol/service.js';
import { BYTES_PER_MBPS_MS } from './data-plane.js';
import { serveAlone } from './fallback.js';
import type { Received } from './radio.js';
import { Reporter, type Moment, type OpenSlot, type ReporterParts } from './reporter.js';
import { asArrived, missMbps, serveGrant, transmit, type Delivery } from './serving.js';
import { SlotInbox } from './slot-inbox.js';

/** This far into a slot, its loop is usually over everywhere. If not, we look again after the second share. */
const [IDLE_SHARE, BUSY_SHARE] = [0.7, 0.08];
/**
 * A lone agent makes this many reports at a time, within this share of a slot. After its sleep, the first
 * costs several times as much as each of the others.
 */
const [SLOTS_AHEAD, AHEAD_SHARE] = [16, 0.02];
/** These find the other parts' code still cold, so their reports are made before the network starts. */
const FIRST_SLOTS = 4;

const STATE_CHANGES = {
  serving: 'serving grants',
  fallback: 'no grant: in fallback, serving the users that hear this cell best',
  down: 'the cell is down',
};

export interface SlotHooks {
  /** Tells the scheduler where we are, when it opens a slot that we cannot take. */
  outOfStep(): void;
  /** With it, the work between slots follows each outcome at once and includes this. Lockstep has no such work. */
  served?(slotMs: number): void;
}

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
  private slotMs: number;
  private numberedReports = false;
  /** When the leader's last slot ends; never, in lockstep. */
  private endMs?: number;
  private slotsBeforeAnyLeader = 0;
  private closed = false;
  private readonly slotEnd: Timer;
  private readonly reportDelay: Timer;
  private readonly reporter: Reporter;
  private readonly idle: Timer;
  private readonly inbox: SlotInbox;
  private readonly logState: Log['info'];

  constructor(
    private readonly context: Context,
    private readonly messenger: Messenger,
    private readonly parts: ReporterParts,
    private readonly hooks: SlotHooks,
  ) {
    this.slotMs = parts.settings.slotMs;
    this.slotEnd = new Timer(context.clock);
    this.reportDelay = new Timer(context.clock);
    this.reporter = new Reporter(context.instance, messenger, parts);
    this.idle = new Timer(context.clock);
    this.inbox = new SlotInbox(
      context.clock,
      (slot) => this.onSlot(slot),
      ({ zone }) => messenger.drop('stale', 'slot', zone),
    );
    this.logState = throttled((fields, message) => context.log.info(fields, message), context.clock);
  }

  start(): void {
    const { messenger, parts } = this;
    messenger.on('slot', parts.cell.zone, (slot) => this.inbox.add(slot, this.open !== undefined));
    messenger.on('grant', parts.cell.id, (grant) => this.onGrant(grant));
    // Serving alone would take the CPU that a large network needs to start.
    messenger.on('survey', 'all', ({ starting, epoch, numberedReports }) => {
      if (!starting || this.slot !== undefined || this.refusal) return;
      this.awaitFirstLeader();
      if (epoch > 0) this.prepareFirst({ epoch, slot: 0, slotMs: this.slotMs, numberedReports });
    });
    this.awaitFirstLeader();
  }

  close(): void {
    this.closed = true;
    this.halt();
  }

  private halt(): void {
    this.inbox.clear();
    this.idle.clear();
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
    this.fallBack();
    this.slot = slot;
    this.servedEpoch = epoch;
    this.slotMs = message.slotMs;
    this.numberedReports = message.numberedReports;
    this.open = this.reporter.open(this.momentOf(slot), message.events);
    this.report(this.open, message.lockstep);
    this.endMs = message.lockstep ? undefined : this.context.clock.nowMs() + this.slotMs;
    if (message.lockstep) return this.slotEnd.clear();
    // Node wakes even for a timer that was cleared, so none is set for work that a grant should bring on.
    if (!this.hooks.served || this.state !== 'serving') this.prepareWhenIdle(slot + 1, IDLE_SHARE);
    this.slotEnd.set(this.slotMs, () => {
      this.fallBack();
      // A slot that no leader opens is served at its end, so we never run ahead of a leader's count.
      this.awaitLeader(this.slotMs);
    });
  }

  /** One slot at a time, since the cells of a process share the work on a slot. */
  private prepareFirst(moment: Moment): void {
    if (this.slot !== undefined) return;
    this.reporter.prepare(moment);
    const slot = moment.slot + 1;
    if (slot < FIRST_SLOTS) this.idle.set(1, () => this.prepareFirst({ ...moment, slot }));
  }

  /** A late grant may be waiting for this very CPU. In fallback none may come, and an early report helps most. */
  private prepareWhenIdle(slot: number, share: number): void {
    this.idle.set(this.slotMs * share, () => {
      if (this.open && this.state !== 'fallback') this.prepareWhenIdle(slot, BUSY_SHARE);
      else this.reporter.prepare(this.momentOf(slot));
    });
  }

  private refuse({ zone, epoch, slot, slotMs, lockstep }: wire.Slot): void {
    // With a leader there, our own count must stop, or we could stay just ahead of it for ever.
    if (epoch >= this.epoch && !this.open) this.awaitLeader(2 * slotMs, lockstep);
    const repeated = epoch === this.epoch && slot === this.slot;
    // Lockstep repeats a slot until everyone has answered.
    if (repeated && lockstep) return this.open?.sendReport();
    this.epoch = Math.max(this.epoch, epoch);
    this.messenger.drop(repeated ? 'duplicate' : 'stale', 'slot', zone);
    if (!repeated) this.hooks.outOfStep();
  }

  private awaitFirstLeader(): void {
    this.awaitLeader(TIMING.startWaitMs * 2 + this.slotMs);
  }

  private awaitLeader(patienceMs: number, lockstep = false): void {
    if (lockstep || this.parts.radio.lockstepOnly) this.slotEnd.clear();
    else this.slotEnd.set(patienceMs, () => this.tickAlone());
  }

  private momentOf(slot: number): Moment {
    return { epoch: this.epoch, slot, slotMs: this.slotMs, numberedReports: this.numberedReports };
  }

  private report(open: OpenSlot, lockstep: boolean): void {
    const delayMs = open.absent || lockstep ? 0 : open.sensed.reportDelayMs;
    if (delayMs > 0) this.reportDelay.set(delayMs, open.sendReport);
    else open.sendReport();
    if (open.absent) this.fallBack();
  }

  /** Epochs do not count here: the sender may lead another zone, and the next presence mends a wrong answer. */
  private onRefusal({ instance, cell }: wire.Grant, refusal: string): void {
    const { log } = this.context;
    if (instance !== this.context.instance) return this.messenger.drop('stale', 'grant', cell);
    if (refusal === this.refusal) return;
    this.fallBack();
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
    if (open.sensed.grantLost) return this.fallBack();
    const { users, violations } = serveGrant(open.offer, grant.users, grant.bands);
    this.finish(open, 'serving', users, violations, grant);
    if (this.hooks.served && this.endMs !== undefined) this.rest(open.slot, this.endMs);
  }

  /** Does all that is left of a served slot, so that nothing need wake us before the next. */
  private rest(slot: number, endMs: number): void {
    const { clock } = this.context;
    this.awaitLeader(Math.max(0, endMs - clock.nowMs()) + this.slotMs);
    this.hooks.served?.(this.slotMs);
    // When the outcome has left. Only a timer that fires makes Node forget the earlier ones that were cleared.
    this.idle.set(1, () => {
      const untilMs = clock.nowMs() + this.slotMs * AHEAD_SHARE;
      this.reporter.prepare(
        this.momentOf(slot + 1),
        (count) => count < SLOTS_AHEAD && clock.nowMs() < untilMs,
      );
    });
  }

  private tickAlone(): void {
    this.awaitLeader(this.slotMs);
    const slot = this.slot === undefined ? this.slotsBeforeAnyLeader++ : ++this.slot;
    this.open = this.reporter.open(this.momentOf(slot));
    this.fallBack();
  }

  private fallBack(): void {
    const { open } = this;
    if (!open) return;
    const users = serveAlone(open.offer, this.parts.settings.radio, open.slot, open.sensed);
    this.finish(open, open.sensed.down ? 'down' : 'fallback', users, []);
  }

  private finish(
    open: OpenSlot,
    state: keyof typeof STATE_CHANGES,
    granted: Delivery[],
    violations: string[],
    grant?: wire.Grant,
  ): void {
    const bands = grant?.bands ?? [];
    const { cell, dataPlane, radio, settings } = this.parts;
    const { backhaulMbps, down, trueLinks, isIdle } = open.sensed;
    const air = { settings, slot: open.slot, cell: cell.id, trueLinks, isIdle: grant ? undefined : isIdle };
    const users = transmit(air, granted, bands);
    const usedBlocks = users.reduce((sum, { resourceBlocks }) => sum + resourceBlocks, 0);
    assert(usedBlocks <= cell.resourceBlocks, 'a cell serves within its resource blocks');
    this.open = undefined;
    this.reportDelay.clear();
    if (state !== this.state) this.logState({ slot: open.slot }, STATE_CHANGES[state]);
    this.state = state;

    const spareMbps = down ? 0 : Math.max(0, backhaulMbps - missMbps(users));
    const fallback = state === 'fallback';
    const { slotMs } = this;
    const load = {
      slot: open.slot,
      slotMs,
      fallback,
      users: users.filter(({ mbps }) => mbps > 0),
      bands,
      spareMbps,
      heard: open.offer.heard,
      hitGains: grant?.hitGains,
      backhaulPrice: grant?.backhaulPrice,
    };
    const { prefetchMbps, traffic } = dataPlane.carry(load);
    const sendOutcome = (received?: Received): void =>
      this.messenger.send('outcome', cell.id, {
        cell: cell.id,
        epoch: open.epoch,
        slot: open.slot,
        fallback,
        down,
        resourceBlocks: cell.resourceBlocks,
        backhaulMbps,
        prefetchMbps,
        users: received
          ? users.map((sent) => asArrived(sent, received(sent.user) / (slotMs * BYTES_PER_MBPS_MS)))
          : users,
        violations,
        traffic,
      });
    const arrival = radio.send?.(load);
    if (arrival) arrival.then((received) => this.closed || sendOutcome(received)).catch(this.context.fail);
    else sendOutcome();
  }
}
