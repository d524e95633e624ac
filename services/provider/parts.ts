import type { PlacementPolicy } from '../../lib/placement/index.js';
import type { Plan } from '../../lib/protocol/messages.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import type { Context } from '../../lib/protocol/service.js';
import type { Conditions } from '../../lib/runtime/conditions.js';
import type { Log } from '../../lib/runtime/log.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import type { Calendar } from './calendar.js';
import type { Enrolment } from './enrolment.js';
import type { Fleet } from './fleet.js';
import type { Learning } from './learning.js';
import type { Planner } from './planning/planner.js';
import type { ContentServer } from './testbed/content-server.js';

export interface ProviderParts {
  context: Context;
  messenger: Messenger;
  store: Store;
  planner: Planner;
  calendar: Calendar;
  enrolment: Enrolment;
  /** Sends the provider's presence now. */
  announce(): void;
  /** Of the user's placement policy since the provider started, by reason. */
  placementFaults: Record<string, number>;
  policy: PlacementPolicy;
  /** The scenario's hash. */
  scenario: string;
  /** The hash of all that placement depends on. */
  basis: string;
  /** A plan of another hash, as this scenario's, if it is one. */
  carryOver(plan: Plan): Plan | undefined;
  run: string;
  contentServer?: ContentServer;
}

/** With those that last only as long as the lease. */
export interface LeaderParts extends ProviderParts {
  fence: Fence;
  fleet: Fleet;
  learning: Learning;
  conditions: Conditions;
  warn: Log['warn'];
  /** Writes until it has been stored. With `mayFail`, a refusal ends it. */
  persist(what: string, write: () => Promise<boolean>, mayFail: boolean): Promise<void>;
}
