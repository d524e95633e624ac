// What the side panel says of the whole network.
import type { State } from '../api.js';
import { el, nameButton } from './dom.js';
import { counted, number } from './format.js';
import { CELL_KINDS, cellKind } from './glyphs.js';
import { facts, LISTED_ROWS, more, note, RATE_HEADINGS, table } from './table.js';

const NAMED_USERS = 8;

/** A few by name, so that one click explains why. */
function sufferers({ slot, users }: State): Node[] {
  const groups = {
    Stalled: users.filter(({ stalled }) => stalled),
    Unserved: users.filter(({ cell, idle }) => cell === null && !idle),
  };
  return Object.entries(groups)
    .filter(([, some]) => some.length > 0)
    .map(([word, some]) =>
      el(
        'p',
        { class: 'warning' },
        `${word}: `,
        some
          .slice(0, NAMED_USERS)
          .flatMap(({ id }, index) => [index > 0 && ', ', nameButton('user', id, slot)]),
        some.length > NAMED_USERS && ` and ${number(some.length - NAMED_USERS)} more`,
      ),
    );
}

export function overviewPanel(state: State): Node[] {
  const { slot, cells, users, services, plan, status, idealRadio, testbed } = state;
  const states = (role: string): string =>
    [...new Set(services.filter((service) => service.role === role).map((one) => one.state))].join(', ') ||
    'none heard';
  const troubled = cells.filter((cell) => cell.state !== 'serving');
  const listed =
    cells.length <= LISTED_ROWS ? cells : [...new Set([...troubled, ...cells])].slice(0, LISTED_ROWS);
  const live = [
    ['Scheduler', states('scheduler')],
    ['Provider', states('provider') + (plan ? `, plan ${plan.version}` : '')],
    ...(services.some(({ role }) => role === 'traffic') ? [['Traffic', states('traffic')]] : []),
  ];
  return [
    el(
      'h2',
      {},
      counted(cells.length, 'cell'),
      slot !== null &&
        `, ${testbed ? counted(users.filter(({ idle }) => !idle).length, 'active user') : counted(users.length, 'user')}`,
    ),
    ...sufferers(state),
    note('Choose a user to see why it got what it got, or a cell to look inside.'),
    facts(status === 'recording' ? [] : live),
    table(
      ['Cell', 'State', 'Users', 'Blocks used', ...(idealRadio ? [] : RATE_HEADINGS)],
      listed.map((cell) => [
        nameButton('cell', cell.id, slot),
        el('span', { class: 'names' }, CELL_KINDS[cellKind(cell, slot)]),
        number(cell.state === 'silent' ? null : cell.users),
        number(cell.usedBlocks),
        ...(idealRadio ? [] : [number(cell.grantedMbps), number(cell.mbps)]),
      ]),
    ),
    ...more(cells.length),
  ];
}
