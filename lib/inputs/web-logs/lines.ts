// What the formats of web logs share: each has one request on a line.
import type { Row, Skip, TableSource } from '../table/types.js';

const JUDGED_LINES = 100;

export const SERVER_MESSAGE: Skip = { reason: 'a message of the server', wanted: true };

/** The lines that a format is judged by. */
export const firstLines = (start: string): string[] =>
  start
    .split('\n')
    .filter((text) => text.trim() !== '' && !text.startsWith('#'))
    .slice(0, JUDGED_LINES);

/** A quarter is enough, so that a damaged log is still refused as a log. */
export function startsWithLines(start: string, fits: (text: string) => boolean): boolean {
  const lines = firstLines(start);
  return lines.length > 0 && (fits(lines[0]) || lines.filter(fits).length * 4 >= lines.length);
}

export function unreadLine(
  text: string,
  line: number,
  expected: string,
  fix = 'Remove the lines of other kinds.',
): Row {
  const skip = text.startsWith('#')
    ? { reason: 'a comment', wanted: true }
    : { reason: `not ${expected}`, value: text, fix };
  return { fields: [], line, skip };
}

/** A format's own columns, under those that the scenario gives. */
export function withColumns(source: TableSource, columns: TableSource['columns']): Partial<TableSource> {
  return { columns: { ...columns, ...source.columns } };
}

/** Splits at runs of spaces, but not inside quotes. A quote that never closes takes the rest of the line. */
export function spacedFields(text: string): string[] {
  if (!text.includes('"')) return text.trim().split(/\s+/);
  return [...text.matchAll(/"((?:[^"\\]+|\\.?|"")*)"?|\S+/g)].map(([bare, inner]) => inner ?? bare);
}
