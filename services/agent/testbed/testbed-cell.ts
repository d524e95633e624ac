import { columnsOf } from '../../../lib/model/heard-users.js';
import { TESTBED_LIMITS, TIMING } from '../../../lib/limits.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import type { wire } from '../../../lib/protocol/messages.js';
import { ANY } from '../../../lib/protocol/subjects.js';
import { Timer } from '../../../lib/runtime/clock.js';
import { throttled, throttledWarn } from '../../../lib/runtime/log.js';
import type { Context } from '../../../lib/protocol/service.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import type { planAddress } from '../../../lib/runtime/http/addresses.js';
import { HEARING, WAITING } from '../../../lib/testbed/channels.js';
import type { Listener } from '../../../lib/runtime/http/listener.js';
import { serveClients } from '../../../lib/testbed/server.js';
import { linkModel } from '../../../lib/model/radio/link-model.js';
import type { UserClass } from '../../../lib/model/traffic.js';
import type { Cell, CellConditions } from '../../../lib/model/world/types.js';
import { capacityOf, type CacheSnapshot } from '../cache.js';
import type { DataPlane, Load } from '../data-plane.js';
import type { Radio, Received, Sensed, SlotGrant } from '../radio.js';
import { ActiveUsers } from './active-users.js';
import { Backhaul } from './backhaul.js';
import { Clients } from './clients.js';
import { DiskCache } from './disk-cache.js';
import { Handovers } from './handovers.js';
import { HeadStarts } from './head-starts.js';
import { HeardRequests } from './heard-requests.js';
import { IntakeMeter } from './intake-meter.js';
import { Ledger } from './ledger.js';
import { NeighbourCells } from './neighbour-cells.js';
import { NewRequests } from './new-requests.js';
import { OriginClient } from './origin-client.js';
import { Prefetcher } from './prefetcher.js';
import type { Receiver } from './receiver.js';
import { RecentUsers } from './recent-users.js';
import { ContentStore } from './content-store.js';
import { SharedMisses } from './shared-misses.js';
import { SyntheticStore } from './synthetic-store.js';
import { Tickets } from './tickets.js';
import { UserCensus } from './user-census.js';
import { UserLinks } from './user-links.js';

export interface TestbedCellOptions {
  settings: Settings;
  cell: Cell;
  /** For the content files. */
  folder: string;
  saved?: CacheSnapshot;
  origin?: string;
  receiver: Receiver;
  carrierBlocks: number;
  classOf(user: string): UserClass | undefined;
  conditions(slot: number, events?: wire.Event[]): CellConditions;
}

/** An agent's radio and data plane on a testbed: real requests go in, and real bytes come out. */
export class TestbedCell implements Radio, DataPlane {
  readonly cache: DiskCache;
  private url?: string;
  private listener?: Listener;
  private restored?: Promise<void>;
  private spoke = false;
  private readonly stopping = new AbortController();
  private readonly messenger: Messenger;
  private readonly soon: Timer;
  private readonly backhaul: Backhaul;
  private readonly origin: OriginClient;
  private readonly tickets: Tickets;
  private readonly neighbours: NeighbourCells;
  private readonly clients: Clients;
  private readonly ledger: Ledger;
  private readonly meter: IntakeMeter;
  private readonly newRequests = new NewRequests();
  private readonly heardRequests: HeardRequests;
  private readonly census = new UserCensus();
  private readonly links: UserLinks;
  private readonly recent: RecentUsers;
  private readonly headStarts: HeadStarts;
  private readonly activeUsers: ActiveUsers;
  private readonly prefetcher: Prefetcher;

  constructor(
    private readonly context: Context,
    private readonly options: TestbedCellOptions,
  ) {
    const { clock, log } = context;
    const { cell, settings, folder, saved, receiver, classOf } = options;
    const { slotMs } = settings;
    const { stalledMs, handoverDb } = settings.testbed!;
    const { signal } = this.stopping;
    const warn = throttledWarn(log, clock);
    this.messenger = new Messenger(context);
    this.backhaul = new Backhaul(clock);
    this.soon = new Timer(clock);
    const cache = (this.cache = new DiskCache(
      capacityOf(cell, settings.seed),
      new (settings.testbed!.synthetic ? SyntheticStore : ContentStore)(folder, signal),
      warn,
      saved,
    ));
    const origin = (this.origin = new OriginClient(cell.id, this.backhaul, options.origin));
    const tickets = (this.tickets = new Tickets(clock));
    this.heardRequests = new HeardRequests(cache, tickets);
    const neighbours = (this.neighbours = new NeighbourCells(
      clock,
      Math.max(TIMING.presenceTimeoutMs, TIMING.silentSlots * slotMs),
    ));
    const ledger = (this.ledger = new Ledger(clock));
    const meter = (this.meter = new IntakeMeter(clock));
    const clients = (this.clients = new Clients({
      ...{ cache, origin, tickets, ledger, meter, clock, warn },
      misses: new SharedMisses({ origin, folder, roomBytes: TESTBED_LIMITS.sharedBytes, warn }),
      cell: cell.id,
      inform: throttled((fields, message) => log.info(fields, message), clock),
      stalledMs: Math.max(stalledMs, TIMING.silentSlots * slotMs),
      loan: (mbps) => this.headStarts.loan(mbps),
      changed: () => this.publishSoon(),
    }));
    const links = (this.links = new UserLinks(cell, receiver, neighbours, linkModel(settings.radio)));
    const recent = (this.recent = new RecentUsers(clock));
    const known = { cell: cell.id, clock, cache, tickets, neighbours, receiver, recent, links, classOf };
    this.headStarts = new HeadStarts({ ...known, resourceBlocks: cell.resourceBlocks });
    this.activeUsers = new ActiveUsers({
      ...known,
      slotMs,
      clients,
      newRequests: this.newRequests,
      handovers: new Handovers({ clock, slotMs, handoverDb, clients, links }),
    });
    this.prefetcher = new Prefetcher({ cache, origin, clock, warn, signal });
  }

