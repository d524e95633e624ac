import { messageOf } from '../../lib/errors.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Context } from '../../lib/protocol/service.js';
import { fromJsonField, toJsonField } from '../../lib/protocol/state/cache-state.js';
import { storeKey } from '../../lib/protocol/state/keys.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import type { TrafficState } from '../../lib/traffic/index.js';
import type { RequestName } from './open-requests.js';

const FORMAT = 1;

/** What a leader leaves for the next, after each slot. */
export interface Checkpoint {
  state: TrafficState;
  names: RequestName[];
  /** Of the slot that has just ended. It is told once it has been saved. */
  experience: wire.IExperience & { epoch: number; slot: number };
}

/** The users' queues and players, for whoever leads next. While the store is away, traffic goes on without it. */
export class SavedTraffic {
  private readonly key: string;
  private readonly warn: Log['warn'];
  private writing = false;
  /** The newest of those that came during a write. */
  private next?: [Fence, Checkpoint];

  constructor(
    { network, clock, log }: Context,
    private readonly store: Store,
    private readonly scenario: string,
    run: string,
  ) {
    this.key = storeKey(network, run ? 'run-traffic' : 'traffic');
    this.warn = throttledWarn(log, clock);
  }

  async read(): Promise<Checkpoint | undefined> {
    const fields = await this.store.read(this.key);
    const saved = fromJsonField<Checkpoint & { format: number; scenario: string }>(fields.get('state'));
    return saved?.format === FORMAT && saved.scenario === this.scenario ? saved : undefined;
  }

  /** False if a later leader has the store. Behind a slow write it does not wait for its own turn. */
  async write(fence: Fence, checkpoint: Checkpoint): Promise<boolean> {
    this.next = this.writing ? [fence, checkpoint] : undefined;
    if (this.writing) return true;
    this.writing = true;
    try {
      const saved = toJsonField({ format: FORMAT, scenario: this.scenario, ...checkpoint });
      return await this.store.write(fence, this.key, new Map([['state', saved]]), 'replace');
    } catch (error) {
      this.warn({ cause: messageOf(error) }, "cannot store the users' traffic");
      return true;
    } finally {
      this.writing = false;
      if (this.next) void this.write(...this.next);
    }
  }
}
