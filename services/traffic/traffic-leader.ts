import { LIMITS, TIMING } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { eventFollower } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import { Timer, within, type Clock } from '../../lib/runtime/clock.js';
import type { Log } from '../../lib/runtime/log.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { Traffic } from '../../lib/traffic/index.js';
import { CellRoll } from './cell-roll.js';
import { DemandSender, type Deal } from './demand-sender.js';
import { OpenRequests } from './open-requests.js';
import type { Checkpoint } from './saved-traffic.js';
import { SlotGathering } from './slot-gathering.js';

export interface TrafficParts {
  clock: Clock;
  log: Log;
  messenger: Messenger;
  settings: Settings;
  world: World;
  /** Until a slot says otherwise. */
  lockstep: boolean;
  /** False if we have been deposed. Absent where nobody could take over. */
  save?(checkpoint: Checkpoint): Promise<boolean>;
}

/** One spell as the leader: it turns each slot's outcomes into the next slot's demand. */
export class TrafficLeader {
  /** The last slot that it has ended, or -1. */
  lastSlot: number;
  /** Resolves once every slot that has ended has been told. */
  told = Promise.resolve();
  private traffic: Traffic;
  private requests: OpenRequests;
  private afresh = false;
  /** It has found where the network is, and goes on from there. */
  private placed = false;
  private lockstep: boolean;
  /** The latest slot that the network is known to have reached, and when we heard so. */
  private reached?: { slot: number; atMs: number };
  private readonly gatherings = new Map<number, SlotGathering>();
  /** By zone: its last opening, the epoch under which it kept to our count, and in lockstep its last finished slot. */
  private readonly openedSlots = new Map<string, number>();
  private readonly countEpochs = new Map<string, number>();
  private readonly finishedSlots = new Map<string, number>();
  private readonly demand: DemandSender;
  private readonly cells: CellRoll;
  private readonly deadline: Timer;
  private readonly followEvents: (events: wire.Event[]) => void;

  constructor(
    private readonly parts: TrafficParts,
    readonly epoch: number,
    private readonly saved?: Checkpoint,
  ) {
    const { clock, messenger, settings, world } = parts;
    this.lockstep = parts.lockstep;
    this.lastSlot = saved?.experience.slot ?? -1;
    this.traffic = new Traffic(world, settings.slotMs, saved?.state);
    this.requests = new OpenRequests(settings.cells, saved?.names);
    this.demand = new DemandSender(messenger, world, epoch);
    this.demand.hold(this.deal());
    this.deadline = new Timer(clock);
    this.followEvents = eventFollower((events) => world.setInjectedEvents(events));
    this.cells = new CellRoll(clock, () => this.advance());
    this.cells.call(world.cells.map(({ id }) => id));
  }

  /** The slot whose demand is out. */
  private get slot(): number {
    return this.traffic.state.slot;
  }

  onAgent(presence: wire.Presence): void {
    // As fallback, it never counts ahead of the outcome that it repeats, so its timing changes no result.
    this.requests.add({ cell: presence.name, fallback: true, progress: presence.demand?.progress ?? [] });
    this.cells.onPresence(presence, this.lockstep);
    // Slot 0 needs its demand before it opens.
    if (presence.slot === null && this.slot === 0) this.demand.send(presence.name);
    this.advance();
  }

  /** No opening follows the last slot in lockstep, so only this can tell that we have missed its end. */
  onScheduler({ name, slot, epoch }: wire.Presence): void {
    const { zones } = this.parts.world;
    if (!this.lockstep || epoch === 0 || !zones.includes(name)) return;
    this.finishedSlots.set(name, slot ?? -1);
    const finished = Math.min(...zones.map((zone) => this.finishedSlots.get(zone) ?? -1));
    if (finished >= 0) this.reach(finished + 1);
    this.advance();
  }

  onOpening(opening: wire.Slot): void {
    const { zone, epoch, slot, lockstep, joinedCells } = opening;
    this.lockstep = lockstep;
    if (this.countsAnew(opening)) this.startAfresh(slot, 'the network counts its slots anew');
    if (slot >= this.lastSlot) this.countEpochs.set(zone, epoch);
    this.reach(slot);
    this.gathering(slot)?.openings.set(zone, opening);
    if (this.placed) {
      this.demand.setJoined(joinedCells);
      // Lockstep repeats a slot until everyone has reported, which a cell cannot without its demand.
      if (lockstep && this.openedSlots.get(zone) === slot) this.demand.sendAll(zone);
    }
    this.openedSlots.set(zone, slot);
    this.advance();
  }

  onSummary(summary: wire.Summary): void {
    this.gatherings.get(summary.slot)?.summaries.set(summary.zone, summary);
    this.advance();
  }

  onOutcome(outcome: wire.Outcome): void {
    const { cell, epoch, slot } = outcome;
    this.requests.add(outcome);
    // An agent that has never heard a leader does not know the slot, and one agent cannot carry the users off.
    if (epoch > 0 && slot <= this.likelySlot + LIMITS.slotJump) {
      this.reach(slot);
      this.gathering(slot)?.cells.add(cell);
    }
    this.cells.onOutcome(outcome);
    this.advance();
  }

  close(): void {
    this.deadline.clear();
    this.cells.close();
  }

  private get likelySlot(): number {
    const { reached, parts } = this;
    return reached ? reached.slot + (parts.clock.nowMs() - reached.atMs) / parts.settings.slotMs : Infinity;
  }

  /** A new scheduler may open a low slot before it has heard the agents, so they must have started again too. */
  private countsAnew({ zone, epoch, slot }: wire.Slot): boolean {
    const farBack = 2 * slot < this.lastSlot || slot + LIMITS.slotJump < this.lastSlot;
    return this.placed && farBack && epoch !== this.countEpochs.get(zone) && this.cells.areAtOrBefore(slot);
  }

