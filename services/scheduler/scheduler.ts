import { connectController, type ZoneController } from '../../lib/controller/index.js';
import { CONTROLLER } from '../../lib/controller/policy.js';
import { assert } from '../../lib/errors.js';
import { LIMITS, lockstepPatienceMs, settlingMs, TIMING } from '../../lib/limits.js';
import { CommandServer } from '../../lib/protocol/commands.js';
import { watchedStore } from '../../lib/protocol/faults.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Heartbeat } from '../../lib/protocol/presence.js';
import { SUMMARY_HEAD } from '../../lib/protocol/summary-head.js';
import { ANY } from '../../lib/protocol/subjects.js';
import { Timer, within } from '../../lib/runtime/clock.js';
import { throttled } from '../../lib/runtime/log.js';
import { quoted } from '../../lib/runtime/text/phrases.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import { fingerprint } from '../../lib/scenario/fingerprint.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { Membership } from '../../lib/protocol/membership.js';
import { MembershipState } from '../../lib/protocol/state/membership-state.js';
import { Lease } from '../../lib/protocol/state/lease.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import type { World } from '../../lib/model/world/types.js';
import { refusalOf } from './admissions.js';
import { Bookmarks } from './bookmarks.js';
import { Controls } from './controls.js';
import { HistoryWriter } from './history-writer.js';
import { Lapses } from './lapses.js';
import { PlanFaults } from './plan-faults.js';
import { RequestSieve } from './request-sieve.js';
import { Roster } from './roster.js';
import { StartGate } from './start-gate.js';
import { Term, type RunOptions, type TermParts } from './term.js';

export interface SchedulerOptions extends RunOptions {
  settings: Settings;
  world: World;
  /** Set by `up`: it owns the whole network, so slot 0 waits for all of it. */
  run?: string;
  /** In place of the controller that the settings name. */
  controller?(zone: string): ZoneController;
}

/** How long a new leader listens for the agents' slot numbers. */
const SURVEY_MS = 100;

