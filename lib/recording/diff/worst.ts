// Which of a slot's changes are worth naming.
import { countedLogMbps } from '../../delivery/problem.js';
import { deliveriesOf } from '../../figures/record.js';
import { DIFF_LIMITS } from '../../limits.js';
import type { RecordedSlot } from '../format.js';
import type { Change } from './facts.js';
import { STAGES } from './stages.js';
import type { RecordingDiff, SlotChange } from './types.js';

type Named = Pick<RecordingDiff, 'cells' | 'users' | 'differingCells' | 'differingUsers' | 'changes'>;
type Rates = Record<'cell' | 'user', Map<string, number>>;

function ratesIn(record?: RecordedSlot): Rates {
  const rates: Rates = { cell: new Map(), user: new Map() };
  const add = (of: keyof Rates, id: string, mbps: number): unknown =>
    rates[of].set(id, (rates[of].get(id) ?? 0) + mbps);
  for (const outcome of record?.outcomes ?? [])
    for (const { user, mbps } of deliveriesOf(outcome)) {
      add('cell', outcome.cell, mbps);
      add('user', user, mbps);
    }
  return rates;
}

/** `changes` come in the order of their stages. */
export function worstOf(changes: Change[], a?: RecordedSlot, b?: RecordedSlot): Named {
  const [before, after] = [ratesIn(a), ratesIn(b)];
  const ranks = { cell: new Map<string, number>(), user: new Map<string, number>() };
  const rank = (of: keyof Rates, id: string, place: number): unknown =>
    ranks[of].set(id, Math.min(place, ranks[of].get(id) ?? Infinity));
  for (const { stage, of, id, cells } of changes) {
    const place = STAGES.indexOf(stage);
    if (of === 'cell' || of === 'user') rank(of, id, place);
    // A cell that differs itself comes before one that differs only in its users.
    for (const cell of cells) rank('cell', cell, place + 0.5);
  }
  const worst = (of: keyof Rates): string[] =>
    Array.from(ranks[of], ([id, place]) => {
      const [from, to] = [before, after].map((rates) => countedLogMbps(rates[of].get(id) ?? 0));
      return { id, place, moved: Math.abs(to - from) };
    })
      .sort((x, y) => x.place - y.place || y.moved - x.moved || (x.id < y.id ? -1 : 1))
      .slice(0, DIFF_LIMITS.named)
      .map(({ id }) => id);
  const [cells, users] = [worst('cell'), worst('user')];

  const lists = (ids: string[]): Map<string, SlotChange[]> => new Map(ids.map((id) => [id, []]));
  const listed = { cell: lists(cells), user: lists(users) };
  const general: SlotChange[] = [];
  for (const { stage, of, id, what, a, b } of changes)
    (of === 'cell' || of === 'user' ? listed[of].get(id) : general)?.push({ stage, of, id, what, a, b });
  return {
    cells,
    users,
    differingCells: ranks.cell.size,
    differingUsers: ranks.user.size,
    changes: [general, ...listed.cell.values(), ...listed.user.values()].flat(),
  };
}