  private reach(slot: number): void {
    const before = this.reached?.slot ?? -1;
    if (slot <= before) return;
    this.reached = { slot, atMs: this.parts.clock.nowMs() };
    if (this.lockstep) {
      // What is missing of the slot before may only have been overtaken.
      if (slot > this.slot) this.deadline.set(TIMING.resendMs, () => this.catchUp());
      return;
    }
    if (this.placed && !this.cells.isCalling) {
      const open = this.gatherings.get(before);
      // After a gap, a demand that lacked what some cell has sent would have another send it again.
      if (slot > Math.max(before, this.slot) + 1) this.cells.call(this.cells.reaching(this.lastSlot));
      else if (open) this.end(open, slot);
    }
    this.deadline.set(this.parts.settings.slotMs / 2, () => {
      const gathering = this.gatherings.get(slot);
      if (gathering) gathering.pastMiddle = true;
      this.advance();
    });
  }

  /** Nothing for a slot that is over. */
  private gathering(slot: number): SlotGathering | undefined {
    if (this.placed && slot < this.slot) return undefined;
    if (!this.gatherings.has(slot)) this.gatherings.set(slot, new SlotGathering(slot));
    if (this.gatherings.size > LIMITS.openSlots) this.gatherings.delete(Math.min(...this.gatherings.keys()));
    return this.gatherings.get(slot);
  }

  private advance(): void {
    if (!this.reached || this.cells.isCalling) return;
    if (!this.placed) this.place(this.reached.slot);
    const gathering = this.gatherings.get(this.lockstep ? this.slot : this.reached.slot);
    if (gathering?.isWhole(this.parts.world)) this.end(gathering);
  }

  private place(slot: number): void {
    const { saved, lockstep } = this;
    this.placed = true;
    const obstacle = this.obstacleToResuming(slot);
    // In lockstep the slot before may still be owed its experience.
    if (obstacle) this.startAfresh(lockstep ? Math.max(0, slot - 1) : slot, obstacle);
    else if (saved) {
      this.parts.log.info({ slot, savedSlot: this.slot }, "resuming the users' traffic");
      const demanded = this.cells.lastDemandedSlot(saved.experience.epoch) ?? Infinity;
      // The last leader saved this slot, and died before it told anyone.
      if (demanded < this.slot) this.parts.messenger.send('experience', 'all', saved.experience);
    }
    this.forgetEnded();
    if (!lockstep) return;
    if (slot > this.slot) this.step(slot - 1, slot, this.gatherings.get(slot)?.events);
    else this.demand.sendAll();
  }

  private obstacleToResuming(slot: number): string | undefined {
    const { saved } = this;
    if (!saved) return slot > 0 ? 'none is stored' : undefined;
    if (slot < this.lastSlot) return 'the network counts its slots anew';
    // Going on from it would finish downloads that have finished already.
    if ((this.cells.lastDemandedSlot(saved.experience.epoch) ?? 0) > this.slot)
      return 'the last leader went on without storing it';
    return undefined;
  }

  private startAfresh(slot: number, cause: string): void {
    const { clock, log, settings, world } = this.parts;
    log.warn({ slot, cause }, "the users' traffic starts afresh");
    if (slot < this.lastSlot) {
      this.gatherings.clear();
      this.finishedSlots.clear();
      this.reached = { slot: slot - 1, atMs: clock.nowMs() };
    }
    this.traffic = new Traffic(world, settings.slotMs, slot);
    this.requests = new OpenRequests(settings.cells);
    [this.lastSlot, this.afresh] = [slot - 1, true];
    this.demand.publish(this.deal());
  }

  /** In lockstep the cells wait for their demand, so nothing else would move the next slot on. */
  private catchUp(): void {
    const { slot } = this.reached!;
    if (this.placed && slot > this.slot) this.step(slot - 1, slot, this.gatherings.get(slot)?.events);
  }

  private end(gathering: SlotGathering, beforeSlot = Infinity): void {
    const { slot, events } = gathering;
    const { slotMs } = this.parts.settings;
    if ((slot - this.slot) * slotMs > TIMING.longestTrafficGapMs)
      this.startAfresh(slot, 'the gap is too long');
    this.step(slot, Math.min(beforeSlot, gathering.nextSlot(slotMs)), events);
  }

  private step(slot: number, nextSlot: number, events?: wire.Event[]): void {
    const { clock, messenger, save, settings } = this.parts;
    if (events) this.followEvents(events);
    const users = this.traffic.step(this.requests.sent(), nextSlot);
    const experience = { epoch: this.epoch, slot, users, afresh: this.afresh };
    [this.lastSlot, this.afresh] = [slot, false];
    this.forgetEnded();
    const deal = this.deal();
    const tell = (): void => {
      this.demand.publish(deal);
      messenger.send('experience', 'all', experience);
    };
    if (!save) return tell();
    // Saved first, so that a successor can tell from the cells' demand whether it has all that was told.
    const checkpoint = { state: this.traffic.state, names: this.requests.names, experience };
    const saved = within(clock, settings.slotMs / 2, save(checkpoint));
    this.told = Promise.all([saved, this.told]).then(([leads]) => void (leads !== false && tell()));
  }

  private deal(): Deal {
    const name = `${this.epoch}-${this.slot}`;
    return this.demand.deal(this.slot, this.requests.open(this.traffic.waiting(), name));
  }

  private forgetEnded(): void {
    for (const slot of this.gatherings.keys()) if (slot < this.slot) this.gatherings.delete(slot);
  }
}
