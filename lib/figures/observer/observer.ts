import { LIMITS } from '../../limits.js';
import { eventFollower } from '../../protocol/events.js';
import { Messenger } from '../../protocol/messenger.js';
import type { wire } from '../../protocol/messages.js';
import { ANY } from '../../protocol/subjects.js';
import { Listeners } from '../../runtime/listeners.js';
import type { Context } from '../../protocol/service.js';
import type { World } from '../../model/world/types.js';
import type { SlotRecord, WaitingRequest } from '../record.js';
import { withEmulatedRequests, withWaitingRequests } from '../unheard.js';
import { AwaitedIntakes } from './awaited-intakes.js';
import { LateTraffic } from './late-traffic.js';

export interface ObserverOptions {
  /** Its own copy: the observer sets its injected events. */
  world: World;
  /** Also collect reports and grants. */
  detail?: boolean;
  /** On a testbed, the clients that wait at the entry. */
  waiting?(): WaitingRequest[];
  /** Also count cells that the scenario does not list. */
  newCells?: boolean;
  /** Account for every slot from 0 to just before this one. Without it, join wherever the network is. */
  endSlot?: number;
}

/** By cell or zone. */
interface Gathering {
  openings: Map<string, wire.Slot>;
  summaries: Map<string, wire.Summary>;
  outcomes: Map<string, wire.Outcome>;
  reports: Map<string, wire.Report>;
  grants: Map<string, wire.Grant>;
  intakes: AwaitedIntakes;
  experience?: wire.Experience;
  /** Who waited at the entry when all but the intakes had come. */
  waiting?: WaitingRequest[];
}

/** How many slots later a slot is closed without its stragglers. */
const GRACE_SLOTS = 3;

const sorted = <T>(map: Map<string, T>): T[] => [...map.keys()].sort().map((key) => map.get(key)!);

/** Listens to a network and hands on each slot once, whole and in order. It never takes part. */
export class Observer {
  readonly slots = new Listeners<[SlotRecord]>();
  /** Every slot before this one has been handed on or skipped. */
  nextSlot?: number;
  /** The last slot that was heard to open. */
  openedSlot = -1;
  private readonly messenger: Messenger;
  private readonly gatherings = new Map<number, Gathering>();
  private readonly epochs = new Map<string, number>();
  private readonly followEvents: (events: wire.Event[]) => void;
  private readonly lateTraffic = new LateTraffic();
  private readonly lateExperiences: wire.Experience[] = [];
  private readonly playbacks: wire.Experience[] = [];
  private readonly joined = new Set<string>();
  /** What commands have changed, as the last opening showed. */
  private commanded = { joined: [] as string[], retiredCount: 0 };
  private lastExperience?: wire.Experience;
  private openedBefore = -1;
  private lockstep = false;
  private handedOnTo = 0;

  constructor(
    context: Omit<Context, 'fail'>,
    private readonly options: ObserverOptions,
  ) {
    this.messenger = new Messenger(context);
    if (options.endSlot !== undefined) this.nextSlot = 0;
    this.followEvents = eventFollower((events) => options.world.setInjectedEvents(events));
  }

  start(): void {
    const {
      messenger,
      options: { world, detail },
    } = this;
    for (const zone of world.zones) {
      messenger.on('slot', zone, (opening) => this.onOpening(opening));
      messenger.on('summary', zone, (summary) => this.onSummary(summary));
    }
    messenger.on('outcome', ANY, (outcome) => this.onOutcome(outcome));
    messenger.on('experience', 'all', (told) =>
      world.hasFiniteTraffic ? this.onExperience(told) : this.onPlayback(told),
    );
    if (!detail) return;
    messenger.on('report', ANY, (report) => this.gatheringFor(report)?.reports.set(report.cell, report));
    messenger.on('grant', ANY, (grant) => {
      if (grant.refusal === null) this.gatheringFor(grant)?.grants.set(grant.cell, grant);
    });
  }

