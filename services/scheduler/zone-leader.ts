import type { ZoneController } from '../../lib/controller/index.js';
import { LIMITS } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { World } from '../../lib/model/world/types.js';
import { throttled } from '../../lib/runtime/log.js';
import type { Membership } from '../../lib/protocol/membership.js';
import { retirements } from './admissions.js';
import { ClockPace } from './clock-pace.js';
import type { Overrides } from './overrides.js';
import type { Lapses } from './lapses.js';
import { LockstepPace } from './lockstep-pace.js';
import type { Pace, SlotRunner } from './pace.js';
import type { PlanFaults } from './plan-faults.js';
import { Policy } from './policy.js';
import { Round, type RoundParts } from './round.js';
import { OverloadControl } from './overload-control.js';
import type { SolverOptions } from '../../lib/delivery/problem.js';

export interface RunOptions extends SolverOptions {
  zone: string;
  /** Stop opening slots at this one. */
  slots?: number;
  /** With false, requests are not stored, since nobody will learn from them. */
  history?: boolean;
  /** For a listener that cannot read numbered ones. */
  plainReports?: boolean;
  /** Absent for slots by the clock. `paced` keeps lockstep from going faster than the clock. */
  lockstep?: { paced: boolean; paused: boolean };
}

export interface LeaderParts extends RoundParts {
  world: World;
  overrides: Overrides;
  membership: Membership;
  controller?: ZoneController;
  planFaults: PlanFaults;
  options: RunOptions;
  lapses: Lapses;
}

/** One spell as the leader, under one epoch. */
export class ZoneLeader implements SlotRunner {
  nextSlot = 0;
  started = false;
  finished = false;
  round?: Round;
  readonly pace: Pace;
  /** Absent in lockstep, which waits for everyone. */
  readonly overload?: OverloadControl;
  private policy?: Policy;
  /** Every slot before this one has had its summary, or never will. */
  private settledSlots = 0;

  constructor(
    private readonly parts: LeaderParts,
    readonly epoch: number,
  ) {
    const { context, settings, history, world, options } = parts;
    if (!options.lockstep)
      this.overload = new OverloadControl(
        context,
        parts.messenger.faults,
        settings.slotMs,
        settings.delivery.reportDeadlineShare,
      );
    this.pace = options.lockstep
      ? new LockstepPace(context, this, history, {
          shortestSlotMs: options.lockstep.paced ? settings.slotMs : 0,
          placement: settings.placement,
          endSlot: options.slots ?? Infinity,
          paused: options.lockstep.paused,
          patienceMs: parts.patienceMs,
          earlierZones: world.zones.slice(0, world.zones.indexOf(options.zone)),
          otherZones: world.zones.filter((zone) => zone !== options.zone),
          lapses: parts.lapses,
        })
      : new ClockPace(context.clock, settings.slotMs, this, !!settings.testbed);
  }

  get state(): string {
    if (!this.started) return 'waiting';
    if (this.finished) return 'finished';
    return this.pace.paused ? 'paused' : 'running';
  }

  get roundSlots(): number {
    return this.overload?.slots ?? 1;
  }

  /** For presence. In lockstep it is the last slot finished, which other zones may be waiting to hear of. */
  get lastSlot(): number | undefined {
    const slots = this.parts.options.lockstep ? this.settledSlots : this.nextSlot;
    return slots > 0 ? slots - 1 : undefined;
  }

  /** Makes sure that no slot below this one is opened. */
  skipTo(slot: number): void {
    this.nextSlot = Math.max(this.nextSlot, slot);
  }

  start(): void {
    this.started = true;
    this.settledSlots = this.nextSlot;
    this.parts.context.log.info({ slot: this.nextSlot }, 'opening slots');
    this.pace.start();
  }

  open(slot: number): boolean {
    const { context, controller, overrides, membership, options, settings, world } = this.parts;
    this.round?.end();
    this.finished = slot >= (options.slots ?? Infinity);
    if (this.finished) return false;
    this.nextSlot = slot + 1;
    // A scheduler that comes back from the dead has lost its prices.
    if (world.schedulerStopped(slot)) this.policy = undefined;
    else if (this.policy?.name !== overrides.policy) {
      const logCorrection = throttled((fields, message) => context.log.info(fields, message), context.clock);
      this.policy = new Policy(overrides.policy, options.zone, settings, {
        controller,
        bound: options.bound,
        prices: options.prices,
        logCorrection,
      });
    }
    const retired = retirements(membership, world, [...settings.events, ...overrides.events], slot);
    const opening = {
      zone: options.zone,
      epoch: this.epoch,
      slot,
      slotMs: this.overload?.open(slot) ?? settings.slotMs,
      lockstep: options.lockstep !== undefined,
      leader: context.instance,
      deliveryPolicy: overrides.policy,
      events: [...overrides.events, ...retired].slice(0, LIMITS.injectedEvents),
      joinedCells: membership.joined,
      numberedReports: !options.plainReports,
    };
    const lastReportsMs = this.round?.reportsMs;
    this.round = new Round(
      this.parts,
      opening,
      this.policy,
      (summary, addHistory) =>
        this.pace.slotEnded(summary, options.history === false ? () => {} : addHistory),
      (workMs) => this.overload?.onWork(workMs),
    );
    this.round.start(lastReportsMs);
    return true;
  }

  publish(summary: wire.ISummary): void {
    this.settledSlots = summary.slot! + 1;
    const { context, lapses, messenger, options, planFaults, world } = this.parts;
    // Every zone hears of a plan, and one counts it.
    if (options.zone === world.zones[0]) summary.placementFaults = planFaults.take();
    if (options.lockstep) summary.lapse = lapses.take();
    if (summary.lapse)
      context.log.warn({ slot: summary.slot, cause: summary.lapse }, 'the run may not repeat exactly');
    messenger.send('summary', options.zone, summary);
  }

  close(): void {
    this.round?.abandon();
    this.pace.close();
    this.overload?.close();
  }
}
