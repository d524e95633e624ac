import { type Audience, groupBy, type Groups } from './audience.js';
import { bytesThatCount, Tally } from './tally.js';

/** Candidates per content that fits: at least the first, and up to the second while the budget lasts. */
const BREADTH = [3, 20];
const PAIR_BUDGET = 1_000_000;

/** The (cell, content) pairs worth weighing. Cell m's are cellStart[m] up to cellStart[m + 1]. */
export interface Candidates {
  cellStart: Int32Array;
  pairCell: Int32Array;
  pairContent: Int32Array;
  contentPairs: Groups;
  /** Per cell, 1 if it runs out of bytes before items. */
  bytesBind: Uint8Array;
}

/** Per cell, the contents that would gain most if no other cell held anything. */
export function candidatesOf(audience: Audience, hitGain: Float64Array): Candidates {
  const { problem } = audience;
  const tally = new Tally(problem);
  const bytesBind = new Uint8Array(problem.cells.length);
  const lists = problem.cells.map((cell, index) => {
    tally.clear().addLinks(audience, index, hitGain);
    const bytes = bytesThatCount(problem, cell);
    const fitting = bytes && tally.best(cell);
    const room = fitting?.length ?? cell.cacheItems;
    if (room < cell.cacheItems) bytesBind[index] = 1;
    const affordable = Math.ceil(PAIR_BUDGET / problem.cells.length);
    const count = Math.max(BREADTH[0] * room, Math.min(BREADTH[1] * room, affordable));
    if (!bytes || !fitting) return tally.top(count);
    const all = new Set([...fitting, ...tally.top(count, bytes), ...tally.top(count)]);
    return Int32Array.from(all).filter((content) => bytes[content] <= (cell.cacheBytes ?? Infinity));
  });
  const cellStart = new Int32Array(lists.length + 1);
  lists.forEach((list, cell) => (cellStart[cell + 1] = cellStart[cell] + list.length));
  const pairCell = new Int32Array(cellStart[lists.length]);
  const pairContent = new Int32Array(pairCell.length);
  lists.forEach((list, cell) => {
    pairCell.fill(cell, cellStart[cell], cellStart[cell + 1]);
    pairContent.set(list, cellStart[cell]);
  });
  return {
    cellStart,
    pairCell,
    pairContent,
    contentPairs: groupBy(pairContent, problem.contentCount),
    bytesBind,
  };
}
