// What the side panel says of the network, a cell or a user.
import type { CellDetail, Explanation, State } from '../api.js';
import { cellPanel } from './cell-panel.js';
import { call } from './client.js';
import { capitalised, el, nameButton } from './dom.js';
import { counted, number } from './format.js';
import { CELL_KINDS, cellKind } from './glyphs.js';
import type { Selection } from './paint.js';
import { facts, LISTED_ROWS, more, note, RATE_HEADINGS, table } from './table.js';
import { userPanel } from './user-panel.js';

export function overviewPanel({
  slot,
  cells,
  users,
  services,
  plan,
  status,
  idealRadio,
  testbed,
}: State): Node[] {
  const states = (role: string): string =>
    [...new Set(services.filter((service) => service.role === role).map(({ state }) => state))].join(', ') ||
    'none heard';
  const troubled = cells.filter(({ state }) => state !== 'serving');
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
      slot !== null && `, ${counted(users.length, testbed ? 'active user' : 'user')}`,
    ),
    note('Choose a user to see why it got what it got, or a cell to look inside.'),
    facts(status === 'recording' ? [] : live),
    table(
      ['Cell', 'State', 'Users', 'Blocks used', ...(idealRadio ? [] : RATE_HEADINGS)],
      listed.map((cell) => [
        nameButton('cell', cell.id, slot),
        CELL_KINDS[cellKind(cell)],
        number(cell.state === 'silent' ? null : cell.users),
        number(cell.usedBlocks),
        ...(idealRadio ? [] : [number(cell.grantedMbps), number(cell.mbps)]),
      ]),
    ),
    ...more(cells.length),
  ];
}

/** Asks for the very slot that is `shown`, since the latest may already be another. */
export async function panelFor(
  { kind, id }: Selection,
  shown: State,
  recording?: string,
): Promise<{ nodes: Node[]; user?: Explanation }> {
  const query = { id, slot: shown.slot ?? undefined, recording };
  try {
    if (kind === 'cell') return { nodes: cellPanel(await call<CellDetail>('cell', query), shown) };
    const user = await call<Explanation>('user', query);
    return { nodes: userPanel(user, shown), user };
  } catch (error) {
    return {
      nodes: [el('h2', {}, `${capitalised(kind)} ${id}`), note(capitalised((error as Error).message))],
    };
  }
}
