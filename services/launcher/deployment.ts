import type { Decide } from '../../lib/controller/function-transport.js';
import type { Bus } from '../../lib/runtime/bus/bus.js';
import type { Log, LogLevel } from '../../lib/runtime/log.js';
import type { Scenario } from '../../lib/scenario/load.js';
import type { Store } from '../../lib/runtime/store/store.js';
import type { World } from '../../lib/model/world/types.js';
import type { Mode } from '../../lib/figures/types.js';
import type { Planner } from '../provider/planning/planner.js';

export interface LaunchOptions {
  network: string;
  /** Stop after this many; run for ever without it. */
  slots?: number;
  /** Absent for slots by the clock. `paced` keeps lockstep from going faster than the clock. */
  lockstep?: { paced: boolean; paused: boolean };
  /** Where absent, a private server is started. */
  natsUrl?: string;
  redisUrl?: string;
  agentsPerProcess?: number;
  /** Cells for which no agent is started, since the user starts one. */
  externalAgents?: string[];
  /** How many standby schedulers per zone, and standby providers and traffic services. */
  standbys?: number;
  /** For an embedded network: stands in for the scenario's delivery controller. */
  decide?: Decide;
  /** For an embedded run, in place of a planner on a thread of its own. */
  planner?(run: string): Planner;
  logLevel: LogLevel;
  /** Takes every part's log lines. */
  writeLog(line: string): void;
}

export interface Launch extends LaunchOptions {
  scenario: Scenario;
  world: World;
  /** Tells this run's plans and history from an earlier one's on the same servers. */
  run: string;
  log: Log;
  fail(error: Error): void;
}

/** A way to run a whole network. Its bus is connected before any service starts. */
export interface Deployment {
  readonly mode: Mode;
  /** With their credentials, as this host reaches them. An embedded network has none. */
  readonly urls?: { nats: string; redis: string };
  readonly bus: Bus;
  /** A connection of the caller's own, for it to close. */
  openStore(): Promise<Store>;
  startServices(): Promise<void>;
  close(): Promise<void>;
}