  /** Closes every slot before this one with what has come in. */
  closeBefore(slot: number, runEnds = true): void {
    const end = Math.min(slot, this.options.endSlot ?? Infinity);
    if (this.nextSlot === undefined || end <= this.nextSlot) return;
    for (const open of [...this.gatherings.keys()].filter((key) => key < end).sort((a, b) => a - b))
      this.handOn(open, runEnds);
    this.nextSlot = end;
  }

  close(): void {
    this.messenger.close();
  }

  /** An overload's round spans many slots, and its intakes come only in the next round. */
  private giveUpBefore(slot: number): void {
    const last = this.gatherings.get(this.openedBefore);
    const awaited = slot < this.openedSlot && last?.intakes.lacksAny(last.outcomes);
    this.closeBefore(awaited ? Math.min(slot, this.openedBefore) : slot, false);
  }

  private onOpening(opening: wire.Slot): void {
    const { zone, epoch, slot } = opening;
    const knownEpoch = this.epochs.get(zone) ?? 0;
    if (epoch < knownEpoch) return;
    this.epochs.set(zone, epoch);
    this.lockstep = opening.lockstep;
    if (slot !== this.openedSlot) this.openedBefore = this.openedSlot;
    this.openedSlot = slot;
    for (const cell of this.commanded.joined) this.joined.delete(cell);
    for (const cell of opening.joinedCells) this.joined.add(cell);
    this.commanded = {
      joined: opening.joinedCells,
      retiredCount: opening.events.filter(({ retired }) => retired).length,
    };
    const countsAnew = epoch > knownEpoch && (slot === 0 || slot < (this.nextSlot ?? 0) - LIMITS.openSlots);
    if (countsAnew && this.nextSlot !== 0 && this.options.endSlot === undefined) {
      this.gatherings.clear();
      this.nextSlot = undefined;
    }
    this.join(slot);
    this.giveUpBefore(slot - (this.lockstep ? LIMITS.openSlots / 2 : GRACE_SLOTS - 1));
    this.gathering(slot)?.openings.set(zone, opening);
    this.handOnWhole();
  }

  private onSummary(summary: wire.Summary): void {
    if (summary.epoch < (this.epochs.get(summary.zone) ?? 0)) return;
    this.gathering(summary.slot)?.summaries.set(summary.zone, summary);
    this.handOnWhole();
  }

  private onOutcome(outcome: wire.Outcome): void {
    // An agent that has never heard a leader does not know the slot.
    if (outcome.epoch === 0) return this.lateTraffic.keep(outcome);
    this.join(outcome.slot);
    const measured = outcome.traffic?.measured;
    if (measured) this.gatherings.get(measured.slot)?.intakes.add(outcome.cell, measured.intakes);
    const outcomes = this.gatheringFor(outcome)?.outcomes;
    if (!outcomes) {
      this.lateTraffic.keep(outcome);
      return this.handOnWhole();
    }
    const earlier = outcomes.get(outcome.cell);
    if (earlier) this.lateTraffic.keep(earlier.fallback ? earlier : outcome);
    if (!earlier || earlier.fallback) outcomes.set(outcome.cell, this.lateTraffic.addTo(outcome));
    // With no scheduler, only the agents' count moves time on. Most must agree, so one cannot rush it.
    if (!this.lockstep && outcomes.size * 2 > this.listedCells) {
      this.giveUpBefore(outcome.slot - GRACE_SLOTS + 1);
    }
    this.handOnWhole();
  }

  private onExperience(experience: wire.Experience): void {
    const last = this.lastExperience;
    // A successor may tell its predecessor's last slot again.
    if (last && (experience.epoch - last.epoch || experience.slot - last.slot) <= 0 && !experience.afresh)
      return;
    this.lastExperience = experience;
    const gathering = this.gathering(experience.slot);
    if (gathering) gathering.experience = experience;
    else if (experience.slot < (this.nextSlot ?? 0) && this.lateExperiences.length < LIMITS.openSlots)
      this.lateExperiences.push(experience);
    this.handOnWhole();
  }

