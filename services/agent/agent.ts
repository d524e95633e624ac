import { InputError } from '../../lib/errors.js';
import { hasFiniteTraffic, type UserClass } from '../../lib/model/traffic.js';
import type { World } from '../../lib/model/world/types.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Heartbeat } from '../../lib/protocol/presence.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import type { CacheStorage } from './cache-file.js';
import { capacityOf, type CellCache } from './cache.js';
import { Cache } from './counting-cache.js';
import { countingDataPlane, type DataPlane } from './data-plane.js';
import { CellDemand } from './cell-demand.js';
import { Manifests } from './manifests.js';
import type { CellParts } from './open-slot.js';
import { SlotLoop } from './slot-loop.js';

export interface AgentOptions extends Omit<CellParts, 'dataPlane' | 'demand'> {
  /** Needed in a scenario with classes or finite traffic. */
  world?: Pick<World, 'classOf' | 'userIndex'>;
  contentBytes(id: string): number;
  /** Without it bytes are counted, not moved. The agent closes it. */
  dataPlane?: DataPlane;
  /** Without it the cache does not outlive the agent. */
  storage?: CacheStorage;
  /** Its network runs in lockstep, so it never serves by its own clock, however long the first slot takes. */
  lockstep?: boolean;
}

function cellDemand({ cell, settings, world }: AgentOptions): CellDemand | undefined {
  if (!world || !(settings.users.classes || hasFiniteTraffic(settings))) return undefined;
  const classOf = (id: string): UserClass | undefined => {
    const user = world.userIndex(id);
    return user < 0 ? undefined : world.classOf(user);
  };
  return new CellDemand(cell.id, classOf);
}

/** One small cell. It needs only the bus. */
export class Agent implements Service {
  readonly cache: CellCache;
  private readonly dataPlane: DataPlane;
  private readonly messenger: Messenger;
  private readonly loop: SlotLoop;
  private readonly manifests: Manifests;
  private readonly heartbeat: Heartbeat;

  constructor(
    private readonly context: Context,
    private readonly options: AgentOptions,
  ) {
    const { cell, storage, settings } = options;
    const capacity = capacityOf(cell, settings.seed);
    const dataPlane = (this.dataPlane =
      options.dataPlane ??
      countingDataPlane(
        new Cache(capacity, storage?.load(), hasFiniteTraffic(settings)),
        options.contentBytes,
      ));
    const cache = (this.cache = dataPlane.cache);
    this.messenger = new Messenger(context);
    const radio = options.lockstep ? { ...options.radio, lockstepOnly: true } : options.radio;
    this.loop = new SlotLoop(
      context,
      this.messenger,
      { ...options, radio, dataPlane, demand: cellDemand(options) },
      () => this.heartbeat.send(),
    );
    this.manifests = new Manifests(context, this.messenger, cell.id, cache, storage, ({ beforeRun }) =>
      dataPlane.startRun?.(options.settings.placement.warmStart && beforeRun && this.loop.slot === undefined),
    );
    this.heartbeat = new Heartbeat(context, this.messenger, { role: 'agent', name: cell.id }, () => ({
      epoch: this.loop.epoch,
      slot: this.loop.slot,
      state: this.loop.state,
      refusal: this.loop.refusal || undefined,
      demand: this.loop.demandState,
      plan: cache.plan,
      providerEpoch: this.manifests.providerEpoch,
      cacheVersion: cache.version,
      desiredItems: cache.desired.length,
      fetchedItems: cache.fetchedItems,
      admittedItems: cache.admittedIds().length,
      skippedItems: cache.skippedIds().length,
      ...dataPlane.presence?.(),
    }));
  }

  start(): void {
    this.loop.start();
    this.manifests.start();
    this.messenger.on('presence', this.options.cell.id, (presence) => this.onPresence(presence));
    this.heartbeat.start(() => this.manifests.sync());
  }

  presence(): wire.IPresence {
    return this.heartbeat.current();
  }

  async close(): Promise<void> {
    this.loop.close();
    this.manifests.sync();
    this.heartbeat.stop();
    this.messenger.close();
    await this.dataPlane.close?.();
  }

  /** Gives way only to an agent that answers us by name, never to a late message from a dead one. */
  private onPresence(other: wire.Presence): void {
    const { instance, log } = this.context;
    if (other.instance === instance || other.state === 'stopped') return;
    const ageGapMs = other.startedUnixMs - this.heartbeat.startedUnixMs;
    const weWereFirst = ageGapMs > 0 || (ageGapMs === 0 && instance < other.instance);
    if (!weWereFirst && other.rival === instance) {
      const since = new Date(other.startedUnixMs).toISOString();
      const cause = `another agent (running since ${since}) already serves cell "${other.name}"`;
      this.messenger.close();
      return this.context.fail(
        new InputError(`${cause}. Stop it, or give this one another --cell or --network.`),
      );
    }
    if (weWereFirst)
      log.error({ rival: other.instance }, 'a second agent claims this cell; telling it to stop');
    this.heartbeat.send({ rival: other.instance });
  }
}
