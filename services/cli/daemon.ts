import { randomUUID } from 'node:crypto';
import { NatsBus } from '../../lib/runtime/bus/nats-bus.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { serverFrom } from '../../lib/runtime/environment.js';
import { createLog } from '../../lib/runtime/log.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import { loadScenario, type Scenario } from '../../lib/scenario/load.js';
import { logSpentWarnings } from '../../lib/inputs/log-spent.js';
import { keyDigests } from '../../lib/scenario/key-digests.js';
import { storeKey } from '../../lib/protocol/state/keys.js';
import type { Store } from '../../lib/runtime/store/store.js';
import { createWorld } from '../../lib/model/world/index.js';
import type { World } from '../../lib/model/world/types.js';
import { LOCAL_NATS, LOCAL_REDIS, type DaemonFlags } from './flags.js';
import type { Probed } from './probes.js';
import { stopSignal } from './signals.js';

export interface Shell extends Scenario {
  world: World;
  /** A context with an instance id of its own; `fields` go on each of its log lines. */
  context(fields?: object): Context;
  openStore(): Promise<Store>;
  /** Starts it now, and closes it when the daemon stops. */
  own(service: Service): void;
}

/** Owns a daemon's connections and signals, and stops everything in order. */
export async function runDaemon(
  name: string,
  flags: DaemonFlags,
  start: (shell: Shell) => Promise<void>,
): Promise<void> {
  const stopped = stopSignal();
  const nats = serverFrom('NATS', flags.nats || LOCAL_NATS);
  const log = createLog(flags.logLevel).child({ service: name });
  let fail!: (error: Error) => void;
  const failed = new Promise<never>((_resolve, reject) => (fail = reject));
  failed.catch(() => {});

  const services: Service[] = [];
  const connections: Pick<Service, 'close'>[] = [];
  const stores: Store[] = [];
  let bus: NatsBus | undefined;
  let startedOn: NatsBus | undefined;
  try {
    // Ahead of the scenario, whose files may take longer to load than a liveness probe waits.
    if (typeof flags.port === 'number') {
      const { serveProbes } = await import('./probes.js');
      const daemon: Probed = {
        connected: () => startedOn?.connected ?? false,
        presences: () => services.flatMap((service) => service.presence?.() ?? []),
        storeAnswers: () =>
          Promise.all(stores.map((store) => store.read(storeKey(flags.network, 'probe')))).then(
            () => true,
            () => false,
          ),
      };
      connections.push(await serveProbes({ port: flags.port, host: flags.host }, daemon, log));
    }
    const scenario = await loadScenario(flags.scenario, flags.seed === undefined ? {} : { seed: flags.seed });
    const world = createWorld(scenario.settings, scenario.inputs);
    for (const warning of scenario.warnings) log.info({}, warning);
    if (name === 'scheduler') for (const warning of logSpentWarnings(scenario)) log.warn({}, warning);
    // Its own presence would only wake an agent. In a testbed, the cells of a process listen to each other.
    const noEcho = name === 'agent' && !scenario.settings.testbed;
    const connect = (): NatsBus => (bus ??= new NatsBus(nats, log, fail, { noEcho }));
    const digests = keyDigests(scenario);
    await start({
      ...scenario,
      world,
      context(fields = {}) {
        return {
          network: flags.network,
          instance: randomUUID(),
          bus: connect(),
          clock: wallClock,
          log: log.child(fields),
          scenario: digests,
          fail,
        };
      },
      async openStore() {
        // Imported here so that agents never load the Redis client.
        const { RedisStore } = await import('../../lib/runtime/store/redis-store.js');
        const store = new RedisStore(serverFrom('Redis', flags.redis || LOCAL_REDIS), log, fail);
        stores.push(store);
        return store;
      },
      own(service) {
        services.push(service);
        service.start();
      },
    });
    startedOn = connect();
    log.info({ network: flags.network }, 'started');
    await Promise.race([stopped, failed]);
  } finally {
    startedOn = undefined;
    await Promise.all(services.map((service) => service.close()));
    await Promise.all([...connections, bus, ...stores].map((connection) => connection?.close()));
  }
  log.info({}, 'stopped');
}
