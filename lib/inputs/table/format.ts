// Files that are not delimited tables. A format turns its text into headings and rows, and `Table` does the rest.
import { InputError } from '../../errors.js';
import { listed, quoted } from '../../runtime/text/phrases.js';
import { damageOf } from './damage.js';
import type { Row, TableSource } from './types.js';

/** The value of the `format` key that forces a delimited table. */
const DELIMITED = 'table';

/** One file, as its format understands it. */
export interface FormatReader {
  headings: string[];
  /** Columns that the format has read into others, and that are therefore not reported as ignored. */
  consumed?: number[];
  /** Stands in for the scenario's keys of the same names, such as `columns` or `timeUnit`. */
  settings?: Partial<TableSource>;
  /** For the report. */
  notes?: string[];
  warnings?: string[];
  /**
   * The rows in batches, each with a field for every heading or else a `skip`. Called for each pass over the
   * file. The pieces of text may end anywhere; `linesOf` makes lines of them.
   */
  rows(texts: AsyncIterable<string>): AsyncIterable<Row[]>;
}

export interface Format {
  /** Its value of the `format` key, and its name in the report. */
  name: string;
  /** The most characters in a line, for a format that need not have a row on each. */
  longestLine?: number;
  /** `start` is the first 64,000 characters or so, and may end mid-line. */
  recognises(start: string, source: TableSource): boolean;
  /** `texts` streams the file anew, for a format whose headings are not all in `start`. */
  open(
    start: string,
    source: TableSource,
    texts: () => AsyncIterable<string>,
  ): FormatReader | Promise<FormatReader>;
}

/** The format that the scenario names, else the first that knows the text. None means a delimited table. */
export function chooseFormat(start: string, source: TableSource, formats: Format[]): Format | undefined {
  if (source.format === undefined) return formats.find((format) => format.recognises(start, source));
  const named = formats.find(({ name }) => name === source.format);
  if (named || source.format === DELIMITED) return named;
  throw new InputError(
    `${source.file}: ${source.key}.format ${quoted(source.format)} is not a format of this file. ` +
      `Remove the key, or use one of: ${listed([DELIMITED, ...formats.map(({ name }) => name)])}.`,
  );
}

/** The rows of a format that has one on each line. `parse` returns nothing for a line that holds no data. */
export async function* linesOf(
  texts: AsyncIterable<string>,
  parse: (text: string, line: number) => Row | undefined,
): AsyncGenerator<Row[]> {
  let line = 0;
  const parsed = (lines: string[]): Row[] => {
    const rows: Row[] = [];
    for (const text of lines) {
      line++;
      if (text.trim() === '') continue;
      const skip = damageOf(text);
      const row = skip ? { fields: [], line, skip } : parse(text, line);
      if (row) rows.push(row);
    }
    return rows;
  };
  let open = '';
  for await (const text of texts) {
    const lines = text.split('\n');
    lines[0] = open + lines[0];
    open = lines.pop()!;
    yield parsed(lines);
  }
  yield parsed([open]);
}
