import { LIMITS, TIMING } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { eventFollower } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import { Timer, within, type Clock } from '../../lib/runtime/clock.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { Traffic, type TrafficState, type Pending } from '../../lib/traffic/index.js';
import { Receipts, SlotGathering } from './slot-gathering.js';

export interface TrafficParts {
  clock: Clock;
  messenger: Messenger;
  settings: Settings;
  world: World;
  /** Absent where nobody could take over. */
  save?(state: TrafficState): Promise<void>;
}

/** One spell as the leader: it turns each slot's outcomes into the next slot's demand. */
export class TrafficLeader {
  private traffic: Traffic;
  /** It has heard nothing of the network, which may be at any slot. */
  private unplaced = true;
  private gathering?: SlotGathering;
  private demand = new Map<string, Pending[]>();
  private told = Promise.resolve();
  private saving?: Promise<void>;
  private readonly receipts: Receipts;
  private readonly deadline: Timer;
  private readonly followEvents: (events: wire.Event[]) => void;

  constructor(
    private readonly parts: TrafficParts,
    readonly epoch: number,
    private readonly saved?: TrafficState,
  ) {
    const { clock, settings, world } = parts;
    this.traffic = new Traffic(world, settings.slotMs, saved);
    this.receipts = new Receipts(settings.cells);
    this.deadline = new Timer(clock);
    this.followEvents = eventFollower((events) => world.setInjectedEvents(events));
  }

  /** The slot whose demand is out. */
  get slot(): number {
    return this.traffic.state.slot;
  }

  /** Slot 0 needs its demand before it opens. */
  onAgent({ name, slot }: wire.Presence): void {
    if (slot !== null || !this.unplaced || this.slot > 0) return;
    if (this.demand.size === 0) this.dealDemand();
    this.sendDemand(name);
  }

  onOpening(opening: wire.Slot): void {
    const { zone, slot, lockstep } = opening;
    const repeated = this.gathering?.slot === slot && this.gathering.openings.has(zone);
    // A network that counts anew has users who start anew.
    if ((slot === 0 && this.slot > 1 && !lockstep) || slot + LIMITS.slotJump < this.slot) this.startAt(slot);
    const first = this.unplaced;
    const gathering = this.gatheringFor(slot);
    gathering?.openings.set(zone, opening);
    // In lockstep the cells wait for their demand, so nothing else would move this slot on.
    if (!gathering || !lockstep || !(first || repeated || slot > this.slot)) return;
    if (slot > this.slot) this.step(slot - 1, slot);
    else this.publishDemand();
  }

  onSummary(summary: wire.Summary): void {
    this.gatheringFor(summary.slot)?.summaries.set(summary.zone, summary);
    this.endIfWhole();
  }

  onOutcome(outcome: wire.Outcome): void {
    // An agent that has never heard a leader does not know the slot, and one agent cannot carry the users off.
    if (outcome.epoch === 0 || (!this.unplaced && outcome.slot > this.slot + LIMITS.slotJump)) return;
    const gathering = this.gatheringFor(outcome.slot);
    if (!gathering) return this.receipts.add([outcome]);
    if (gathering.outcomes.size === 0 && gathering.openings.size === 0)
      this.deadline.set(this.parts.settings.slotMs / 2, () => gathering.openings.size > 0 || this.end());
    gathering.outcomes.set(outcome.cell, outcome);
    this.endIfWhole();
  }

  close(): void {
    this.deadline.clear();
  }

  /** Nothing for a slot that is over. A later slot ends the one being gathered. */
  private gatheringFor(slot: number): SlotGathering | undefined {
    const gapMs = (slot - this.slot) * this.parts.settings.slotMs;
    const resumes = this.saved && gapMs >= -this.parts.settings.slotMs;
    if (gapMs > TIMING.longestTrafficGapMs || (this.unplaced && !resumes && slot !== this.slot))
      this.startAt(slot);
    this.unplaced = false;
    if (this.gathering && slot > this.gathering.slot) this.end(slot);
    if (slot < (this.gathering?.slot ?? this.slot)) return undefined;
    return (this.gathering ??= new SlotGathering(slot));
  }

  private startAt(slot: number): void {
    this.traffic = new Traffic(this.parts.world, this.parts.settings.slotMs, slot);
    this.gathering = undefined;
    this.receipts.take();
    this.publishDemand();
  }

  private endIfWhole(): void {
    if (this.gathering?.isWhole(this.parts.world)) this.end();
  }

  private end(beforeSlot = Infinity): void {
    const { gathering } = this;
    if (!gathering) return;
    this.gathering = undefined;
    this.deadline.clear();
    const [opening] = [...gathering.openings].sort().map(([, message]) => message);
    if (opening) this.followEvents(opening.events);
    this.receipts.add(gathering.outcomes.values());
    this.step(gathering.slot, Math.min(beforeSlot, gathering.nextSlot(this.parts.settings.slotMs)));
  }

  private step(slot: number, nextSlot: number): void {
    const { clock, messenger, save, settings } = this.parts;
    const users = this.traffic.step(this.receipts.take(), nextSlot);
    this.publishDemand();
    const tell = (): void => messenger.send('experience', 'all', { epoch: this.epoch, slot, users });
    if (!save) return tell();
    // Saved first, so that a successor tells of no download a second time. One write is under way at a time.
    this.saving ??= save(this.traffic.state).finally(() => (this.saving = undefined));
    const saved = within(clock, settings.slotMs / 2, this.saving);
    this.told = Promise.all([this.told, saved]).then(tell);
  }

  private dealDemand(): void {
    const { world } = this.parts;
    this.demand = new Map(world.cells.map(({ id }) => [id, []]));
    for (const [user, waiting] of this.traffic.waiting())
      for (const cell of world.measure(user, this.slot).cells)
        this.demand.get(world.cells[cell].id)!.push(waiting);
  }

  private publishDemand(): void {
    this.dealDemand();
    for (const cell of this.demand.keys()) this.sendDemand(cell);
  }

  private sendDemand(cell: string): void {
    const users = this.demand.get(cell);
    if (users) this.parts.messenger.send('demand', cell, { cell, epoch: this.epoch, slot: this.slot, users });
  }
}
