import type { SlotRecord } from '../../lib/figures/record.js';
import type { FormerUser, FormerUsers, UserState } from './api.js';
import type { Source } from './source.js';
import { userStates } from './state.js';

const WORST_FIRST: FormerUser['state'][] = ['unserved', 'served', 'idle', 'gone'];

function stateOf(user?: UserState): FormerUser['state'] {
  if (!user) return 'gone';
  return user.idle ? 'idle' : user.cell === null ? 'unserved' : 'served';
}

/** Whom a lost cell had, and what has become of them by this slot. */
export function formerUsers(
  { events, topology }: Source,
  cell: string,
  record?: SlotRecord,
): FormerUsers | null {
  const outage = record && events.outages.at(cell, record.slot);
  if (!outage?.witnessed) return null;
  const present = userStates(topology, record!, (id) => outage.users.has(id));
  const now = new Map(present.map((user) => [user.id, user]));
  const users = [...outage.users].map(([id, move]): FormerUser => {
    const [user, moved] = [now.get(id), move && move.slot <= record!.slot ? move : undefined];
    return {
      id,
      movedTo: moved?.cell ?? null,
      movedSlot: moved?.slot ?? null,
      state: stateOf(user),
      cell: user?.cell ?? null,
      stalled: user?.stalled ?? null,
    };
  });
  users.sort((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state));
  return { sinceSlot: outage.slot, users };
}
