import { connectController, type ZoneController } from '../../lib/controller/index.js';
import { LIMITS, lockstepPatienceMs, TIMING } from '../../lib/limits.js';
import { CommandServer } from '../../lib/protocol/commands.js';
import { watchedStore } from '../../lib/protocol/faults.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Heartbeat } from '../../lib/protocol/presence.js';
import { ANY } from '../../lib/protocol/subjects.js';
import { within } from '../../lib/runtime/clock.js';
import { quoted } from '../../lib/runtime/text/phrases.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import { fingerprint } from '../../lib/scenario/fingerprint.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { Membership } from '../../lib/protocol/membership.js';
import { MembershipState } from '../../lib/protocol/state/membership-state.js';
import { Lease } from '../../lib/protocol/state/lease.js';
import type { Store } from '../../lib/runtime/store/store.js';
import { emulatesTraffic } from '../../lib/model/traffic.js';
import type { World } from '../../lib/model/world/types.js';
import { Bookmarks } from './bookmarks.js';
import { carryOut } from './commands.js';
import { Overrides } from './overrides.js';
import { HistoryWriter } from './history-writer.js';
import { Lapses } from './lapses.js';
import { PlanFaults } from './plan-faults.js';
import { RequestDeduplicator } from './request-deduplicator.js';
import { Roster } from './roster.js';
import { StartGate } from './start-gate.js';
import { Succession } from './succession.js';
import { ZoneCells } from './zone-cells.js';
import type { LeaderParts, RunOptions } from './zone-leader.js';

export interface SchedulerOptions extends RunOptions {
  settings: Settings;
  world: World;
  /** Set by `up`: it owns the whole network, so slot 0 waits for all of it. */
  run?: string;
  /** In place of the controller that the settings name. */
  controller?(zone: string): ZoneController;
}

/** One zone's scheduler: it leads while it holds the lease, and otherwise stands by. */
export class Scheduler implements Service {
  /** The lease can still be won while a controller is being stopped. */
  private closing = false;
  private readonly messenger: Messenger;
  private readonly lease: Lease;
  private readonly heartbeat: Heartbeat;
  private readonly gate: StartGate;
  private readonly parts: LeaderParts;
  private readonly succession: Succession;
  private readonly cells: ZoneCells;

  constructor(
    private readonly context: Context,
    store: Store,
    private readonly options: SchedulerOptions,
  ) {
    const { settings, world, zone, run = '' } = options;
    const messenger = (this.messenger = new Messenger(context));
    store = watchedStore(store, messenger.faults);
    const cellIds = world.cells.filter((cell) => cell.zone === zone).map(({ id }) => id);
    const scenario = fingerprint(settings, world, run);
    const lapses = new Lapses();
    this.parts = {
      context,
      messenger,
      settings,
      world,
      options,
      roster: new Roster([...cellIds], (cell) => lapses.note(`cell ${quoted(cell)} fell silent`)),
      history: new HistoryWriter(context, messenger, zone, run),
      deduplicator: new RequestDeduplicator(),
      patienceMs: lockstepPatienceMs(world.cells.length),
      overrides: new Overrides(settings.delivery, world),
      membership: new Membership(world, run),
      planFaults: new PlanFaults(scenario),
      lapses,
    };
    this.gate = new StartGate(context.clock, {
      cellIds,
      zones: world.zones.filter((other) => other !== zone),
      scenario,
      traffic: emulatesTraffic(settings),
      waitForAll: run !== '' || options.lockstep !== undefined,
    });
    const bookmarks = new Bookmarks(context, store, zone, scenario);
    const succession = (this.succession = new Succession(this.parts, this.gate, bookmarks));
    const stored = new MembershipState(store, context.network, run);
    this.cells = new ZoneCells(this.parts, stored, () => succession.leader, {
      heard: (presence) => this.heartbeat.compareScenario(presence),
      present: (presence) => {
        this.lease.sawEpoch(presence.epoch);
        succession.onAgent(presence);
        if (presence.demand?.awaited) succession.leader?.round?.onDemandAwaited();
      },
      planned: (cell, plan, rejected) => this.onPlanned(cell, plan, rejected),
      retired: (cell) => this.gate.forget(cell),
      membershipChanged: () => this.heartbeat.send(),
    });
    this.heartbeat = new Heartbeat(context, messenger, { role: 'scheduler', name: zone }, () => ({
      epoch: this.lease.epoch,
      slot: succession.leader?.lastSlot,
      state: succession.leader?.state ?? 'standby',
      membership: this.parts.membership.message,
      awaitedCells: succession.leader?.started ? undefined : this.gate.awaitedCells,
      needsTraffic: world.hasFiniteTraffic || undefined,
      ...(succession.leader && {
        deliveryPolicy: this.parts.overrides.policy,
        pendingEvents: this.parts.overrides
          .pending(succession.leader.nextSlot)
          .slice(0, LIMITS.presenceEntries),
      }),
    }));
    const leaseMs = TIMING.schedulerLeaseSlots * settings.slotMs;
    // A successor lacks our prices, so lockstep waits for a slow leader as it does for any part.
    const ttlMs = options.lockstep
      ? this.parts.patienceMs
      : Math.min(Math.max(leaseMs, TIMING.shortestLeaseMs), TIMING.longestLeaseMs);
    this.lease = new Lease(context, store, ['scheduler', zone], ttlMs, {
      gained: (fence) =>
        this.closing || void this.cells.read(succession.lead(fence, () => this.heartbeat.send())),
      lost: () => succession.standBy(),
    });
  }