  async start(address: ReturnType<typeof planAddress>): Promise<void> {
    const { log, clock } = this.context;
    this.options.receiver.start?.();
    const warn = throttledWarn(log, clock);
    this.listener = await serveClients(
      address,
      (exchange) => this.clients.answer(exchange),
      warn,
      (exchange) => this.clients.preflight(exchange),
    );
    this.url = address.url(this.listener.port);
    log.info({ url: this.url }, 'serving clients');
    this.restored = this.cache.restore();
    this.messenger.listenOn(WAITING, 'all', (waiting) => {
      this.tickets.onWaiting(waiting);
      this.ledger.onWaiting(waiting);
      this.newRequests.onWaiting(waiting);
      this.origin.announced = this.tickets.entry;
      // Other cells that cannot measure ours need its power before the next slot.
      if (this.headStarts.takeClearHits() || !this.links.knowsRivals) this.publishSoon();
    });
    this.messenger.listenOn(HEARING, ANY, (hearing) => {
      if (hearing.cell === this.options.cell.id) return;
      this.neighbours.onHearing(hearing);
      for (const { user, serving } of hearing.users) if (serving) this.recent.served(user, hearing.cell);
    });
    this.messenger.on('slot', this.options.cell.zone, ({ deliveryPolicy }) => {
      this.headStarts.policy = deliveryPolicy;
    });
  }

  sense(slot: number, events?: wire.Event[]): Sensed {
    const conditions = this.options.conditions(slot, events);
    this.backhaul.setRate(conditions.backhaulMbps);
    const { receiver, carrierBlocks } = this.options;
    const trueLinks = receiver.trueLinks && ((user: string) => receiver.trueLinks!(user, slot));
    const { canMute } = this.links;
    const active = this.activeUsers.sense(slot, conditions.down);
    return { ...conditions, ...active, users: columnsOf(active.users), carrierBlocks, canMute, trueLinks };
  }

  send(grant: SlotGrant): Promise<Received | undefined> | undefined {
    return this.options.receiver.send?.(grant);
  }

  carry(load: Load): ReturnType<DataPlane['carry']> {
    const { clients, prefetcher } = this;
    const { users, slotMs, spareMbps } = load;
    if (!load.fallback) this.newRequests.told();
    const gains = this.heardRequests.onSlot(load, this.activeUsers.byRadio);
    const reported = load.heard.user;
    // Another cell may have taken a request while this slot was being solved.
    const ours = users.filter(
      ({ user }) => this.neighbours.of(user).servingCells.length === 0 || clients.serves(user),
    );
    this.tickets.grant(new Set(ours.map(({ user }) => user)), gains);
    const { byRadio, owing } = this.activeUsers;
    const paced = users.filter(({ user }) => !byRadio.has(user));
    const intakes = this.meter.next({
      slot: load.slot,
      slotMs,
      users: paced,
      reported,
      owing: new Set(owing),
    });
    for (const [user] of clients.owing())
      if (this.recent.get(user)?.cell !== this.options.cell.id) clients.forgive(user);
    clients.pace(paced, slotMs, this.headStarts.onSlot(load));
    this.publishSoon();
    const traffic = {
      ...clients.takeTraffic(),
      ...intakes,
      downloads: this.context.bus.connected ? this.ledger.take() : [],
      inProgress: this.ledger.inProgress(),
      originBytes: this.origin.receivedBytes,
      prefetchBytes: prefetcher.fetchedBytes,
      driverUsers: this.census.next(load.slot, this.options.receiver.users?.(load.slot) ?? []),
    };
    return { prefetchMbps: prefetcher.offer(spareMbps, slotMs), traffic };
  }

  startRun(warm: boolean): void {
    const { store } = this.cache.files;
    if (warm && store instanceof SyntheticStore) store.warm(this.cache).catch(this.context.fail);
  }

  presence(): wire.IPresence {
    return { url: this.url, failedItems: this.prefetcher.failedItems };
  }

  async close(): Promise<void> {
    if (this.stopping.signal.aborted) return;
    this.stopping.abort();
    this.soon.clear();
    if (this.spoke) this.publish([], []);
    this.messenger.close();
    this.clients.close();
    this.origin.close();
    await Promise.all([
      this.listener?.close(),
      this.options.receiver.close?.(),
      this.prefetcher.close(),
      this.restored,
    ]);
  }

  private publishSoon(): void {
    if (!this.stopping.signal.aborted)
      this.soon.set(0, () => this.publish(this.activeUsers.hearing(), this.tickets.offered()));
  }

  private publish(users: wire.IUserHearing[], tickets: string[]): void {
    const cell = this.options.cell.id;
    const speaks = users.length + tickets.length > 0;
    if (speaks || this.spoke) this.messenger.sendOn(HEARING, cell, { cell, url: this.url, users, tickets });
    this.spoke = speaks;
  }
}
