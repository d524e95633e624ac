// Finds a table's delimiter, header and first row from the start of its text.
import { isIPv6 } from 'node:net';
import { InputError } from '../../errors.js';
import { damageOf } from './damage.js';
import { means, plainName, type Vocabulary } from './headings.js';
import { sampleRows } from './rows.js';
import type { Row, TableSource } from './types.js';

export interface Layout {
  delimiter: string;
  header?: Row;
  /** Where the data starts. */
  firstLine: number;
  width: number;
}

interface Reading {
  delimiter: string;
  rows: Row[];
  /** The first line that is too damaged to be among them. */
  bad?: Row;
  width: number;
  /** Rows of that width. */
  agreeing: number;
  /** The row with the most known headings, and how many it has. */
  named?: Row;
  known: number;
}

// Ties go to the earlier one: commas also stand in numbers, and spaces in anything.
const DELIMITERS = ['\t', ';', '|', '::', ',', ' '];
const MOST_TITLE_ROWS = 50;

const filled = (row: Row): number => row.fields.filter((field) => field !== '').length;
const isComment = (row: Row): boolean => /^(#|\/\/)/.test(row.fields[0]);
/** A number, date or time. */
const isFigure = (field: string): boolean => /^[-+−]?[.,]?\d[\d\s.,:/+eETZ-]*(dBm|[AP]M)?$/.test(field);

/** Whether `::` stands in IPv6 addresses, which are then fields among others. */
const hasIpv6 = (text: string): boolean =>
  text.split('\n', MOST_TITLE_ROWS).some((line) => {
    const words = line.trim().split(/[\s,;|"[\]]+/, MOST_TITLE_ROWS);
    return words.length > 2 && words.some((word) => isIPv6(word));
  });

export function commonest(values: number[]): [value: number, count: number] {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}

async function readWith(
  text: string,
  delimiter: string,
  names: string[],
  source: TableSource,
): Promise<Reading> {
  const all = await sampleRows(text, delimiter, source);
  const [rows, bad] = [all.filter((row) => !row.skip), all.find((row) => row.skip)];
  const widths = rows.filter((row) => !isComment(row)).map((row) => row.fields.length);
  const [width, agreeing] = commonest(widths.filter((fields) => fields > 1));
  const reading: Reading = { delimiter, rows, bad, width, agreeing, known: 0 };
  for (const row of rows.slice(0, MOST_TITLE_ROWS)) {
    // Any sentence splits at spaces, so such a header must fit the rows below it.
    const fits = delimiter !== ' ' || (row.fields.length === width && agreeing * 2 > widths.length);
    if (!fits || filled(row) < Math.max(2, width / 4)) continue;
    const known = row.fields.filter((field) => means(field, names)).length;
    if (known === 1 && row.fields.some(isFigure)) continue;
    if (known > reading.known) Object.assign(reading, { named: row, known });
  }
  return reading;
}

/** The first row that is no title or comment, and whether it is a header, judged by what is under it. */
function firstRow({ rows, width }: Reading): { row: Row; isHeader?: boolean } {
  const body = rows.filter((row) => !isComment(row) && row.fields.length >= width);
  const [usual] = commonest(body.map(filled));
  const row =
    body.find(
      (one) =>
        filled(one) >= Math.max(2, usual / 2) || one.fields.every((field) => field === '' || isFigure(field)),
    ) ??
    body[0] ??
    rows[0];
  const below = body.slice(body.indexOf(row) + 1);
  const figureColumns = row.fields.filter((field, column) => {
    const values = below.map((other) => other.fields[column] ?? '').filter((value) => value !== '');
    return field !== '' && values.filter(isFigure).length * 2 > values.length;
  });
  if (figureColumns.length === 0) return { row, isHeader: row.fields.some(isFigure) ? false : undefined };
  return { row, isHeader: figureColumns.filter(isFigure).length * 2 <= figureColumns.length };
}

/** A cache trace may be a bare list of contents. Anything else with one column is being read wrongly. */
function oneColumn({ delimiter, rows, bad }: Reading, source: TableSource, names: string[]): Layout {
  const { file, key, columns, header } = source;
  const [first, second] = rows.filter(
    (row) => !isComment(row) && (typeof header !== 'number' || row.line >= header),
  );
  if (columns?.content && first) {
    const isHeader =
      header ??
      (means(first.fields[0], [...names, 'id']) ||
        (second && isFigure(second.fields[0]) && !/\d/.test(first.fields[0])));
    return {
      delimiter,
      width: 1,
      firstLine: first.line + (isHeader ? 1 : 0),
      ...(isHeader && { header: first }),
    };
  }
  if (bad?.skip) throw new InputError(`${file}, line ${bad.line}: ${bad.skip.reason}. ${bad.skip.fix}`);
  const bare = `, or if each line is one content, ${key}.columns to { content: 1, user: false }`;
  throw new InputError(
    `${file}: found only one column. Set ${key}.delimiter to the character between the columns${key === 'demand' ? bare : ''}.`,
  );
}

export async function findLayout(text: string, source: TableSource, vocabulary: Vocabulary): Promise<Layout> {
  const { file, key } = source;
  if (text.trim() === '')
    throw new InputError(`${file}: the file is empty. Set ${key}.file to the one with the data.`);
  const start = damageOf(text)?.value ?? text;
  if (source.format === undefined && /^\s*(\{\s*"|\[\s*[{[]|<[?!a-z])/i.test(start))
    throw new InputError(
      `${file}: this looks like JSON, XML or a web page, not a table. Save the data as CSV, or if it is a table, set ${key}.format to table.`,
    );

  const given = Object.values(source.columns ?? {}).flat();
  const mapped = [
    ...given.filter((column) => typeof column === 'string'),
    ...Object.keys(source.where ?? {}).filter((one) => !isFigure(one)),
  ];
  const names = [...Object.values(vocabulary).flat(2), ...mapped.map(plainName)];
  const declared = /^"?sep=(.)"?.*/i.exec(text);
  const stated = source.delimiter ?? declared?.[1];
  const readings: Reading[] = [];
  const usual = DELIMITERS.filter((one) => text.includes(one) && !(one === '::' && hasIpv6(text)));
  for (const delimiter of stated ? [stated] : usual)
    readings.push(await readWith(text.slice(declared?.[0].length), delimiter, names, source));
  // One known word may be chance; two make a header.
  const evidence = (reading: Reading): number => (reading.known > 1 ? reading.known : 0);
  const support = (reading: Reading): number => reading.agreeing / (reading.delimiter === ' ' ? 2 : 1);
  const best = readings.sort((a, b) => evidence(b) - evidence(a) || support(b) - support(a))[0];
  if (!best || best.width < 2)
    return oneColumn(best ?? (await readWith(text, '\t', names, source)), source, names);

  const { delimiter } = best;
  const headed = (header: Row): Layout => ({
    delimiter,
    header,
    firstLine: header.line + header.fields.join().split('\n').length,
    width: header.fields.length,
  });
  if (typeof source.header === 'number') {
    const header = best.rows.find((row) => row.line === source.header);
    if (header) return headed(header);
    throw new InputError(
      `${file}, line ${source.header}: no header here. Set ${key}.header to the line of the headings, or to false.`,
    );
  }
  if (best.named && source.header !== false) return headed(best.named);
  const first = firstRow(best);
  const numbered = given.some((column) => typeof column === 'number');
  const isHeader = source.header ?? first.isHeader ?? (numbered ? undefined : true);
  if (isHeader === undefined)
    throw new InputError(
      `${file}, line ${first.row.line}: cannot tell whether this is a header or data. Set ${key}.header to true or false.`,
    );
  const firstLine = Math.min(first.row.line, best.bad?.line ?? Infinity);
  return isHeader ? headed(first.row) : { delimiter, firstLine, width: best.width };
}
