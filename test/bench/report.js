// How every benchmark chooses its size and says what it found.
import { formatTable } from '../../dist/lib/runtime/text/table.js';

/** Set by `make bench-long`. */
export const LONG = process.env.BENCH_LONG === '1';

const shown = (value) =>
  typeof value === 'number' ? `${Math.abs(value) < 1 ? +value.toPrecision(3) : +value.toFixed(2)}` : value;

/** Prints a figure beside its aim. A miss fails nothing, since a busy machine or a small sample can cause one. */
export function aim(what, value, { atLeast = -Infinity, atMost = Infinity }) {
  const met = value >= atLeast && value <= atMost;
  const bound = atMost < Infinity ? `at most ${shown(atMost)}` : `at least ${shown(atLeast)}`;
  console.log(`${met ? 'met   ' : 'missed'}  ${what}: ${shown(value)} (aim: ${bound})`);
}

/** For what must hold on any machine, however slow. Only this fails a benchmark. */
export function check(what, holds) {
  console.log(`${holds ? 'right ' : 'WRONG '}  ${what}`);
  if (!holds) process.exitCode = 1;
}

export function printTable(rows) {
  const cell = (value) => (typeof value === 'number' ? `${+value.toFixed(2)}` : value);
  console.log(formatTable(rows.map((row) => row.map(cell))));
}

/** A row for each run: its size and faults, and then `columns`, which maps headings to what reads them. */
export function printRuns(results, columns) {
  printTable([
    ['cells', 'users', 'slots', 'missed', 'cell-slots in fallback', 'violations', ...Object.keys(columns)],
    ...results.map((r) => [
      ...[r.cells, r.users, r.slots, r.missedSlots, r.fallbackCellSlots, r.violations],
      ...Object.values(columns).map((read) => read(r)),
    ]),
  ]);
}
