// Whether a signal table is wide or long. It asks where the table could be either.
import { isBlank } from './table/row-shape.js';
import type { Table } from './table/table.js';
import { listed, printable, quoted } from '../runtime/text/phrases.js';
import { powerColumnsOf } from './signal-columns.js';
import { metricNamed, namesCellIds, namesOnlyMetric, namesPower } from './signal-headings.js';
import type { Readings } from './signal-readings.js';

const MOST_SHOWN = 8;

const names = (table: Table, columns: number[]): string =>
  listed(
    columns.map((column) => quoted(table.headings[column])),
    MOST_SHOWN,
  );

/** A value for `cellColumns`. Many columns are given as ranges, so that the list is whole. */
function asList(table: Table, columns: number[]): string {
  if (table.hasHeadings && columns.length <= MOST_SHOWN)
    return printable(JSON.stringify(columns.map((column) => table.headings[column])));
  const firsts = columns.filter((column, i) => columns[i - 1] !== column - 1);
  const lasts = columns.filter((column, i) => columns[i + 1] !== column + 1);
  return JSON.stringify(
    firsts.map((first, i) => (first === lasts[i] ? first + 1 : `${first + 1}-${lasts[i] + 1}`)),
  );
}

const askCells = (table: Table, columns: number[]): string =>
  `set ${table.setting('cellColumns')} to the cells' columns${columns.length > 0 ? `, such as ${asList(table, columns)}` : ''}`;

/** The columns that may say which cell a row measured. A label that names one of the `powers` does not. */
function idColumnsOf(table: Table, powers: number[]): number[] {
  if (table.source.columns?.cell === false) return [];
  const headings = powers.map((column) => table.headings[column].toLowerCase());
  const isLabel = (id: string): boolean =>
    /[a-z]/.test(id) && headings.some((heading) => heading.includes(id));
  const taken = new Set(powers);
  const usual = table.candidates('cell').filter((column) => !taken.has(column));
  const others = table
    .unusedColumns()
    .filter((column) => !taken.has(column) && namesCellIds(table.headings[column]));
  return [...new Set([...usual, ...others])].filter((column) => {
    const ids = [...new Set(table.sample.map((fields) => fields[column].toLowerCase()))].filter(
      (id) => !isBlank(id),
    );
    return ids.length > (usual.includes(column) ? 0 : 1) && !ids.every(isLabel);
  });
}

function askShape(table: Table, cause: string, signals: number[], cells: number[], ids: number[]): never {
  const usual = table.candidates('cell');
  const cell =
    usual.length === 1
      ? ''
      : `, and ${table.setting('columns.cell')} to the column of cell ids${ids.length > 0 ? ` (${names(table, ids)})` : ''}`;
  return table.fail(
    `${cause}. If each row is a reading of one cell, set ${table.setting('columns.signal')} to the column to use (${names(table, signals)})${cell}. ` +
      `If each cell has a column, ${askCells(table, cells)}.`,
  );
}

/** A table with a cell column and a signal column is long, unless its other columns speak against that. */
function confirmLong(table: Table, powers: number[]): void {
  const signals = table.candidates('signal');
  const plain = powers.filter((column) => !namesPower(table.headings[column]));
  if (plain.length > 1)
    askShape(
      table,
      `this table could be long or wide, since ${names(table, plain)} hold powers too`,
      signals,
      plain,
      [],
    );
  // RSSI is the power of all cells together, where a table has RSRP too.
  const rsrp = powers.filter((column) => metricNamed(table.headings[column]) === 'rsrp');
  if (rsrp.length > 0 && signals.every((column) => metricNamed(table.headings[column]) === 'rss'))
    table.fail(
      `the signal could be in any of ${names(table, [...rsrp, ...signals])}. Set ${table.setting('columns.signal')} to the right one.`,
    );
}

/** Stops unless the columns are different cells, all measured in one way. */
function confirmWide(table: Table, cells: number[]): void {
  const headings = cells.map((column) => table.headings[column]);
  const ids = idColumnsOf(table, cells);
  const signals = [...table.candidates('signal'), ...cells];
  const metrics = [...new Set(headings.flatMap((heading) => metricNamed(heading) ?? []))];
  if (metrics.length > 1) {
    const metric = metrics.includes('rsrp') ? 'rsrp' : metrics[0];
    const alike = cells.filter(
      (_, i) => (metricNamed(headings[i]) ?? metric) === metric && !namesOnlyMetric(headings[i]),
    );
    askShape(
      table,
      `${names(table, cells)} hold different metrics, so they are not all cells`,
      signals,
      alike,
      ids,
    );
  }
  const bare = cells.filter((_, i) => namesOnlyMetric(headings[i]));
  if (bare.length > 0) {
    const rest = cells.filter((_, i) => !namesOnlyMetric(headings[i]));
    askShape(table, `${names(table, bare)} could be a metric or a cell`, signals, rest, ids);
  }
  const own = table.candidates('signal').filter((column) => metricNamed(table.headings[column]));
  if (own.length > 0 && headings.some(namesPower))
    askShape(
      table,
      `this table could be long or wide, since ${names(table, own)} names no cell`,
      signals,
      cells,
      ids,
    );
  if (ids.length > 0 && (cells.length === 1 || headings.some(namesPower)))
    askShape(
      table,
      `this table could be long or wide, since ${names(table, ids)} may name each row's cell`,
      signals,
      cells,
      ids,
    );
}

/** The cells of a wide table, or undefined for a long one. */
export async function cellColumnsOf(table: Table, readings: Readings): Promise<number[] | undefined> {
  const mapping = table.source.columns;
  if (mapping?.signal || mapping?.cell) return undefined;
  const has = (role: string): boolean => table.candidates(role).length > 0;
  if (has('cell') && has('signal')) {
    confirmLong(table, (await powerColumnsOf(table, readings, table.sample.length)).cells);
    return undefined;
  }
  const { cells, doubtful, others } = await powerColumnsOf(table, readings);
  if (cells.length + doubtful.length === 0)
    table.fail(
      `no column holds received powers in dBm, such as -70, under a cell's name. Set ${table.setting('cellColumns')} if each cell has a column, ` +
        `or ${table.setting('columns.cell')} and .signal if each reading has a row.`,
    );
  if (cells.length > 0) confirmWide(table, cells);
  if (doubtful.length > 0)
    table.fail(
      `${names(table, doubtful)} could hold a cell's powers, or a coordinate, a time or another metric. ` +
        `To decide, ${askCells(table, cells.length > 0 ? cells : doubtful)}.`,
    );
  if (others.length > 0)
    table.report.notes.push(
      `taken for coordinates, times or other metrics, and not for cells: ${names(table, others)}. ${table.setting('cellColumns')} overrides this.`,
    );
  return cells;
}