/** One zone's scheduler: it leads while it holds the lease, and otherwise stands by. */
export class Scheduler implements Service {
  /** The lease can still be won while a controller is being stopped. */
  private closing = false;
  private readonly messenger: Messenger;
  private readonly lease: Lease;
  private readonly heartbeat: Heartbeat;
  private readonly gate: StartGate;
  private readonly startTimer: Timer;
  private readonly parts: TermParts;
  private readonly bookmarks: Bookmarks;
  private readonly cellState: MembershipState;
  /** The cells whose messages we subscribe to. */
  private readonly listenedTo = new Set<string | typeof ANY>();
  /** Whether this term has asked the store which cells have joined and retired. */
  private cellsRead = false;
  private term?: Term;
  private fence?: Fence;
  /** The highest slot known to have been opened, and when we learnt of it. */
  private latest?: { slot: number; atMs: number };
  private controlsKnown = false;
  private agentsHeldMs = -Infinity;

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
    this.bookmarks = new Bookmarks(context, store, zone, scenario);
    this.cellState = new MembershipState(store, context.network, run);
    const lapses = new Lapses();
    this.parts = {
      context,
      messenger,
      settings,
      world,
      options,
      roster: new Roster([...cellIds], (cell) => lapses.note(`cell ${quoted(cell)} fell silent`)),
      history: new HistoryWriter(context, messenger, zone, run),
      sieve: new RequestSieve(options.settings.testbed !== undefined),
      patienceMs: lockstepPatienceMs(world.cells.length),
      controls: new Controls(settings.delivery, world),
      membership: new Membership(world, run),
      planFaults: new PlanFaults(scenario),
      lapses,
    };
    this.gate = new StartGate(context.clock, {
      cellIds,
      zones: world.zones.filter((other) => other !== zone),
      scenario,
      waitForAll: run !== '' || options.lockstep !== undefined,
      settleMs: options.lockstep ? 0 : settlingMs(world.cells.length),
    });
    this.startTimer = new Timer(context.clock);
    this.heartbeat = new Heartbeat(context, messenger, { role: 'scheduler', name: zone }, () => ({
      epoch: this.lease.epoch,
      slot: this.term?.lastSlot,
      state: this.term?.state ?? 'standby',
      membership: this.parts.membership.message,
      awaitedCells: this.term?.started ? undefined : this.gate.awaitedCells,
    }));
    const leaseMs = TIMING.schedulerLeaseSlots * settings.slotMs;
    // A successor lacks our prices, so lockstep waits for a slow leader as it does for any part.
    const ttlMs = options.lockstep
      ? this.parts.patienceMs
      : Math.min(Math.max(leaseMs, TIMING.shortestLeaseMs), TIMING.longestLeaseMs);
    this.lease = new Lease(context, store, ['scheduler', zone], ttlMs, {
      gained: (fence) => !this.closing && this.lead(fence),
      lost: () => this.standBy(),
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
      void this.writeBookmark();
      this.holdAgents();
    });
  }

  presence(): wire.IPresence {
    return this.heartbeat.current();
  }

  async close(): Promise<void> {
    this.closing = true;
    const marked = this.writeBookmark(true);
    this.standBy();
    await within(this.context.clock, 500, Promise.all([marked, this.parts.controller?.close()]));
    await this.lease.close();
    this.heartbeat.stop();
    this.messenger.close();
    if (this.context.bus.connected) await within(this.context.clock, 500, this.parts.history.flushed());
    this.parts.history.close();
  }

  /** A run that waits for all its parts has no use for fallback before its first slot. */
  private holdAgents(pauseMs: number = TIMING.startingNoticeMs): void {
    const nowMs = this.context.clock.nowMs();
    if (!this.gate.waitsForAll || this.term?.nextSlot !== 0) return;
    if (nowMs - this.agentsHeldMs < pauseMs) return;
    this.agentsHeldMs = nowMs;
    const epoch = this.gate.settling ? this.term.epoch : 0;
    this.messenger.send('survey', 'all', {
      starting: true,
      epoch,
      numberedReports: !this.options.plainReports,
    });
  }

  private listen(): void {
    const { messenger, roster, world } = this.parts;
    // With zones, the server keeps the other zones' traffic away.
    if (world.zones.length > 1) roster.cellIds.forEach((cell) => this.listenTo(cell));
    else this.listenTo(ANY);
    if (this.hearsStrangers) messenger.on('presence', ANY, (presence) => this.onAgent(presence));
    messenger.on('service', ANY, (presence) => this.onService(presence));
    messenger.on('slot', ANY, (slot) => this.onSlot(slot));
    for (const zone of world.zones.filter((other) => other !== this.options.zone)) {
      messenger.listenOn(SUMMARY_HEAD, zone, ({ slot }) => this.term?.pace.otherZone(zone, slot, true));
    }
    const commands = new CommandServer(messenger, (command) => this.carryOut(command));
    messenger.on('command', 'scheduler', (command) => {
      if (this.term?.started) commands.receive(command);
    });
  }

  /** The first zone answers for the cells that have none. */
  private get hearsStrangers(): boolean {
    return this.options.zone === this.options.world.zones[0];
  }

  private listenTo(sender: string | typeof ANY): void {
    if (this.listenedTo.has(ANY) || this.listenedTo.has(sender)) return;
    this.listenedTo.add(sender);
    this.messenger.on('report', sender, (report) => this.onCell('report', report));
    this.messenger.on('outcome', sender, (outcome) => this.onCell('outcome', outcome));
    this.messenger.on('ack', sender, (ack) => this.onPlanned(ack.cell, ack.plan, ack.rejected));
    if (!this.hearsStrangers) this.messenger.on('presence', sender, (presence) => this.onAgent(presence));
  }

  private onPlanned(cell: string, plan: wire.Plan | null, rejected: wire.Plan | null = null): void {
    const wasWaiting = this.gate.awaitedCells > 0;
    this.gate.onAgent(cell, plan ?? rejected);
    this.parts.planFaults.onPlan(plan);
    if (!wasWaiting || this.gate.awaitedCells > 0) return;
    // The other zones wait to hear this.
    this.heartbeat.send();
    if (this.gate.settling) this.holdAgents(0);
  }

  /** Brings the roster in line with the cells that have joined and retired. */
  private onMembership(heard: wire.IMembership | null | undefined): void {
    const { membership, roster } = this.parts;
    if (!membership.merge(heard)) return;
    for (const { cell, retired } of membership.changes) {
      if (retired) this.gate.forget(cell);
      const index = roster.indexOf(cell);
      const ours = membership.zoneOf(cell) === this.options.zone;
      // The agent of a retired cell is told why it may not serve.
      if (ours) this.listenTo(cell);
      if (ours && !retired) roster.admit(cell);
      else if (index !== undefined) {
        roster.exclude(cell);
        this.term?.round?.dismiss(index);
      }
    }
    this.heartbeat.send();
  }

  /** Tells an agent why it may not serve, or that it may again. Returns whether it may. */
  private admit({ name: cell, instance, state, refusal: inForce }: wire.Presence): boolean {
    const { messenger, membership, roster, settings } = this.parts;
    const refusal = refusalOf(cell, membership, roster, settings);
    const answers = this.term && this.cellsRead && membership.zoneOf(cell) === this.options.zone;
    if (answers && state !== 'stopped' && refusal !== inForce)
      messenger.send('grant', cell, { cell, instance, refusal });
    if (refusal && !membership.isRetired(cell)) messenger.drop('unknown', 'presence', cell, 'no such cell');
    return !refusal;
  }

  private onCell(...[kind, message]: ['report', wire.Report] | ['outcome', wire.Outcome]): void {
    const { messenger, roster } = this.parts;
    const cell = roster.indexOf(message.cell);
    if (this.parts.membership.isRetired(message.cell)) return;
    if (cell === undefined) return messenger.drop('unknown', kind, message.cell, 'no such cell');
    roster.heard(cell);
    if (kind === 'report' && message.epoch === this.term?.epoch)
      this.term.stride?.onReport(cell, message.slot);
    if (kind === 'report') this.term?.round?.onReport(cell, message);
    else this.term?.round?.onOutcome(cell, message);
  }

  private onAgent(presence: wire.Presence): void {
    this.heartbeat.compareScenario(presence);
    const { messenger, roster } = this.parts;
    if (!this.admit(presence)) return;
    this.onPlanned(presence.name, presence.plan);
    const cell = roster.indexOf(presence.name);
    if (cell === undefined) return;
    this.parts.lapses.onAgent(presence);
    if (presence.state === 'stopped') {
      roster.giveUpOn(cell);
      return this.term?.round?.stopWaitingFor(cell);
    }
    roster.heard(cell);
    this.lease.sawEpoch(presence.epoch);
    if (presence.slot === null) return;
    // One agent cannot carry a running network off; it takes up our count instead.
    if (this.term?.started && presence.slot > this.term.nextSlot + LIMITS.slotJump)
      return messenger.drop('absurd', 'presence', presence.name, 'its slot is far ahead');
    this.sawSlot(presence.slot);
  }

  private onService(presence: wire.Presence): void {
    const { role, name, slot } = presence;
    const { zone, world, lockstep } = this.options;
    this.heartbeat.compareScenario(presence);
    this.gate.onService(presence);
    this.parts.planFaults.onPlan(presence.plan);
    this.onMembership(presence.membership);
    // A summary is lost when its sender or its hearer dies, and lockstep would wait for it.
    if (lockstep && role === 'scheduler' && name !== zone && world.zones.includes(name) && slot !== null)
      this.term?.pace.otherZone(name, slot, true);
    if (role === 'provider') this.parts.lapses.onProvider(presence);
    if (role === 'scheduler' && name === zone) this.lease.onPresence(presence);
  }

  private onSlot(slot: wire.Slot): void {
    const { messenger, world, controls } = this.parts;
    if (!world.zones.includes(slot.zone)) return messenger.drop('unknown', 'slot', slot.zone, 'no such zone');
    if (slot.zone !== this.options.zone) return this.term?.pace.otherZone(slot.zone, slot.slot, false);
    if (slot.leader === this.context.instance) return;
    if (!this.lease.sawLeader(slot.epoch, slot.leader)) return messenger.drop('stale', 'slot', slot.zone);
    this.sawSlot(slot.slot);
    controls.follow(slot);
    this.controlsKnown = true;
  }

  private sawSlot(slot: number): void {
    this.term?.skipTo(slot + 1);
    if (slot > (this.latest?.slot ?? -1)) this.latest = { slot, atMs: this.context.clock.nowMs() };
  }

  private lead(fence: Fence): void {
    const { clock, log } = this.context;
    assert(!this.term, 'one term ends before the next begins');
    const term = (this.term = new Term(this.parts, fence.epoch));
    this.fence = fence;
    this.cellsRead = false;
    void this.readCells(term);
    this.messenger.send('survey', 'all', {});
    const logWait = throttled((fields, message) => log.info(fields, message), clock);
    let readMs = -Infinity;
    const tryStart = async (): Promise<void> => {
      // A large network waits here for minutes, and has no CPU to spare.
      if (this.latest || this.gate.open || clock.nowMs() - readMs >= TIMING.resendMs) {
        readMs = clock.nowMs();
        await this.readBookmark();
      }
      if (this.term !== term) return;
      const controller =
        this.parts.controls.policy === CONTROLLER && this.parts.controller?.state === 'starting';
      if (!this.latest && (controller || !this.gate.open)) {
        logWait({ ...this.gate.waitingFor(), controller }, 'waiting to open the first slot');
        return this.startTimer.set(SURVEY_MS / 2, () => void tryStart());
      }
      this.controlsKnown = true;
      // The last leader has counted them.
      if (this.latest) this.parts.planFaults.take();
      // Nothing before slot 0 changes a run.
      this.parts.lapses.take();
      if (this.latest) this.parts.lapses.note('another scheduler took over');
      term.skipTo(this.resumeSlot());
      term.start();
      this.heartbeat.send();
    };
    this.startTimer.set(this.controlsKnown ? 0 : SURVEY_MS, () => void tryStart());
  }

  /** The provider and the other schedulers say the same, so slots do not wait for this. */
  private async readCells(term: Term): Promise<void> {
    const stored = await this.cellState.read().catch(() => undefined);
    if (this.term !== term) return;
    this.onMembership(stored);
    this.cellsRead = true;
  }

  /** By the clock, agents have gone on counting slots in fallback. */
  private resumeSlot(): number {
    if (!this.latest) return 0;
    const elapsedSlots = (this.context.clock.nowMs() - this.latest.atMs) / this.options.settings.slotMs;
    return this.latest.slot + Math.max(1, this.options.lockstep ? 0 : Math.floor(elapsedSlots));
  }

  private standBy(): void {
    if (this.term?.started) this.sawSlot(this.term.nextSlot - 1);
    this.startTimer.clear();
    this.term?.close();
    this.term = this.fence = undefined;
  }

  /** A standby has followed the slots. A leader that has not learns from the bookmark. */
  private async readBookmark(): Promise<void> {
    const mark = this.controlsKnown ? undefined : await this.bookmarks.read();
    if (!mark) return;
    if (!this.latest && mark.crashedAgoMs !== undefined) {
      this.latest = { slot: mark.slot, atMs: this.context.clock.nowMs() - mark.crashedAgoMs };
    }
    // A network that starts from slot 0 starts from its scenario too.
    if (this.latest) this.parts.controls.restore(mark.policy, mark.events);
  }

  private async writeBookmark(stopped = false): Promise<void> {
    const { policy, events } = this.parts.controls;
    if (!this.fence || !this.term?.nextSlot) return;
    await this.bookmarks.write(this.fence, { slot: this.term.nextSlot - 1, policy, events, stopped });
  }

  private async carryOut(command: wire.Command): Promise<wire.IReply> {
    const term = this.term!;
    const { controls } = this.parts;
    if (command.step !== null) await term.pace.runFor(command.step);
    else if (command.pause !== null) await term.pace.runFor(command.pause ? 0 : Infinity);
    else {
      if (command.deliveryPolicy !== null) controls.setPolicy(command.deliveryPolicy);
      else if (command.inject) controls.inject(command.inject, term.nextSlot);
      else throw new Error('that command is not for a scheduler');
      void this.writeBookmark();
      const { world, zone } = this.options;
      return { slot: term.nextSlot, pendingZones: world.zones.filter((other) => other !== zone) };
    }
    return { slot: term.nextSlot };
  }
}
