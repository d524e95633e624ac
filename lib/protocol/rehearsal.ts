import { MemoryBroker } from '../runtime/bus/memory-bus.js';
import { wallClock } from '../runtime/clock.js';
import { silentLog } from '../runtime/log.js';
import type { Context } from './service.js';

/** For going through a service's work before it starts. Messages are coded, but reach nobody outside. */
export function rehearsalContext(): Context {
  const broker = new MemoryBroker();
  broker.streamBytes = broker.maxPayloadBytes;
  const fail = (error: Error): never => {
    throw error;
  };
  return {
    network: 'rehearsal',
    instance: 'rehearsal',
    bus: broker.connect(),
    clock: wallClock,
    log: silentLog,
    fail,
  };
}
