import { InputError } from '../../errors.js';
import { isUnicode } from '../../runtime/text/encoding.js';
import { counted, quoted } from '../../runtime/text/phrases.js';
import { Columns } from './columns.js';
import { chooseFormat, type Format, type FormatReader } from './format.js';
import type { Vocabulary } from './headings.js';
import { findLayout, type Layout } from './layout.js';
import { readHead, readStart, refuseOversize } from './opening.js';
import { fitRow, isBlank } from './row-shape.js';
import { rowsOf } from './rows.js';
import { newStreamState, type StreamState, textOf } from './text-stream.js';
import type { Row, Skip, TableReport, TableSource, Understood } from './types.js';
import { oneOf, type RowTest } from './where.js';

const SAMPLE_ROWS = 1_000;
const SAMPLE_FIELDS = 100_000;
const PREVIEW_ROWS = 5;
const LONE_FAULT_ROWS = 5;
const STRAY_FAULT_SHARE = 0.001;

/** One row's fault, which a log passes over. */
class RowFault extends InputError {
  constructor(
    message: string,
    readonly skip: Skip,
    readonly castsDoubt: boolean,
  ) {
    super(message);
  }
}

/** A delimited text file, or one in a `Format`, streamed. Readers ask for columns by role, then visit the rows. */
export class Table extends Columns {
  readonly report: TableReport;
  /** The line being visited. */
  line?: number;
  private doubt?: { first: RowFault; rows: number };
  private readonly tests: RowTest[] = [];
  private readonly sampleLines: (number | undefined)[] = [];

  private constructor(
    source: TableSource,
    vocabulary: Vocabulary,
    layout: Layout,
    private readonly parsed?: { format: Format; reader: FormatReader },
  ) {
    super(source, vocabulary, layout);
    const { header, delimiter } = layout;
    this.report = {
      ...{ encoding: 'utf-8', gzip: false, delimiter, headerLine: header?.line },
      ...{ columns: {}, ignoredColumns: [], units: {}, rows: 0, skipped: [], preview: [] },
      ...{ notes: [...(parsed?.reader.notes ?? [])], warnings: [...(parsed?.reader.warnings ?? [])] },
      ...(parsed && { format: parsed.format.name, headerLine: undefined }),
    };
  }

  private static async recognise(
    given: TableSource,
    vocabulary: Vocabulary,
    formats: Format[],
  ): Promise<Table> {
    const { head, encoding } = await readHead(given);
    const source = { ...given, foundEncoding: encoding };
    const format = chooseFormat(head, source, formats);
    if (!format)
      return new Table(source, vocabulary, await findLayout(await readStart(source), source, vocabulary));
    const reader = await format.open(head, source, () =>
      textOf(source, newStreamState(), format.longestLine),
    );
    const { headings: fields } = reader;
    const layout = { delimiter: '', header: { fields, line: 0 }, firstLine: 1, width: fields.length };
    return new Table({ ...source, ...reader.settings }, vocabulary, layout, { format, reader });
  }

  static async open(source: TableSource, vocabulary: Vocabulary, formats: Format[] = []): Promise<Table> {
    const table = await Table.recognise(source, vocabulary, formats);
    table.parsed?.reader.consumed?.forEach((column) => table.use(column));
    for (const [heading, values] of Object.entries(source.where ?? {})) {
      const column = table.locate(heading, 'where');
      table.use(column);
      table.keep(oneOf(column, table.headings[column], [values].flat()));
    }
    const state = newStreamState();
    const rows = Math.min(SAMPLE_ROWS, SAMPLE_FIELDS / table.headings.length);
    await table.scan((fields) => {
      table.sampleLines.push(table.line);
      return table.sample.push(fields) >= rows;
    }, state);
    await refuseOversize(source, state.gzip, table.parsed?.format.longestLine);
    return table;
  }

  /** Reads each row of the sample, so that a failure names its line. */
  mapSample<T>(read: (fields: string[]) => T): T[] {
    const values = this.sample.map((fields, i) => {
      this.line = this.sampleLines[i];
      return read(fields);
    });
    this.line = undefined;
    return values;
  }

  /** Stops with a message that names the file and the line being visited. */
  fail(message: string): never {
    throw new InputError(this.placed(message));
  }

  /**
   * Like `fail`, but a log only skips the row. A fault that `castsDoubt` on the other rows, such as a date in
   * another order, still stops a log unless it is rare.
   */
  reject(message: string, skip: Skip, castsDoubt = false): never {
    throw new RowFault(this.placed(message), skip, castsDoubt);
  }

  /** From now on, leaves out the rows that `test` gives a reason for. */
  keep(test: RowTest): void {
    this.tests.push(test);
  }

  /** The skip for a field that is blank, or is not what it should be. */
  unusable(fields: string[], column: number, expected: string): Skip {
    const value = fields[column];
    return isBlank(value)
      ? { reason: `no ${this.name(column)}` }
      : { reason: `${this.name(column)} is not ${expected}`, value };
  }

