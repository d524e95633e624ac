import { TIMING } from '../../lib/limits.js';
import type { Link } from '../../lib/protocol/link.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer } from '../../lib/runtime/clock.js';
import { throttled, type Log } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/runtime/service.js';
import type { Settings } from '../../lib/scenario/schema.js';
import type { Cell } from '../../lib/world/types.js';
import type { Carrier } from './carrier.js';
import type { Radio, Sensed } from './radio.js';
import { missMbps, serveAlone, serveGrant, type Delivery, type Offer } from './serving.js';

export interface SlotLoopParts {
  settings: Settings;
  cell: Cell;
  radio: Radio;
  carrier: Carrier;
}

interface OpenSlot {
  epoch: number;
  slot: number;
  sensed: Sensed;
  offer: Offer;
  report?: wire.IReport;
}

const STATE_CHANGES = {
  serving: 'serving grants',
  fallback: 'no grant: in fallback, serving the users that hear this cell best',
  down: 'the cell is down',
};

/** The agent's side of each slot: report, serve the grant or fall back, and say what was delivered. */
export class SlotLoop {
  state: 'waiting' | keyof typeof STATE_CHANGES = 'waiting';
  epoch = 0;
  /** The last slot opened, by a leader or by our own clock after one fell silent. */
  slot?: number;
  private open?: OpenSlot;
  private slotMs: number;
  private slotsBeforeAnyLeader = 0;
  private readonly slotEnd: Timer;
  private readonly reportDelay: Timer;
  private readonly logState: Log['info'];

  /** `outOfStep` tells the scheduler where we are, when it opens a slot that we cannot take. */
  constructor(
    private readonly context: Context,
    private readonly link: Link,
    private readonly parts: SlotLoopParts,
    private readonly outOfStep: () => void,
  ) {
    this.slotMs = parts.settings.slotMs;
    this.slotEnd = new Timer(context.clock);
    this.reportDelay = new Timer(context.clock);
    this.logState = throttled((fields, message) => context.log.info(fields, message), context.clock);
    link.on('slot', parts.cell.zone, (slot) => this.onSlot(slot));
    link.on('grant', parts.cell.id, (grant) => this.onGrant(grant));
    this.awaitLeader(TIMING.startWaitMs * 2 + this.slotMs);
  }

  close(): void {
    this.slotEnd.clear();
    this.reportDelay.clear();
  }

  private onSlot(message: wire.Slot): void {
    const { cell, carrier, settings } = this.parts;
    const { epoch, slot } = message;
    // With a leader there, our own count must stop, or we could stay just ahead of it for ever.
    if (epoch >= this.epoch && !this.open) this.awaitLeader(2 * message.slotMs, message.lockstep);
    if (epoch === this.epoch && slot === this.slot) {
      // Lockstep repeats a slot until everyone has answered.
      if (message.lockstep && this.open?.report) this.link.send('report', cell.id, this.open.report);
      else if (!message.lockstep) this.link.drop('duplicate', 'slot', cell.zone);
      return;
    }
    const deposed = epoch < this.epoch;
    this.epoch = Math.max(this.epoch, epoch);
    if (deposed || slot <= (this.slot ?? -1)) {
      this.link.drop('stale', 'slot', cell.zone);
      return this.outOfStep();
    }
    this.fallBack();
    carrier.startRun(slot === 0 && settings.placement.warmStart);
    this.slot = slot;
    this.slotMs = message.slotMs;
    this.report(this.begin(slot, message.events), message.lockstep);
    if (message.lockstep) return this.slotEnd.clear();
    this.slotEnd.set(this.slotMs, () => {
      this.fallBack();
      // A slot that no leader opens is served at its end, so we never run ahead of a leader's count.
      this.awaitLeader(this.slotMs);
    });
  }

  private awaitLeader(patienceMs: number, lockstep = false): void {
    if (lockstep) this.slotEnd.clear();
    else this.slotEnd.set(patienceMs, () => this.tickAlone());
  }

  private begin(slot: number, events?: wire.Event[]): OpenSlot {
    const { cell, radio, settings } = this.parts;
    const { cache } = this.parts.carrier;
    const sensed = radio.sense(slot, events);
    const offer = {
      txPowerDbm: cell.txPowerDbm,
      resourceBlocks: cell.resourceBlocks,
      backhaulMbps: sensed.backhaulMbps * (cache.fetching ? 1 - settings.cells.prefetchShare : 1),
      users: sensed.users.map(({ user, content, gainDb, strongest, otherZonesMw, cached }) => {
        return { user, content, gainDb, strongest, otherZonesMw, cached: cached ?? cache.has(content) };
      }),
    };
    return (this.open = { epoch: this.epoch, slot, sensed, offer });
  }

  private report(open: OpenSlot, lockstep: boolean): void {
    const { cell, carrier, settings } = this.parts;
    const { epoch, slot, sensed, offer } = open;
    // Decided here and not by the race itself, so that an emulated delay has one result in every mode.
    const tooLate = sensed.reportDelayMs >= settings.delivery.reportDeadlineShare * this.slotMs;
    const absent = sensed.down || sensed.reportLost || tooLate;
    const header = {
      cell: cell.id,
      instance: this.context.instance,
      epoch,
      slot,
      cacheVersion: carrier.cache.version,
    };
    const report = absent ? { ...header, absent } : { ...header, ...offer };
    open.report = report;
    const send = (): void => this.link.send('report', cell.id, report);
    if (sensed.reportDelayMs > 0 && !absent && !lockstep) this.reportDelay.set(sensed.reportDelayMs, send);
    else send();
    if (absent) this.fallBack();
  }

  private onGrant(grant: wire.Grant): void {
    const { open } = this;
    const current = open?.slot === grant.slot && open.epoch === grant.epoch && grant.epoch === this.epoch;
    if (!current || grant.instance !== this.context.instance)
      return this.link.drop('stale', 'grant', grant.cell);
    if (open.sensed.grantLost) return this.fallBack();
    const { users, violations } = serveGrant(open.offer, grant.users);
    this.finish(open, 'serving', users, violations);
  }

  private tickAlone(): void {
    this.awaitLeader(this.slotMs);
    this.begin(this.slot === undefined ? this.slotsBeforeAnyLeader++ : ++this.slot);
    this.fallBack();
  }

  private fallBack(): void {
    const { open } = this;
    if (!open) return;
    const users = serveAlone(open.offer, this.parts.settings.radio, open.slot, open.sensed.receivedMw);
    this.finish(open, open.sensed.down ? 'down' : 'fallback', users, []);
  }

  private finish(
    open: OpenSlot,
    state: keyof typeof STATE_CHANGES,
    users: Delivery[],
    violations: string[],
  ): void {
    const { cell, carrier } = this.parts;
    const { backhaulMbps, down } = open.sensed;
    this.open = undefined;
    this.reportDelay.clear();
    if (state !== this.state) this.logState({ slot: open.slot }, STATE_CHANGES[state]);
    this.state = state;

    const spareMbps = down ? 0 : Math.max(0, backhaulMbps - missMbps(users));
    const fallback = state === 'fallback';
    const { prefetchMbps, traffic } = carrier.carry({
      slot: open.slot,
      slotMs: this.slotMs,
      fallback,
      users,
      spareMbps,
    });

    this.link.send('outcome', cell.id, {
      cell: cell.id,
      epoch: open.epoch,
      slot: open.slot,
      fallback,
      down,
      resourceBlocks: cell.resourceBlocks,
      backhaulMbps,
      prefetchMbps,
      users,
      violations,
      traffic,
    });
  }
}
