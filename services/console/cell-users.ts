// A cell's users in one slot, with those that it failed.
import { deliveriesOf, grantedUsers, type SlotRecord } from '../../lib/figures/record.js';
import { bandStates } from '../../lib/figures/slot-state.js';
import type { CellDetail } from './api.js';
import { usedBlocksOf } from './carrier.js';
import { rounded } from './figures.js';
import { isOffered, linkMeasurements } from './link-measurements.js';
import { userStates } from './state.js';
import type { Topology } from './topology.js';

/** Those that hear the cell best, and that no cell granted anything. */
function ungrantedAt(record: SlotRecord, cell: string): Set<string> {
  const granted = grantedUsers(record);
  const heard = record.reports.find((report) => report.cell === cell)?.users ?? [];
  const waiting = heard.map(({ user }) => user).filter((user) => !granted.has(user));
  const links = waiting.length > 0 ? linkMeasurements(record) : undefined;
  return new Set(waiting.filter((user) => links!.get(user)!.find(isOffered)!.report.cell === cell));
}

export function cellUsers(
  topology: Topology,
  record: SlotRecord | undefined,
  cell: string,
): Pick<CellDetail, 'users' | 'unserved' | 'ungranted'> {
  if (!record) return { users: [], unserved: [], ungranted: [] };
  const summary = record.summaries.find(({ cells }) => cells.some((one) => one.cell === cell));
  const bands = summary ? bandStates(summary) : [];
  const deliveries = record.outcomes.filter((one) => one.cell === cell).flatMap(deliveriesOf);
  const blocks = new Map(deliveries.map((one) => [one.user, rounded(usedBlocksOf(one, bands))]));
  const ungranted = ungrantedAt(record, cell);
  const own = userStates(topology, record, (user, at) => at === cell || ungranted.has(user)).map((user) => ({
    ...user,
    usedBlocks: blocks.get(user.id) ?? 0,
  }));
  return {
    users: own.filter((user) => user.cell === cell),
    unserved: own.filter((user) => user.cell === null && !user.idle && user.grantedCell === cell),
    ungranted: own.filter((user) => user.cell === null && ungranted.has(user.id)),
  };
}
