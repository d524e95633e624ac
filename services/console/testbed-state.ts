import type { SlotRecord } from '../../lib/figures/record.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import { runningDownloads } from './activity.js';
import type { TestbedState } from './api.js';
import type { Source } from './source.js';
import { toCentimetres } from './topology.js';

/** The console's scenario may not be the network's, so the cells have the last word. */
export function isTestbed({ topology }: Source, record?: SlotRecord): boolean {
  if (!record?.outcomes.length) return topology.settings.testbed !== undefined;
  return record.outcomes.some(({ traffic }) => traffic);
}

export function testbedState(source: Source, record?: SlotRecord): TestbedState | null {
  if (!isTestbed(source, record)) return null;
  const running = record ? runningDownloads(record) : [];
  const { finished, users, driverUsers } = source.activity(record);
  const positionOf = record && source.topology.positions(record);
  return {
    runningCount: running.length,
    running: running.slice(0, CONSOLE_LIMITS.listedDownloads),
    finished,
    users: users.map((user) => {
      const position = positionOf?.(user.id);
      return { ...user, position: position ? toCentimetres(position) : null };
    }),
    usersPlaced: !!positionOf,
    // An agent may be given a driver that the scenario does not name.
    driverUsers:
      source.topology.settings.testbed?.driver || driverUsers.size > 0 ? [...driverUsers].sort() : null,
  };
}
