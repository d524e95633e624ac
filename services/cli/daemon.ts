import { randomUUID } from 'node:crypto';
import { NatsBus } from '../../lib/bus/nats-bus.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { serverFrom } from '../../lib/runtime/environment.js';
import { createLog } from '../../lib/runtime/log.js';
import type { Context, Service } from '../../lib/runtime/service.js';
import { loadScenario, type Scenario } from '../../lib/scenario/load.js';
import type { Store } from '../../lib/store/store.js';
import { createWorld } from '../../lib/world/index.js';
import type { World } from '../../lib/world/types.js';
import { LOCAL_NATS, LOCAL_REDIS, type DaemonFlags } from './flags.js';
import { stopSignal } from './signals.js';

export interface Shell extends Scenario {
  world: World;
  /** A context with an instance id of its own; `fields` go on each of its log lines. */
  context(fields?: object): Context;
  openStore(): Promise<Store>;
  /** Closed when the daemon stops. */
  own<S extends Service>(service: S): S;
}

/** Owns a daemon's connections and signals, and stops everything in order. */
export async function runDaemon(
  name: string,
  flags: DaemonFlags,
  start: (shell: Shell) => Promise<void>,
): Promise<void> {
  const stopped = stopSignal();
  const nats = serverFrom('NATS', flags.nats || LOCAL_NATS);
  const scenario = await loadScenario(flags.scenario, flags.seed === undefined ? {} : { seed: flags.seed });
  const world = createWorld(scenario.settings, scenario.inputs);
  const log = createLog(flags.logLevel).child({ service: name });
  for (const warning of scenario.warnings) log.info({}, warning);
  let fail!: (error: Error) => void;
  const failed = new Promise<never>((_resolve, reject) => (fail = reject));
  failed.catch(() => {});

  const bus = new NatsBus(nats, log, fail);
  const services: Service[] = [];
  const connections: Service[] = [bus];
  try {
    await start({
      ...scenario,
      world,
      context(fields = {}) {
        return {
          network: flags.network,
          instance: randomUUID(),
          bus,
          clock: wallClock,
          log: log.child(fields),
          fail,
        };
      },
      async openStore() {
        // Imported here so that agents never load the Redis client.
        const { RedisStore } = await import('../../lib/store/redis-store.js');
        const store = new RedisStore(serverFrom('Redis', flags.redis || LOCAL_REDIS), log, fail);
        connections.push(store);
        return store;
      },
      own(service) {
        services.push(service);
        return service;
      },
    });
    log.info({ network: flags.network }, 'started');
    await Promise.race([stopped, failed]);
  } finally {
    await Promise.all(services.map((service) => service.close()));
    await Promise.all(connections.map((connection) => connection.close()));
  }
  log.info({}, 'stopped');
}