  start(): void {
    const { zone, settings } = this.options;
    this.parts.controller =
      this.options.controller?.(zone) ??
      connectController(this.context, this.messenger, zone, settings.delivery);
    this.lease.start();
    this.listen();
    this.heartbeat.start(() => {
      void this.succession.writeBookmark();
      this.succession.holdAgents();
    });
  }

  presence(): wire.IPresence {
    return this.heartbeat.current();
  }

  async close(): Promise<void> {
    this.closing = true;
    const marked = this.succession.writeBookmark(true);
    this.succession.standBy();
    await within(this.context.clock, 500, Promise.all([marked, this.parts.controller?.close()]));
    await this.lease.close();
    this.heartbeat.stop();
    this.messenger.close();
    if (this.context.bus.connected) await within(this.context.clock, 500, this.parts.history.flushed());
    this.parts.history.close();
  }

  private listen(): void {
    const { messenger, parts, succession } = this;
    this.cells.listen();
    messenger.on('service', ANY, (presence) => this.onService(presence));
    messenger.on('slot', ANY, (slot) => this.onSlot(slot));
    // Only lockstep waits for the other zones to finish a slot.
    if (this.options.lockstep)
      for (const zone of parts.world.zones.filter((other) => other !== this.options.zone))
        messenger.on('summary', zone, ({ slot }) => succession.leader?.pace.otherZone(zone, slot, true));
    const commands = new CommandServer(messenger, async (command) => {
      const reply = await carryOut(command, parts, succession);
      // No slot tells of a change while the network is paused.
      if (command.step === null && command.pause === null) this.heartbeat.send();
      return reply;
    });
    messenger.on('command', 'scheduler', (command) => {
      if (succession.leader?.started) commands.receive(command);
    });
  }

  private onPlanned(cell: string, plan: wire.Plan | null, rejected: wire.Plan | null = null): void {
    const wasWaiting = this.gate.awaitedCells > 0;
    this.gate.onAgent(cell, plan ?? rejected);
    this.parts.planFaults.onPlan(plan);
    // The other zones wait to hear this.
    if (wasWaiting && this.gate.awaitedCells === 0) this.heartbeat.send();
  }

  private onService(presence: wire.Presence): void {
    const { role, name, slot } = presence;
    const { zone, world, lockstep } = this.options;
    this.heartbeat.compareScenario(presence);
    this.gate.onService(presence);
    this.parts.planFaults.onPlan(presence.plan);
    this.cells.onMembership(presence.membership);
    // A summary is lost when its sender or its hearer dies, and lockstep would wait for it.
    if (lockstep && role === 'scheduler' && name !== zone && world.zones.includes(name) && slot !== null)
      this.succession.leader?.pace.otherZone(name, slot, true);
    if (role === 'provider' || role === 'traffic') this.parts.lapses.onLeader(presence);
    if (role === 'scheduler' && name === zone) this.lease.onPresence(presence);
  }

  private onSlot(slot: wire.Slot): void {
    const { messenger, succession } = this;
    const { world, zone } = this.options;
    if (!world.zones.includes(slot.zone)) return messenger.drop('unknown', 'slot', slot.zone, 'no such zone');
    if (slot.zone !== zone) return succession.leader?.pace.otherZone(slot.zone, slot.slot, false);
    if (slot.leader === this.context.instance) return;
    if (!this.lease.sawLeader(slot.epoch, slot.leader)) return messenger.drop('stale', 'slot', slot.zone);
    succession.follow(slot);
  }
}
