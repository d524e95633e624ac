import { randomUUID } from 'node:crypto';
import { RunError } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import { Directory } from '../../lib/figures/observer/directory.js';
import { countSlot } from '../../lib/figures/counts.js';
import { populationIn, type Population } from '../../lib/figures/population.js';
import { UserTracker } from '../../lib/figures/user-tracker.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { withWaitingRequests } from '../../lib/figures/unheard.js';
import { WaitingClients } from '../../lib/testbed/waiting-clients.js';
import { CommandClient, type Action, type Role } from '../../lib/protocol/commands.js';
import { differingKeys, scenarioSource, verdictOn, type Verdict } from '../../lib/protocol/health.js';
import { describeDenial } from '../../lib/runtime/bus/denials.js';
import { listed } from '../../lib/runtime/text/phrases.js';
import { authorshipOf, type wire } from '../../lib/protocol/messages.js';
import { isNetworkReady } from '../../lib/protocol/readiness.js';
import type { Context } from '../../lib/protocol/service.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { Store } from '../../lib/runtime/store/store.js';
import type { World } from '../../lib/model/world/types.js';
import { Activity } from './activity.js';
import type { CacheDetail, Status, TestbedContents } from './api.js';
import { Caches } from './caches.js';
import { ScenarioSitePlan } from './site-plan.js';
import { EventLog } from './event-log.js';
import { Counters } from './counters.js';
import { RecentSlots } from './recent.js';
import { isTestbed } from './testbed-state.js';
import { Topology } from './topology.js';
import { Series } from './series.js';
import { SlotFeed } from './slot-feed.js';
import type { Source } from './source.js';
import { upcomingIn } from './upcoming.js';
import { countShown, PlaybackHold } from './user-experience.js';
import { UserHistories } from './user-history.js';

export interface LiveOptions {
  /** The console takes an instance id of its own, and leaves the bus and the store open. */
  context: Context;
  settings: Settings;
  /** The console's own copy: it sets the injected events. */
  world: World;
  /** Without it, a cell shows how far its cache has come, but not the contents. */
  store?: Store;
}

/** A running network, as heard on its bus. */
export class LiveSource implements Source {
  readonly population: Population;
  readonly series: Series;
  readonly counters: Counters;
  topology!: Topology;
  recent!: RecentSlots;
  events!: EventLog;
  private histories!: UserHistories;
  private playbacks!: PlaybackHold;
  private sitePlan!: ScenarioSitePlan;
  private tracker!: UserTracker;
  private clients!: Activity;
  private readonly feed: SlotFeed;
  private readonly caches: Caches;
  private readonly waiting: WaitingClients;
  private heardMs = -Infinity;
  private run = '';

  private constructor(
    private readonly options: LiveOptions,
    readonly directory: Directory,
    private readonly commands: CommandClient,
  ) {
    this.population = populationIn(options.settings, options.world);
    this.series = new Series(this.population);
    this.counters = new Counters(this.population.kinds);
    this.caches = new Caches(options.context, options.store);
    this.waiting = new WaitingClients(options.context, options.settings.slotMs);
    this.feed = new SlotFeed(options.context, options.world, {
      slot: (record) => this.onSlot(record),
      restarted: () => this.beginRun(),
    });
  }

  static start(options: LiveOptions): LiveSource {
    const source = new LiveSource(
      options,
      new Directory(options.context),
      new CommandClient(options.context),
    );
    source.beginRun();
    source.feed.start();
    source.waiting.start();
    source.directory.changes.add((presence) => {
      const { role, name, plan, state, slot } = presence;
      // A run that starts paused opens no slot to tell it from the last.
      if (role === 'scheduler' && state === 'paused' && slot === null && source.recent.last)
        source.beginRun();
      if (role === 'provider' && plan) source.events.addPlan(plan);
      if (presence.deliveryPolicy) source.events.setOrders(presence);
      if (role === 'scheduler') source.feed.expectZone(name);
      if (role === 'agent') source.topology.addCell(name);
    });
    source.directory.start();
    return source;
  }

  get connected(): boolean {
    return this.options.context.bus.connected;
  }

  get networkReady(): boolean {
    return this.connected && isNetworkReady(this.directory.live(), this.options.world);
  }

  status(): Status {
    const services = (['scheduler', 'provider', 'traffic'] as const).flatMap((role) =>
      this.directory.live(role),
    );
    const plan = services.find((service) => service.plan)?.plan;
    const status = this.runStatus(services);
    const leaderless = status === 'running' && !services.some(({ state }) => state === 'running');
    return {
      network: this.options.context.network,
      run: this.run,
      upcoming: this.connected ? upcomingIn(services, this.recent.last?.slot) : null,
      status,
      lockstep: status === 'paused' || !!this.feed.opening?.lockstep,
      firstSlot: this.recent.first?.slot ?? null,
      lastSlot: this.recent.last?.slot ?? null,
      plan: plan ? { version: plan.version, policy: plan.policy, ...authorshipOf(plan) } : null,
      services: services
        .map(({ role, name, state }) => ({ role, name, state }))
        .sort((a, b) => `${a.role} ${a.name} ${a.state}`.localeCompare(`${b.role} ${b.name} ${b.state}`)),
      entry: (this.connected && services.find(({ url }) => url)?.url) || null,
      events: this.events.list(),
      droppedEvents: this.events.dropped,
      ...this.verdict(status),
      notices: [
        ...this.scenarioNotices(),
        ...(leaderless && this.recent.last?.openings.length === 0
          ? ['No scheduler is leading, so each cell serves the users that hear it best.']
          : []),
      ],
    };
  }