  /** A testbed's players keep their own time, so this goes with whichever slot is handed on next. */
  private onPlayback(playback: wire.Experience): void {
    if (this.playbacks.push(playback) > LIMITS.openSlots) this.playbacks.shift();
  }

  /** How many of the scenario's cells are in service. */
  private get listedCells(): number {
    return this.options.world.cells.length - this.commanded.retiredCount;
  }

  private join(slot: number): void {
    if (this.nextSlot === undefined) this.nextSlot = this.handedOnTo = slot;
  }

  private gatheringFor({ cell, slot }: { cell: string; slot: number }): Gathering | undefined {
    const { world, newCells } = this.options;
    if (world.cellIndex(cell) < 0 && !this.joined.has(cell)) {
      if (!newCells || this.joined.size >= LIMITS.cells) return undefined;
      this.joined.add(cell);
    }
    return this.gathering(slot);
  }

  private gathering(slot: number): Gathering | undefined {
    const { nextSlot = Infinity } = this;
    if (slot < nextSlot || slot >= Math.min(nextSlot + LIMITS.openSlots, this.options.endSlot ?? Infinity))
      return;
    let gathering = this.gatherings.get(slot);
    if (!gathering) {
      gathering = {
        openings: new Map(),
        summaries: new Map(),
        outcomes: new Map(),
        reports: new Map(),
        grants: new Map(),
        intakes: new AwaitedIntakes(),
      };
      this.gatherings.set(slot, gathering);
    }
    return gathering;
  }

  private isWhole(slot: number): boolean {
    const { zones, hasFiniteTraffic } = this.options.world;
    const gathering = this.gatherings.get(slot);
    if (gathering?.summaries.size !== zones.length || (hasFiniteTraffic && !gathering.experience))
      return false;
    // By the clock, a cell that missed the deadline may yet say what it served in fallback.
    const reports = [...gathering.summaries.values()].reduce((sum, summary) => sum + summary.reports, 0);
    return gathering.outcomes.size >= (this.lockstep ? reports : this.listedCells + this.joined.size);
  }

  private handOnWhole(): void {
    while (this.nextSlot !== undefined && this.isWhole(this.nextSlot)) {
      const gathering = this.gatherings.get(this.nextSlot)!;
      gathering.waiting ??= this.options.waiting?.();
      if (gathering.intakes.lacksAny(gathering.outcomes)) return;
      this.handOn(this.nextSlot);
    }
  }

  private handOn(slot: number, runEnds = false): void {
    const { world, detail = false } = this.options;
    const gathering = this.gatherings.get(slot)!;
    const {
      openings,
      summaries,
      outcomes,
      reports,
      grants,
      intakes,
      waiting = this.options.waiting?.() ?? [],
    } = gathering;
    this.gatherings.delete(slot);
    this.nextSlot = slot + 1;
    if (summaries.size + outcomes.size === 0) return;
    const skippedSlots = slot - this.handedOnTo;
    this.handedOnTo = slot + 1;
    const opened = sorted(openings);
    if (opened.length > 0) this.followEvents(opened[0].events);
    const heard = {
      slot,
      skippedSlots,
      zoneCount: world.zones.length,
      requestingUsers: 0,
      openings: opened,
      summaries: sorted(summaries),
      outcomes: sorted(outcomes).map((outcome) => intakes.addTo(outcome, runEnds)),
      reports: sorted(reports),
      grants: sorted(grants),
      unheard: [],
      ...(this.playbacks.length > 0 && { playbacks: this.playbacks.splice(0) }),
      ...(world.hasFiniteTraffic && {
        experiences: this.lateExperiences.splice(0).concat(gathering.experience ?? []),
      }),
    };
    this.slots.call(withWaitingRequests(withEmulatedRequests(heard, world, detail), waiting, detail));
  }
}
