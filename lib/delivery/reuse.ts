// Fixed reuse: the carrier in equal parts, each cell on one of them, and the best association and airtime.
import { sum } from '../numeric/sum.js';
import { strongestLinks, type MeasuredProblem } from './bands.js';
import { FREE, groupsOf, SILENT, TRANSMITS, type Group } from './coordinated/carrier.js';
import { couplings } from './coordinated/coupling.js';
import { CoordinatedSolver } from './coordinated/index.js';
import { Links } from './links.js';
import type { DeliverySolver, SolverOptions } from './problem.js';
import { permute } from '../numeric/random.js';

/** Colours are chosen anew after 1, 2, 4 and so on up to this many slots of measurements, and then stay. */
const SURVEY_SLOTS = 64;
const STARTS = 16;

/** Per cell, how much it and each other cell disturb each other's users. */
type Conflicts = Map<number, number>[];

/** Each cell in turn takes the colour with the least conflict, until none moves; the best of several orders. */
function colour(conflicts: Conflicts, colours: number): Int32Array {
  const cells = conflicts.length;
  let [best, least] = [new Int32Array(cells), Infinity];
  for (let start = 0; start < STARTS; start++) {
    const own = new Int32Array(cells).fill(-1);
    const cost = (cell: number, shade: number): number =>
      sum([...conflicts[cell]], ([other, weight]) => own[other] === shade && weight);
    for (let moved = true; moved;) {
      moved = false;
      for (let n = 0; n < cells; n++) {
        const cell = permute(n, cells, start);
        for (let shade = 0; shade < colours; shade++) {
          if (own[cell] >= 0 && cost(cell, shade) >= cost(cell, own[cell]) - 1e-9) continue;
          own[cell] = shade;
          moved = true;
        }
      }
    }
    const total = sum(own, (shade, cell) => cost(cell, shade));
    if (total < least) [best, least] = [own, total];
  }
  return best;
}

export function reuseSolver(colours: number, options: SolverOptions): DeliverySolver {
  const conflicts: Conflicts = [];
  let shades: Int32Array = new Int32Array(0);
  let slots = 0;
  const survey = (problem: MeasuredProblem): void => {
    if (shades.length !== problem.cellCount) slots = 0;
    if (++slots > SURVEY_SLOTS) return;
    while (conflicts.length < problem.cellCount) conflicts.push(new Map());
    const strongest = strongestLinks(problem).filter((link) => link >= 0);
    couplings(problem, strongest, new Links(problem).user).forEach((row, cell) => {
      for (const [other, weight] of row) {
        conflicts[cell].set(other, (conflicts[cell].get(other) ?? 0) + weight);
        conflicts[other].set(cell, (conflicts[other].get(cell) ?? 0) + weight);
      }
    });
    if (Number.isInteger(Math.log2(slots))) shades = colour(conflicts, colours);
  };
  return new CoordinatedSolver(options, (problem): Group[] => {
    survey(problem);
    const groups = groupsOf(problem);
    let last: { from: Uint8Array; shade: number; rules: Uint8Array } | undefined;
    return groups.map(({ rules: from, ...place }, group) => {
      const shade = Math.floor((group * colours) / groups.length);
      if (last?.from !== from || last.shade !== shade) {
        const rules = from.map((rule, cell) =>
          rule !== FREE ? rule : shades[cell] === shade ? TRANSMITS : SILENT,
        );
        last = { from, shade, rules };
      }
      return { ...place, rules: last.rules };
    });
  });
}
