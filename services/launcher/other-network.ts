// On shared servers, two networks of one name would take each other's slots, plans and leases.
import { InputError } from '../../lib/errors.js';
import { Directory } from '../../lib/figures/observer/directory.js';
import { lockstepPatienceMs, TIMING } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { partName } from '../../lib/protocol/health.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Context } from '../../lib/protocol/service.js';
import { storeKey } from '../../lib/protocol/state/keys.js';
import type { Store } from '../../lib/runtime/store/store.js';
import { quoted } from '../../lib/runtime/text/phrases.js';

/** Watches for another network of a run's name. It fails the run's context if there is one. */
export class OtherNetwork {
  private readonly directory: Directory;
  /** Until then, no part of ours is there. */
  private vacant = false;
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly world: World,
    private readonly run: string,
    private readonly externalAgents: string[] = [],
  ) {
    this.directory = new Directory(context);
  }

  /** Resolves with whether the run may start. Give `store` if Redis is shared. */
  async isAbsent(sharesNats: boolean, store?: Store): Promise<boolean> {
    if (sharesNats) {
      this.directory.changes.add((presence) => this.onPresence(presence));
      this.directory.start();
      await this.pause(TIMING.surveyMs);
    }
    if (store) await this.outwaitLeases(store);
    return (this.vacant = !this.stopped);
  }

  close(): void {
    this.stopped = true;
    this.directory.close();
  }

  /** An agent of some other cell, or the user's own, may be waiting to join us. */
  private onPresence(presence: wire.Presence): void {
    const { role, name, state, membership } = presence;
    const foreign =
      role === 'agent'
        ? !this.vacant && this.world.cellIndex(name) >= 0 && !this.externalAgents.includes(name)
        : membership?.run !== this.run;
    if (foreign && state !== 'stopped') this.refuse(`its ${partName(presence)} answers on NATS`);
  }

  /** The leases of a network that was killed run out, and those of a live one do not. */
  private async outwaitLeases(store: Store): Promise<void> {
    const { clock, log, network } = this.context;
    while (!this.stopped && store.connections === 0) await this.pause(TIMING.reconnectMs);
    const leaders = [['provider'], ['traffic'], ...this.world.zones.map((zone) => ['scheduler', zone])];
    const keys = leaders.map((name) => storeKey(network, 'lease', ...name));
    // What Redis refuses us, it refuses the daemons too, and they say so.
    const held = async (): Promise<boolean> =>
      !this.stopped &&
      (await Promise.all(keys.map((key) => store.isLeased(key).catch(() => false)))).includes(true);
    if (!(await held())) return;
    log.warn({ network }, "waiting for another network's leases in Redis to run out");
    const deadlineMs = clock.nowMs() + lockstepPatienceMs(this.world.cells.length) + TIMING.presenceMs;
    while (await held()) {
      if (clock.nowMs() > deadlineMs) return this.refuse('it keeps renewing its leases in Redis');
      await this.pause(TIMING.reconnectMs);
    }
  }

  private refuse(sign: string): void {
    const { network, fail } = this.context;
    this.close();
    fail(
      new InputError(
        `another network named ${quoted(network)} is running on these servers: ${sign}. Stop it, or give another --network.`,
      ),
    );
  }

  private pause(ms: number): Promise<void> {
    return new Promise((resolve) => this.context.clock.after(ms, resolve));
  }
}