  async record(slot?: number): Promise<SlotRecord | undefined> {
    return this.recent.get(slot);
  }

  activity(): Activity {
    return this.clients;
  }

  userHistory(user: string, slot: number): ReturnType<Source['userHistory']> {
    return this.histories.of(user, this.histories.upTo(slot));
  }

  cache(cell: string): Promise<CacheDetail> {
    const agent = this.directory.live('agent').find(({ name }) => name === cell);
    return this.caches.of(cell, agent);
  }

  contents(match: string): Promise<TestbedContents> {
    return this.caches.contents(match);
  }

  async command(role: Role, action: Action, timeoutMs: number): Promise<wire.Reply> {
    if (!this.connected || this.directory.live(role).length === 0)
      throw new RunError(`no ${role} is running on network "${this.options.context.network}".`);
    const reply = await this.commands.send(role, action, timeoutMs);
    if (reply.plan) this.events.addPlan(reply.plan);
    return reply;
  }

  async close(): Promise<void> {
    for (const part of [this.feed, this.waiting, this.directory, this.commands]) part.close();
  }

  private beginRun(): void {
    const { settings, world } = this.options;
    this.run = randomUUID();
    world.setInjectedEvents([]);
    const { radio, testbed } = settings;
    this.sitePlan = new ScenarioSitePlan(world, !!(radio.driver ?? testbed?.driver), !!testbed);
    this.clients = new Activity();
    this.tracker = new UserTracker(this.population);
    this.recent = new RecentSlots();
    this.playbacks = new PlaybackHold();
    this.events = new EventLog(settings.slotMs, () =>
      settings.events.length > 0 && this.hasOtherEvents() ? [] : settings.events,
    );
    this.topology = new Topology(settings, this.sitePlan, this.events.outages.lastCells);
    this.histories = new UserHistories();
    this.series.clear();
  }

  private onSlot(heard: SlotRecord): void {
    const { context } = this.options;
    const previous = this.recent.last?.slot ?? heard.slot - 1;
    if (heard.slot <= previous) return;
    const record = this.playbacks.next(this.withAllRequests(heard));
    for (const { cell } of record.outcomes) this.topology.addCell(cell);
    const counted = countSlot(record, this.tracker);
    this.heardMs = context.clock.nowMs();
    this.recent.add(record);
    this.clients.add(record);
    this.events.add(record, counted);
    this.histories.add(record.slot, record);
    const shown = record.heldPlaybacks ? countShown(record, this.population) : counted;
    this.series.add(counted, record.slot > previous + 1, shown);
    this.counters.add(counted, record.skippedSlots);
  }

  /** The record, with the users that no cell heard. */
  private withAllRequests(heard: SlotRecord): SlotRecord {
    const completed = this.sitePlan.complete(
      heard,
      () => this.directory.live('provider').length > 0 && !this.differences()?.length,
    );
    const record = withWaitingRequests(completed, this.waiting.requests());
    if (this.sitePlan.matches !== false || record.experiences || isTestbed(this, record)) return record;
    return this.events.outages.withStranded(record, new Set(this.events.lostIn(record).keys()));
  }

  private hasOtherEvents(): boolean {
    return this.differences()?.includes('events') ?? this.sitePlan.matches === false;
  }

  private verdict(status: Status['status']): Verdict {
    if (status === 'disconnected')
      return {
        healthy: false,
        reasons: [{ kind: 'bus', text: 'The console cannot reach NATS.', refused: false }],
      };
    const denials = this.options.context.bus.denials().slice(0, 1);
    const observed = denials.map((one) => ({
      kind: 'bus',
      text: `The console cannot use the bus: ${describeDenial(one)}.`,
      refused: true,
    }));
    return verdictOn(this.directory.live(), { observed });
  }

  /** The keys in which our scenario differs from the network's, if the network says what it has. */
  private differences(): string[] | undefined {
    const [ours, theirs] = [this.options.context.scenario, scenarioSource(this.directory.live())?.scenario];
    return ours && theirs ? differingKeys(ours, theirs.keys!) : undefined;
  }

  private scenarioNotices(): string[] {
    const keys = this.differences();
    const unplaced = this.sitePlan.matches === false;
    if (keys ? keys.length === 0 : !unplaced || this.options.settings.testbed) return [];
    const difference = keys ? `differs from this network's in ${listed(keys)}` : "is not this network's";
    const effect = unplaced ? ', so the map is drawn from signal strength' : '';
    return [`The console's scenario ${difference}${effect}. Give it the same --scenario and --seed.`];
  }

  private runStatus(services: wire.Presence[]): Status['status'] {
    if (!this.connected) return 'disconnected';
    const { context, settings } = this.options;
    const leaders = services.filter(({ role, state }) => role === 'scheduler' && state !== 'standby');
    for (const resting of ['paused', 'finished'] as const)
      if (leaders.length > 0 && leaders.every(({ state }) => state === resting)) return resting;
    if (!this.recent.last) return 'waiting';
    // A slot in lockstep lasts as long as it takes.
    if (this.feed.opening?.lockstep && leaders.some(({ state }) => state === 'running')) return 'running';
    const patienceMs = TIMING.presenceTimeoutMs + 3 * (this.feed.opening?.slotMs ?? settings.slotMs);
    return context.clock.nowMs() - this.heardMs < patienceMs ? 'running' : 'silent';
  }
}
