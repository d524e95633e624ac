import { messageOf } from '../../lib/errors.js';
import type { Context } from '../../lib/protocol/service.js';
import { fromJsonField, toJsonField } from '../../lib/protocol/state/cache-state.js';
import { storeKey } from '../../lib/protocol/state/keys.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import type { TrafficState } from '../../lib/traffic/index.js';

const FORMAT = 1;

/** The users' queues and players, for whoever leads next. While the store is away, traffic goes on without it. */
export class SavedTraffic {
  private readonly key: string;
  private readonly warn: Log['warn'];

  constructor(
    { network, clock, log }: Context,
    private readonly store: Store,
    private readonly scenario: string,
  ) {
    this.key = storeKey(network, 'traffic');
    this.warn = throttledWarn(log, clock);
  }

  async read(): Promise<TrafficState | undefined> {
    const fields = await this.store.read(this.key);
    const saved = fromJsonField<{ format: number; scenario: string; state: TrafficState }>(
      fields.get('state'),
    );
    return saved?.format === FORMAT && saved.scenario === this.scenario ? saved.state : undefined;
  }

  async write(fence: Fence, state: TrafficState): Promise<void> {
    const fields = new Map([['state', toJsonField({ format: FORMAT, scenario: this.scenario, state })]]);
    await this.store
      .write(fence, this.key, fields, 'replace')
      .catch((error) => this.warn({ cause: messageOf(error) }, "cannot store the users' traffic"));
  }
}
