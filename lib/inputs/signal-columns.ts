// Which columns of a signal table hold a cell's powers, judged by heading and by values.
import { means } from './table/headings.js';
import type { Table } from './table/table.js';
import { quoted } from '../runtime/text/phrases.js';
import { neverNamesCell, positionNamed, seldomNamesCell } from './signal-headings.js';
import { isPower, type Readings, SURELY_SIGNAL_DBM } from './signal-readings.js';
import { NOT_CELL_WORDS } from './signal-words.js';

const ENOUGH_VALUES = 64;

/** The free columns that hold numbers as low as powers, or nothing but "not heard". */
export interface PowerColumns {
  cells: number[];
  /** Those that may be cells or something else. */
  doubtful: number[];
  /** Coordinates, times and other metrics. */
  others: number[];
}

/** A heading, a number, a range of numbers such as `1-7`, a prefix such as `WAP*` or a suffix such as `*_rsrp`. */
function stated(table: Table, entry: string | number): number[] {
  const locate = (column: string | number): number => table.locate(column, 'cellColumns');
  if (typeof entry === 'number' || table.headings.includes(entry)) return [locate(entry)];
  const range = /^(\d+)-(\d+)$/
    .exec(entry)
    ?.slice(1)
    .map((end) => locate(Number(end)));
  const star = entry.endsWith('*') ? entry.length - 1 : entry.indexOf('*');
  if (!range && star < 0) return [locate(entry)];
  const [prefix, suffix] = [entry.slice(0, star).toLowerCase(), entry.slice(star + 1).toLowerCase()];
  const fits = (heading: string): boolean => heading.startsWith(prefix) && heading.endsWith(suffix);
  const found = table
    .unusedColumns()
    .filter((i) => (range ? i >= range[0] && i <= range[1] : fits(table.headings[i].toLowerCase())));
  return found.length > 0
    ? found
    : table.fail(`${table.setting('cellColumns')} ${quoted(entry)} matches no column.`);
}

export function statedColumns(table: Table, entries: (string | number)[]): number[] {
  return [...new Set(entries.flatMap((entry) => stated(table, entry)))];
}

/** What one column holds. */
class Values {
  /** The first distinct values, with NaN for text. */
  readonly distinct = new Set<number>();
  marked = false;
  weakCount = 0;
  private least = Infinity;
  private most = -Infinity;
  private precise = false;

  add(field: string, value: number): void {
    if (value === -Infinity) this.marked ||= field !== '';
    else if (this.distinct.size < ENOUGH_VALUES) this.distinct.add(value);
    if (!(value > -Infinity && value <= SURELY_SIGNAL_DBM)) return;
    this.weakCount++;
    [this.least, this.most] = [Math.min(this.least, value), Math.max(this.most, value)];
    this.precise ||= Number(value.toFixed(3)) !== value;
  }

  get settled(): boolean {
    return this.distinct.size === ENOUGH_VALUES && this.most - this.least >= 1;
  }

  /** Powers swing by decibels, while degrees differ only in their decimals. */
  get likeDegrees(): boolean {
    return this.precise && this.most - this.least < 1;
  }

  /** Mostly too high for powers, or with more impossible numbers than markers would explain. */
  get likeAnotherQuantity(): boolean {
    const numbers = [...this.distinct].filter(Number.isFinite);
    const powers = numbers.filter(isPower);
    const high = powers.filter((dbm) => dbm > SURELY_SIGNAL_DBM).length;
    return numbers.length - powers.length > 3 || (high > 1 && high * 2 > powers.length);
  }
}

async function valuesOf(
  table: Table,
  readings: Readings,
  columns: number[],
  rows: number,
): Promise<Map<number, Values>> {
  const all = new Map(columns.map((column) => [column, new Values()]));
  let open = [...all];
  await table.scan((fields) => {
    open = open.filter(([column, values]) => {
      values.add(fields[column], readings.value(fields[column]));
      return !values.settled;
    });
    return open.length === 0 || --rows <= 0;
  });
  return all;
}

function kindOf(heading: string, values: Values, otherAxes: Values[]): keyof PowerColumns {
  if (neverNamesCell(heading)) return 'others';
  const seldom = seldomNamesCell(heading);
  const odd = values.likeDegrees || values.likeAnotherQuantity;
  if (odd && (seldom || positionNamed(heading))) return 'others';
  if (otherAxes.length > 0) {
    const isNoCell = (axis: Values): boolean =>
      axis.weakCount === 0 ? axis.distinct.size > 0 : axis.likeDegrees || axis.likeAnotherQuantity;
    return values.weakCount === 0 || otherAxes.some(isNoCell) ? 'others' : 'doubtful';
  }
  // A number in the name, as in `temp-ap2`, speaks for a cell.
  if (seldom && !/\d/.test(heading)) return 'doubtful';
  return values.likeAnotherQuantity || (values.likeDegrees && values.weakCount > 2) ? 'doubtful' : 'cells';
}

/** Judged from the first `rows`. */
export async function powerColumnsOf(
  table: Table,
  readings: Readings,
  rows = Infinity,
): Promise<PowerColumns> {
  const free = table.unusedColumns().filter((column) => !means(table.headings[column], NOT_CELL_WORDS));
  const all = await valuesOf(table, readings, free, rows);
  const found: PowerColumns = { cells: [], doubtful: [], others: [] };
  if (![...all.values()].some((values) => values.weakCount > 0)) return found;
  const positions = new Map<string, Map<string, Values>>();
  for (const [column, values] of all) {
    const named = positionNamed(table.headings[column]);
    if (named)
      positions.set(
        named.stem,
        (positions.get(named.stem) ?? new Map<string, Values>()).set(named.axis, values),
      );
  }
  for (const [column, values] of all) {
    if (values.weakCount === 0 && (values.distinct.size > 0 || !values.marked)) continue;
    const heading = table.headings[column];
    const axes = positions.get(positionNamed(heading)?.stem ?? '')?.values() ?? [];
    found[
      kindOf(
        heading,
        values,
        [...axes].filter((axis) => axis !== values),
      )
    ].push(column);
  }
  return found;
}
