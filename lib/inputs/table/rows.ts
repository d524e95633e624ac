// Text to rows of fields, each with the line it starts on.
import { CsvError, type Options, Parser } from 'csv-parse';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { MARK } from './damage.js';
import { LineFilter } from './line-filter.js';
import type { Row, TableSource } from './types.js';

/** Hands rows over in batches, which is several times faster than a stream event for each. */
class RowParser extends Parser {
  private rows: Row[] = [];
  private readonly linesBefore: number;
  private openLine = '';
  nextLine: number;

  constructor(
    private readonly separator: string,
    firstLine: number,
    private readonly lineFilter?: LineFilter,
    extra: Options = {},
  ) {
    super({
      delimiter: separator,
      record_delimiter: '\n',
      trim: true,
      relax_quotes: true,
      relax_column_count: true,
      max_record_size: 4 * LIMITS.tableLineBytes,
      ...extra,
    });
    this.nextLine = firstLine;
    this.linesBefore = firstLine - 1;
    // Failures are read from `errored` instead.
    this.on('error', () => {});
  }

  override push(fields: string[] | null): boolean {
    if (fields === null) return super.push(null);
    if (this.lineFilter && fields[0] === MARK)
      this.rows.push({ fields: [], line: this.nextLine, skip: this.lineFilter.skips.shift() });
    else if (fields.some((field) => field !== '')) this.rows.push({ fields, line: this.nextLine });
    this.nextLine = this.linesBefore + this.info.lines + 1;
    return true;
  }

  /** Parses more text, or with none, what is left. */
  async feed(text?: string): Promise<Row[]> {
    const passed = this.lineFilter ? this.lineFilter.pass(text) : (text ?? '');
    const piece =
      this.separator === ' ' ? this.singleSpaced(text === undefined ? `${passed}\n` : passed) : passed;
    await new Promise((done) =>
      text === undefined ? this.end(piece, () => done(null)) : this.write(piece, done),
    );
    return this.rows.splice(0);
  }

  /** Whole lines of aligned columns, with one space between fields and none round them. */
  private singleSpaced(more: string): string {
    const text = this.openLine + more;
    const end = text.lastIndexOf('\n') + 1;
    this.openLine = text.slice(end);
    return text
      .slice(0, end)
      .replace(/[ \t]+/g, ' ')
      .replace(/^ | $/gm, '');
  }
}

/** The rows of a file's start, which may end mid-row or be cut by the wrong delimiter. */
export async function sampleRows(text: string, delimiter: string, source: TableSource): Promise<Row[]> {
  const filter = source.skipsBadLines ? new LineFilter(delimiter) : undefined;
  const parser = new RowParser(delimiter, 1, filter, { skip_records_with_error: true });
  const rows = await parser.feed(text);
  return parser.errored ? rows : [...rows, ...(await parser.feed())];
}

/** A quote that never closes swallows the rows up to the next quote, and is then kept as text. */
const swallowsRows = (field: string): boolean => field.startsWith('"') && field.includes('\n');

/** The non-empty rows from `firstLine` on. */
export async function* rowsOf(
  texts: AsyncIterable<string>,
  source: TableSource,
  { delimiter, firstLine, width }: { delimiter: string; firstLine: number; width: number },
): AsyncGenerator<Row[]> {
  const filter = source.skipsBadLines ? new LineFilter(delimiter, width) : undefined;
  const parser = new RowParser(delimiter, firstLine, filter);
  const checked = (rows: Row[]): Row[] => {
    const { errored } = parser;
    if (errored && !(errored instanceof CsvError)) throw errored;
    const swallower = filter ? undefined : rows.find((row) => row.fields.some(swallowsRows));
    const line = swallower?.line ?? (errored && parser.nextLine);
    if (line === null) return rows;
    throw new InputError(
      `${source.file}, line ${line}: a quoted field is not closed properly. Close it, and write a quote inside it as "".`,
    );
  };
  let linesToDrop = firstLine - 1;
  // One row is held back, so that the last can be marked.
  let held: Row[] = [];
  let mayBeCut = false;
  for await (let text of texts) {
    for (; linesToDrop > 0 && text.includes('\n'); linesToDrop--) text = text.slice(text.indexOf('\n') + 1);
    if (linesToDrop > 0) continue;
    if (filter && text !== '') mayBeCut = !text.endsWith('\n');
    const rows = held.concat(checked(await parser.feed(text)));
    held = rows.splice(-1);
    yield rows;
  }
  const rows = held.concat(checked(await parser.feed()));
  yield rows.map((row, i) => (i === rows.length - 1 ? { ...row, isLast: true, mayBeCut } : row));
}
