// The carrier cut into groups of RBs, and which cells must, may or cannot transmit on each.
import type { MeasuredProblem } from '../bands.js';
import { groupEnds } from '../block-groups.js';

export const SILENT = 0;
export const TRANSMITS = 1;
export const FREE = 2;

export interface Group {
  resourceBlocks: number;
  /** The first RB after it. */
  endBlock: number;
  /** Per cell: SILENT, TRANSMITS or FREE. Like groups share the array, unless a cell's RBs end between. */
  rules: Uint8Array;
}

export function groupsOf(problem: MeasuredProblem): Group[] {
  const groups: Group[] = [];
  let start = 0;
  for (const end of groupEnds(problem)) {
    const rules = Uint8Array.from(problem.resourceBlocks, (blocks, cell) => {
      if (!problem.powers.canMute[cell]) return blocks > start ? TRANSMITS : SILENT;
      return blocks >= end ? FREE : SILENT;
    });
    const pastEdge = problem.resourceBlocks.some((blocks) => blocks >= start && blocks < end);
    const last = pastEdge ? undefined : groups.at(-1)?.rules;
    groups.push({
      resourceBlocks: end - start,
      endBlock: end,
      rules: last?.every((rule, cell) => rule === rules[cell]) ? last : rules,
    });
    start = end;
  }
  return groups;
}