  /** Reports a row as it was understood, if it is among the first used. */
  show(understood: () => Understood, line = this.line ?? 0): void {
    const { preview } = this.report;
    if (preview.length === PREVIEW_ROWS) return;
    const known = Object.entries(understood()).filter(
      ([, value]) => value !== undefined && !Number.isNaN(value),
    );
    preview.push({ line, values: Object.fromEntries(known) });
  }

  /** Looks through the rows, counting nothing, until `onRow` returns true. */
  async scan(onRow: (fields: string[]) => boolean, state = newStreamState()): Promise<void> {
    search: for await (const rows of this.batches(state))
      for (const row of rows) if (!this.misshapen(row) && onRow(row.fields)) break search;
    this.line = undefined;
  }

  /** Visits every row and completes the report. `onRow` returns why, if it leaves a row out. */
  async read(onRow: (fields: string[]) => Skip | undefined): Promise<void> {
    const { report, source } = this;
    const state = newStreamState();
    const short = { rows: 0, firstLine: 0 };
    for await (const rows of this.batches(state)) {
      for (const row of rows) {
        const isShort = row.fields.length < this.layout.width;
        const skip = this.misshapen(row) ?? this.visit(row.fields, onRow);
        if (isShort && !skip && short.rows++ === 0) short.firstLine = row.line;
        const known = skip && report.skipped.find(({ reason }) => reason === skip.reason);
        if (known) known.rows++;
        else if (skip) report.skipped.push({ ...skip, rows: 1, firstLine: row.line });
        else report.rows++;
      }
      source.onProgress?.({ file: source.file, stage: 'reading', share: state.share });
    }
    this.line = undefined;
    Object.assign(report, { encoding: state.encoding, gzip: state.gzip });
    report.ignoredColumns = this.unusedColumns().map((i) => this.headings[i]);
    if (!source.encoding && !isUnicode(state.encoding))
      report.warnings.push(
        `not UTF-8, so read as ${state.encoding}. If names look wrong, set ${this.setting('encoding')}.`,
      );
    if (short.rows > 0)
      report.warnings.push(
        `${counted(short.rows, 'row')} with fewer than ${this.layout.width} fields (first on line ${short.firstLine}); the last ones are taken as blank.`,
      );
    this.refuseMisread();
  }

  private placed(message: string): string {
    return `${this.source.file}${this.line ? `, line ${this.line}` : ''}: ${message}`;
  }

  private visit(fields: string[], onRow: (fields: string[]) => Skip | undefined): Skip | undefined {
    try {
      return onRow(fields);
    } catch (error) {
      if (!(error instanceof RowFault && this.source.skipsBadLines)) throw error;
      if (error.castsDoubt) (this.doubt ??= { first: error, rows: 0 }).rows++;
      return error.skip;
    }
  }

  private batches(state: StreamState): AsyncIterable<Row[]> {
    if (this.parsed)
      return this.parsed.reader.rows(textOf(this.source, state, this.parsed.format.longestLine));
    return rowsOf(textOf(this.source, state), this.source, this.layout);
  }

  /** Moves to a row, and says why it is no row of this table, if it is not. */
  private misshapen(row: Row): Skip | undefined {
    this.line = row.line;
    const { fields } = row;
    let skip = row.skip ?? (this.parsed ? undefined : fitRow(row, this.layout, this.source.file));
    for (const test of this.tests) skip ??= test(fields);
    if (!skip) this.fillJoins(fields);
    return skip;
  }

  /** A few bad rows are normal. When most are bad, the file is being read wrongly. */
  private refuseMisread(): void {
    const { rows, skipped } = this.report;
    const rare = rows < LONE_FAULT_ROWS ? 0 : Math.max(1, rows * STRAY_FAULT_SHARE);
    if (this.doubt && this.doubt.rows > rare) throw this.doubt.first;
    const faults = skipped.filter((skip) => !skip.wanted);
    // A line that a format understood and left out, such as a request that failed, shows a sound reading too.
    const understood = this.parsed ? skipped.filter((skip) => skip.wanted) : [];
    const total = (skips: typeof skipped): number => skips.reduce((sum, skip) => sum + skip.rows, 0);
    if (rows > 0 && total(faults) <= rows + total(understood)) return;
    const worst = [...(rows > 0 ? faults : skipped)].sort((a, b) => b.rows - a.rows)[0];
    if (!worst) this.fail('there are no rows under the header. Give a file that has some.');
    this.line = worst.firstLine;
    const usualFix = worst.wanted
      ? 'Give a file with other rows, or change the key that leaves these out.'
      : `Correct those rows, or if the wrong column is being read, set ${this.setting('columns')}.`;
    this.fail(
      `${worst.reason}${worst.value === undefined ? '' : ` (${quoted(worst.value)})`}. That leaves out ${counted(worst.rows, 'row')}, ` +
        `and ${counted(rows, 'row')} can be used. ${worst.fix ?? usualFix}`,
    );
  }
}
