// Tells a received power from a not-heard marker, and both from a value that no radio reports.
import { numberReader } from './table/numbers.js';
import { isBlank } from './table/row-shape.js';
import type { Table } from './table/table.js';
import { quoted } from '../runtime/text/phrases.js';

export type Markers = (number | string)[];

const WEAKEST_DBM = -160;
const STRONGEST_DBM = 10;
/** No floor, temperature or other description of a spot is this low. */
export const SURELY_SIGNAL_DBM = -20;

/** Exactly 0 is a common marker, and 1 mW is not a likely reading. */
export const isPower = (dbm: number): boolean => dbm >= WEAKEST_DBM && dbm <= STRONGEST_DBM && dbm !== 0;

export interface Readings {
  /** The number in a field, -Infinity when not heard, NaN for other text. */
  value(field: string): number;
  /** The same, but stops at anything that is not a believable power. */
  powerDbm(fields: string[], column: number): number;
}

export function readingsOf(table: Table, columns: number[], markers: Markers): Readings {
  const number = numberReader(table, columns, 'small');
  const texts = new Set(markers.map((marker) => String(marker).toLowerCase()));
  const numbers = new Set([...texts].map(number).filter(Number.isFinite));
  table.report.units.signal = 'dBm';
  const value = (field: string): number => {
    const text = field.toLowerCase();
    if (texts.has(text) || isBlank(text) || /^-inf(inity)?$/.test(text)) return -Infinity;
    const found = number(text.endsWith('dbm') ? text.slice(0, -3) : text);
    return numbers.has(found) ? -Infinity : found;
  };
  return {
    value,
    powerDbm(fields, column) {
      const dbm = value(fields[column]);
      if (dbm === -Infinity || isPower(dbm)) return dbm;
      const marker = Number.isNaN(dbm) ? quoted(fields[column]) : String(dbm);
      const mayBeHeader = !table.hasHeadings && table.report.rows === 0;
      return table.fail(
        `${table.name(column)} is ${marker}, which is no received power in dBm (${WEAKEST_DBM} to ${STRONGEST_DBM}, not 0). ` +
          `If it means "not heard", ${markers.length > 0 ? 'add it to' : 'set'} ${table.setting('notHeard')}${markers.length > 0 ? '' : ` to ${marker}`}.` +
          (mayBeHeader ? ` If this line is a header, set ${table.setting('header')} to true.` : ''),
      );
    },
  };
}
