// A lost cell's former users, and where they went.
import type { CellDetail, FormerUser } from '../api.js';
import { el, nameButton } from './dom.js';
import { counted, number } from './format.js';
import { LISTED_ROWS, more, note, table } from './table.js';

const STATES = { unserved: 'unserved', idle: 'asks for nothing', gone: 'no request' };

const nowOf = ({ state, cell, stalled }: FormerUser): string =>
  (state === 'served' ? `at ${cell}` : STATES[state]) + (stalled ? ', stalled' : '');

function summaryOf(users: FormerUser[]): string {
  const moves = new Map<string, number>();
  for (const { movedTo } of users) if (movedTo !== null) moves.set(movedTo, (moves.get(movedTo) ?? 0) + 1);
  const stayed = users.filter(({ movedTo }) => movedTo === null);
  const unserved = stayed.filter(({ state }) => state === 'unserved').length;
  const parts = [
    ...[...moves].sort(([, a], [, b]) => b - a).map(([cell, count]) => `${number(count)} went to ${cell}`),
    unserved > 0 && `${number(unserved)} got no other cell`,
    stayed.length > unserved && `${number(stayed.length - unserved)} not asking yet`,
  ];
  return `${parts.filter(Boolean).join(', ')}.`;
}

export function formerUsersSection({ slot, cell, former }: CellDetail): Node[] {
  if (slot === null || (cell.state !== 'down' && cell.state !== 'silent')) return [];
  const heading = el('h3', {}, 'Former users');
  if (!former) return [heading, note('Not known: no slot before it was lost is remembered.')];
  const { sinceSlot, users } = former;
  const had = `It had ${counted(users.length, 'user')} when it was lost in slot ${sinceSlot}`;
  if (users.length === 0) return [heading, note(`${had}.`)];
  const rows = users
    .slice(0, LISTED_ROWS)
    .map((user) => [
      nameButton('user', user.id, slot),
      user.movedTo === null ? '–' : nameButton('cell', user.movedTo, slot),
      nowOf(user),
    ]);
  return [
    heading,
    el('p', { id: 'former' }, `${had}: ${summaryOf(users)}`),
    table(['User', 'Went to', 'In this slot'], rows),
    ...more(users.length),
  ];
}
