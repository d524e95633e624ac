import { lockstepPatienceMs, TIMING } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { watchedStore } from '../../lib/protocol/faults.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import { Heartbeat } from '../../lib/protocol/presence.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import { Lease } from '../../lib/protocol/state/lease.js';
import { ANY } from '../../lib/protocol/subjects.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import { fingerprint } from '../../lib/scenario/fingerprint.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { SavedTraffic, type Checkpoint } from './saved-traffic.js';
import { TrafficLeader } from './traffic-leader.js';

export interface TrafficOptions {
  settings: Settings;
  /** Its own copy: the service sets its injected events. */
  world: World;
  /** Set by `up`, whose runs do not inherit from each other. */
  run?: string;
  lockstep?: boolean;
  /** It lives and dies with the rest of the network, so it saves nothing. */
  embedded?: boolean;
}

/** Owns the emulated users' queues and players. It leads while it holds the lease, and otherwise stands by. */
export class TrafficService implements Service {
  private readonly messenger: Messenger;
  private readonly lease: Lease;
  private readonly heartbeat: Heartbeat;
  private readonly saved: SavedTraffic;
  private leader?: TrafficLeader;
  private closed = false;

  constructor(
    private readonly context: Context,
    store: Store,
    private readonly options: TrafficOptions,
  ) {
    const { settings, world, run = '' } = options;
    this.messenger = new Messenger(context);
    store = watchedStore(store, this.messenger.faults);
    this.saved = new SavedTraffic(
      context,
      store,
      `${fingerprint(settings, world, run)}-${settings.slotMs}`,
      run,
    );
    this.heartbeat = new Heartbeat(context, this.messenger, { role: 'traffic', name: 'traffic' }, () => ({
      epoch: this.lease.epoch,
      slot: this.leader && this.leader.lastSlot >= 0 ? this.leader.lastSlot : undefined,
      state: this.leader ? 'running' : 'standby',
      membership: run ? { run, changes: [] } : undefined,
    }));
    // Lockstep waits for a slow leader as it does for any part.
    const leaseMs = options.lockstep ? lockstepPatienceMs(world.cells.length) : TIMING.trafficLeaseMs;
    this.lease = new Lease(context, store, ['traffic'], leaseMs, {
      gained: (fence) => void this.lead(fence),
      lost: () => this.standBy(),
    });
  }

  start(): void {
    const { messenger } = this;
    for (const zone of this.options.world.zones) {
      messenger.on('slot', zone, (opening) => this.leader?.onOpening(opening));
      messenger.on('summary', zone, (summary) => this.leader?.onSummary(summary));
    }
    messenger.on('outcome', ANY, (outcome) => this.leader?.onOutcome(outcome));
    messenger.on('presence', ANY, (presence) => {
      this.lease.sawEpoch(presence.demand?.epoch ?? 0);
      this.leader?.onAgent(presence);
    });
    messenger.on('service', 'traffic', (presence) => this.lease.onPresence(presence));
    messenger.on('service', 'scheduler', (presence) => {
      this.heartbeat.compareScenario(presence);
      this.leader?.onScheduler(presence);
    });
    this.lease.start();
    this.heartbeat.start();
  }

  presence(): wire.IPresence {
    return this.heartbeat.current();
  }

  async close(): Promise<void> {
    this.closed = true;
    const told = this.leader?.told;
    this.standBy();
    await told;
    await this.lease.close();
    this.heartbeat.stop();
    this.messenger.close();
  }

  private async lead(fence: Fence): Promise<void> {
    const { context, messenger, options } = this;
    const { settings, world, embedded, lockstep = false } = options;
    let saved: Checkpoint | undefined;
    try {
      saved = await this.saved.read();
    } catch {
      // Starting afresh would lose what is stored, so the lease is asked for again.
      return void (this.lease.epoch === fence.epoch && this.lease.stepDown());
    }
    if (this.closed || this.lease.epoch !== fence.epoch) return;
    const save = embedded ? undefined : (now: Checkpoint): Promise<boolean> => this.saved.write(fence, now);
    const { clock, log } = context;
    const parts = { clock, log, messenger, settings, world, lockstep, save };
    this.leader = new TrafficLeader(parts, fence.epoch, saved);
    // The agents' answers say what our predecessor last told them, or that they await their first demand.
    messenger.send('survey', 'all', {});
  }

  private standBy(): void {
    this.leader?.close();
    this.leader = undefined;
  }
}
