// Finds a table's time, in one column or two, and how it is spelt.
import { quoted } from '../../runtime/text/phrases.js';
import { clockMs, compactDateMs, dateMs, type DateOrder, withUsualClock } from './dates.js';
import { splitUnit } from './headings.js';
import { numberReader } from './numbers.js';
import { isBlank } from './row-shape.js';
import type { Table } from './table.js';

export interface TimeReader {
  column: number;
  /** Milliseconds, or NaN. */
  read(fields: string[]): number;
}

const ODD_CLOCK = /^([01]?\d|2[0-3])([-._])[0-5]\d\2[0-5]\d([.,]\d+)?$|^\d\d?:\d\d:\d\d:\d{3}$/;

const MIDNIGHT_LEAP_MS = 12 * 3_600_000;

const UNIT_MS = {
  days: 86_400_000,
  hours: 3_600_000,
  minutes: 60_000,
  seconds: 1000,
  milliseconds: 1,
  microseconds: 1e-3,
  nanoseconds: 1e-6,
};
type TimeUnit = keyof typeof UNIT_MS;

const HEADING_UNITS = new Map<string | undefined, TimeUnit>([
  ...Object.keys(UNIT_MS).map((unit) => [unit, unit] as [string, TimeUnit]),
  ...Object.entries({
    h: 'hours',
    min: 'minutes',
    s: 'seconds',
    sec: 'seconds',
    ms: 'milliseconds',
    us: 'microseconds',
    ns: 'nanoseconds',
  } as const),
]);

/** Unix times of 1973 to 5138 have a different number of digits in each unit. */
function unixUnit(value: number): TimeUnit {
  if (value < 1e11) return 'seconds';
  if (value < 1e14) return 'milliseconds';
  return value < 1e17 ? 'microseconds' : 'nanoseconds';
}

const mostly = <T>(values: T[], test: (value: T) => boolean): boolean =>
  values.filter(test).length * 2 > values.length;
const valuesOf = (table: Table, column: number): string[] =>
  table.sample.map((fields) => fields[column]).filter((field) => !isBlank(field));

function countReader(table: Table, column: number, durationsMatter: boolean): (field: string) => number {
  const number = numberReader(table, [column]);
  const values = table.mapSample((fields) => number(fields[column])).filter(Number.isFinite);
  const unit = table.source.timeUnit ?? HEADING_UNITS.get(splitUnit(table.headings[column]).unit);
  if (!unit && durationsMatter && values.every((value) => value > 30_000 && value < 60_000))
    table.fail(
      `${table.name(column)} ${values[0]} could be seconds or a spreadsheet's day number. Set ${table.setting('timeUnit')} to seconds or days.`,
    );
  table.report.units.time = unit ?? `${values[0] > 1e8 ? 'Unix ' : ''}${unixUnit(values[0])}`;
  return (field) => {
    const value = number(field);
    return value * UNIT_MS[unit ?? unixUnit(value)];
  };
}

/** Reads on until the dates allow one order only. Undefined when the file never settles it. */
async function provenOrder(
  table: Table,
  textOf: (fields: string[]) => string,
): Promise<DateOrder | undefined> {
  let orders: DateOrder[] = ['day-first', 'month-first', 'year-first'];
  await table.scan((fields) => {
    const text = withUsualClock(textOf(fields));
    const found = dateMs(text);
    if (typeof found === 'number') return false;
    // By every convention, dotted dates start with the day, and only dashed ones with a two-digit year.
    const usual = (order: DateOrder): boolean =>
      /\d\. ?\d+\. ?\d/.test(text) ? order === 'day-first' : order !== 'year-first' || /\d-\d+-\d/.test(text);
    const left = orders.filter((order) => order in found && usual(order));
    if (left.length > 0) orders = left;
    return orders.length === 1;
  });
  return orders.length === 1 ? orders[0] : undefined;
}

