// Numbers as people write them: decimal commas, grouped thousands, minus signs of print and accounting.
import { quoted } from '../../runtime/text/phrases.js';
import type { Table } from './table.js';

type Mark = '.' | ',';

const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
/** `1,234` and `1.234` are each a thousand times apart in two conventions. */
const TWO_WAYS = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;
const LONGEST = 64;

function tidy(field: string): string {
  return field
    .normalize('NFKC')
    .trim()
    .replace(/^="(.*)"$|^'/, '$1')
    .replace(/[−–]/g, '-')
    .replace(/^\(([\d.,]+)\)$|^([\d.,]+)-$/, '-$1$2')
    .replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '');
}

function withMark(text: string, mark: Mark): number {
  const groups =
    mark === '.' ? /^[-+]?[1-9]\d{0,2}(,\d\d)*(,\d{3})+(\.\d*)?$/ : /^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/;
  const other = mark === '.' ? ',' : '.';
  const bare = groups.test(text) ? text.replaceAll(other, '') : text;
  const pointed = bare.replace(mark, '.');
  return !bare.includes(other) && PLAIN.test(pointed) && Number.isFinite(Number(pointed))
    ? Number(pointed)
    : NaN;
}

/** The decimal mark that the table's first rows prove, if they prove just one. */
function provenMark(rows: string[][], columns: number[]): Mark | undefined {
  const marks = new Set<Mark>();
  for (const fields of rows)
    for (const column of columns) {
      if (fields[column].length > LONGEST || !/[.,]/.test(fields[column])) continue;
      const text = tidy(fields[column]);
      const possible = (['.', ','] as const).filter((mark) => !Number.isNaN(withMark(text, mark)));
      if (possible.length === 1) marks.add(possible[0]);
    }
  return marks.size === 1 ? [...marks][0] : undefined;
}

/**
 * Reads the numbers of some columns; NaN for anything else. `kind` settles `1,234` where the quantity
 * does: degrees and decibels are `small`, and bytes are `whole`.
 */
export function numberReader(
  table: Table,
  columns: number[],
  kind?: 'small' | 'whole',
): (field: string) => number {
  const mark = table.source.decimal ?? provenMark(table.sample, columns);
  return (field) => {
    if (field.length > LONGEST) return NaN;
    if (/^-?\d+$/.test(field)) return Number(field);
    const text = tidy(field);
    if (!TWO_WAYS.test(text)) {
      const value = withMark(text, '.');
      return Number.isNaN(value) ? withMark(text, ',') : value;
    }
    if (kind === 'small') return Number(text.replace(',', '.'));
    if (mark) return withMark(text, mark);
    if (kind === 'whole') return Number(text.replace(/[.,]/, ''));
    // Where commas are decimal, spreadsheets separate fields with semicolons.
    if (text.includes('.') && table.report.delimiter !== ';') return Number(text);
    return table.fail(
      `${quoted(field)} could be ${text.replace(',', '.')} or ${text.replace(/[.,]/, '')}. Set ${table.setting('decimal')} to "." or ",".`,
    );
  };
}
