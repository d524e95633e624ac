import type { Bus } from '../runtime/bus/bus.js';
import type { wire } from './messages.js';
import type { Clock } from '../runtime/clock.js';
import type { Log } from '../runtime/log.js';

/** What every service is given. It touches the outside through these and, if it has one, a Store. */
export interface Context {
  network: string;
  /** Random, and new at each start. */
  instance: string;
  bus: Bus;
  clock: Clock;
  /** Times the presence messages instead, so that the services of one process can send theirs together. */
  beatClock?: Clock;
  /** The time between presence messages, if it is not the usual. */
  presenceMs?: number;
  log: Log;
  /** Every service is in this thread and trusted, so messages pass as they are, without being encoded. */
  byReference?: boolean;
  /** The digests of the scenario's keys, for a service that may have been given another than its peers. */
  scenario?: Record<string, string>;
  /** Ends the service over something that waiting cannot cure. */
  fail(error: Error): void;
}

export interface Service {
  /** Subscribes, sends and arms timers. A constructor does none of these. */
  start(): void;
  /** What it would tell the network now. */
  presence?(): wire.IPresence;
  /** Idempotent. It leaves the bus and the store open for their owner to close. */
  close(): Promise<void>;
}