async function dateReader(table: Table, textOf: (fields: string[]) => string): Promise<TimeReader['read']> {
  const needsOrder = table.sample.some((fields) => typeof dateMs(textOf(fields)) !== 'number');
  const order = table.source.dateOrder ?? (needsOrder ? await provenOrder(table, textOf) : undefined);
  table.report.units.time = order ? `dates, ${order}` : 'dates';
  return (fields) => {
    const text = textOf(fields);
    const found = dateMs(text);
    if (typeof found === 'number') return found;
    if (order)
      return (
        found[order] ??
        table.reject(
          `${quoted(text)} is not a ${order} date like the others. Write all dates one way, or correct ${table.setting('dateOrder')}.`,
          { reason: `not a ${order} date like the others`, value: text },
          true,
        )
      );
    const readings = new Set(Object.values(found));
    if (readings.size === 1) return [...readings][0];
    return table.reject(
      `${quoted(text)} could be ${Object.keys(found).join(' or ')}, and no date in the file settles it. Set ${table.setting('dateOrder')} to one of them.`,
      { reason: `a date that needs ${table.setting('dateOrder')}`, value: text },
      true,
    );
  };
}

/** A date column's value, ready for a clock time to follow it. Five digits are a spreadsheet's day number. */
function dayText(field: string): string {
  if (/^\d{5}$/.test(field))
    return new Date(Date.UTC(1899, 11, 30 + Number(field))).toISOString().slice(0, 10);
  return field.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3').replace(/[ T]0?0:00(:00)?$/, '');
}

/** Reads times of day. Past midnight they would put the end of the file before its start. */
function oneDayReader(table: Table, column: number): TimeReader['read'] {
  let last = { ms: NaN, line: 0 };
  return (fields) => {
    const now = { ms: clockMs(fields[column]), line: table.line ?? 0 };
    const wraps = now.line > last.line && last.ms - now.ms > MIDNIGHT_LEAP_MS;
    if (wraps && table.source.columns?.date !== false)
      table.fail(
        `the times have no date, and seem to pass midnight here. Give each row a date, ` +
          `or if all are of one day, set ${table.setting('columns.date')} to false.`,
      );
    if (!Number.isNaN(now.ms)) last = now;
    return now.ms;
  };
}

/** A column that no role claims, but that holds dates or Unix times. */
export function unclaimedTimeColumn(table: Table): number | undefined {
  const isTime = (field: string): boolean =>
    /^1\d{9}(\d{3}|[.,]\d+)?$|^9\d{8}$/.test(field) ||
    (/\d[-/.:]\d+[-/.:]\d/.test(field) && !Number.isNaN(dateMs(field)));
  return table.unusedColumns().find((column) => mostly(valuesOf(table, column), isTime));
}

/** Undefined when the table has no time. `durationsMatter` is false when only the order is used. */
export async function timeReader(table: Table, durationsMatter: boolean): Promise<TimeReader | undefined> {
  if (table.source.columns?.time === false) return undefined;
  const column = table.optional('time') ?? table.optional('date');
  if (column === undefined) return undefined;
  const values = valuesOf(table, column);

  // 09.15.00 could be a date, but not beside a date column.
  const hasDate = table.candidates('date').some((other) => other !== column);
  const isClock = (field: string): boolean =>
    !Number.isNaN(clockMs(field)) || (hasDate && ODD_CLOCK.test(field));
  if (mostly(values, isClock)) {
    const date = table.optional('date');
    if (date !== undefined && date !== column) {
      return {
        column,
        read: await dateReader(table, (fields) =>
          isBlank(fields[column]) ? '' : `${dayText(fields[date])} ${fields[column]}`,
        ),
      };
    }
    const unclaimed = unclaimedTimeColumn(table);
    if (unclaimed !== undefined && table.source.columns?.date !== false)
      table.missing('date', 'columns.date', 'If all the times are of one day, set it to false.');
    table.report.units.time = 'time of day';
    table.report.notes.push('the times have no date, so all are taken as one day.');
    return { column, read: oneDayReader(table, column) };
  }

  const compact = !table.source.timeUnit && values.every((field) => !Number.isNaN(compactDateMs(field)));
  const isCount = (field: string): boolean =>
    /^['+-]?\d[\d\s.,'’]*(e[-+]?\d+)?$/i.test(field) &&
    Number.isNaN(dateMs(field.replace(/^\d+$|^.*[\s,'’]\d{3}.*$/, '')));
  if (compact || !mostly(values, isCount))
    return { column, read: await dateReader(table, (fields) => fields[column]) };
  const count = countReader(table, column, durationsMatter);
  return { column, read: (fields) => count(fields[column]) };
}
