// The sizes in a request log: their units, and the numbers that stand for "none".
import { counted, quoted } from '../runtime/text/phrases.js';
import { splitUnit, wordsOf } from './table/headings.js';
import { numberReader } from './table/numbers.js';
import { isBlank } from './table/row-shape.js';
import type { Table } from './table/table.js';

export interface SizeReader {
  /** Bytes; 0 for no size, and NaN for what is no number. */
  read(field: string): number;
  /** Call it when every row has been read. */
  warnOfFillers(): void;
}

const BYTES_PER = new Map(
  Object.entries({
    b: 1,
    byte: 1,
    bytes: 1,
    kb: 1e3,
    mb: 1e6,
    gb: 1e9,
    kib: 2 ** 10,
    mib: 2 ** 20,
    gib: 2 ** 30,
  }),
);

/** What programs write for "no size": -1, signed or not, the ends of the integer types, and runs of nines. */
const FILLERS = new Set([
  ...[-1, -99, -999, -9999, -99_999, -(2 ** 31), -(2 ** 63)],
  ...[2 ** 31 - 1, 2 ** 32 - 2, 2 ** 32 - 1, 2 ** 53 - 1, 2 ** 63, 2 ** 64],
  ...[9, 10, 11, 12].map((digits) => 10 ** digits - 1),
]);

const SIZE_WORD = /(size|bytes?|octets)\b|\b[kmg]i?b$|^((content|body|response|file) )?len(gth)?$/;
const NOT_OF_CONTENT =
  /\b(req|request|received|recv|rx|in|cs|upload|key|headers?|page|window|batch|cache|screen)(size|bytes)?\b/;

/** With no usual heading for the sizes, stops at a column of numbers that may hold them. */
export function refuseUnclaimedSizes(table: Table): void {
  if (table.source.columns?.size === false) return;
  const column = table.unusedColumns().find((free) => {
    const words = wordsOf(table.headings[free])
      .join(' ')
      .replace(/ in (?=\w+$)/, ' ');
    const hasNumbers = table.sample.some((fields) => /^\d/.test(fields[free]));
    return hasNumbers && SIZE_WORD.test(words) && !NOT_OF_CONTENT.test(words);
  });
  if (column !== undefined)
    table.fail(
      `${quoted(table.headings[column])} may hold the contents' sizes. Set ${table.setting('columns.size')} to ${column + 1} to use it, or to false to ignore it.`,
    );
}

/** The unit comes from the heading or follows the number. `markers` replace the usual fillers. */
export function sizeReader(table: Table, column: number, markers?: number[]): SizeReader {
  const { unit = 'bytes', name } = splitUnit(table.headings[column]);
  const scale = BYTES_PER.get(unit) ?? (name.endsWith('size') ? undefined : 1);
  if (!scale)
    table.fail(
      `the unit in ${quoted(table.headings[column])} is not known. Make it bytes, kB, MB, GB, KiB, MiB or GiB, ` +
        `or ignore the sizes by setting ${table.setting('columns.size')} to false.`,
    );
  table.report.units.size = scale === 1 ? 'bytes' : unit;
  const plain = numberReader(table, [column], scale === 1 ? 'whole' : undefined);
  const scaled = numberReader(table, [column]);
  const none = markers ? new Set(markers) : FILLERS;
  const met = new Map<number, { written: string; line?: number; rows: number }>();
  return {
    read(field) {
      if (/^\d+$/.test(field) && !none.has(Number(field))) return Number(field) * scale;
      if (isBlank(field)) return 0;
      const own = /(?:[kmg]i?)?b$|bytes?$/i.exec(field);
      if (own) return scaled(field.slice(0, own.index)) * (BYTES_PER.get(own[0].toLowerCase()) ?? NaN);
      const value = plain(field);
      if (!none.has(value)) return value * scale;
      const written = Number.isSafeInteger(value) ? String(value) : field;
      if (!met.has(value)) met.set(value, { written, line: table.line, rows: 0 });
      met.get(value)!.rows++;
      return 0;
    },
    warnOfFillers() {
      if (markers) return;
      for (const { written, line, rows } of met.values())
        table.report.warnings.push(
          `${table.name(column)} ${written} in ${counted(rows, 'row')} (first on line ${line}) looks like a filler, so is taken as no size. ` +
            `List it in ${table.setting('unknownSize')} to confirm that, or set that key to [] to have no fillers.`,
        );
    },
  };
}
