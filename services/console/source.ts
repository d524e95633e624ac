import type { Population } from '../../lib/figures/population.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import type { Action, Role } from '../../lib/protocol/commands.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Activity } from './activity.js';
import type { CacheDetail, Status, UserHistory, TestbedContents } from './api.js';
import type { EventLog } from './event-log.js';
import type { Topology } from './topology.js';
import type { Series } from './series.js';

/** What the console shows: a live network or a recording. */
export interface Source {
  readonly topology: Topology;
  readonly population: Population;
  readonly series: Series;
  readonly events: EventLog;
  status(): Status;
  /** With no slot, the one to show first. */
  record(slot?: number): Promise<SlotRecord | undefined>;
  /** A live testbed's up to now, and a recording's up to this slot. */
  activity(record?: SlotRecord): Activity;
  /** One user's slots up to this one, as far back as is kept. Undefined if none of them names it. */
  userHistory(user: string, slot: number): Omit<UserHistory, 'className'> | undefined;
  cache(cell: string): Promise<CacheDetail | null>;
  /** A live testbed's, whose names hold `match`. */
  contents?(match: string): Promise<TestbedContents>;
  /** Absent where nothing can be changed. */
  command?(role: Role, action: Action, timeoutMs: number): Promise<wire.Reply>;
  close(): Promise<void>;
}
