// The `where` key: only rows with one of the given values in a column are kept.
import { listed, printable } from '../../runtime/text/phrases.js';
import type { Skip } from './types.js';

export type RowTest = (fields: string[]) => Skip | undefined;

/** Values match whatever their case. */
export function oneOf(column: number, heading: string, values: (string | number | boolean)[]): RowTest {
  const kept = new Set(values.map((value) => String(value).toLowerCase()));
  const reason = `${printable(heading)} is not ${listed(values.map(String))}`;
  return (fields) =>
    kept.has(fields[column].trim().toLowerCase())
      ? undefined
      : { reason, value: fields[column], wanted: true };
}
