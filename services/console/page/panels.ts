// What the side panel says of a cell or a user.
import type { CellDetail, Explanation, State } from '../api.js';
import { cellPanel } from './cell-panel.js';
import { call } from './client.js';
import { capitalised, el } from './dom.js';
import type { Selection } from './paint.js';
import { note } from './table.js';
import { userChart } from './user-chart.js';
import { userPanel } from './user-panel.js';

/** Asks for the very slot that is `shown`, since the latest may already be another. */
export async function panelFor(
  { kind, id }: Selection,
  shown: State,
  recording?: string,
): Promise<{ nodes: Node[]; user?: Explanation }> {
  const query = { id, slot: shown.slot ?? undefined, recording };
  const chart = kind === 'user' ? userChart(id, shown, recording) : [];
  try {
    if (kind === 'cell') return { nodes: cellPanel(await call<CellDetail>('cell', query), shown) };
    const user = await call<Explanation>('user', query);
    return { nodes: userPanel(user, shown, await chart), user };
  } catch (error) {
    return {
      nodes: [
        el('h2', {}, `${capitalised(kind)} ${id}`),
        note(capitalised((error as Error).message)),
        ...(await chart),
      ],
    };
  }
}
