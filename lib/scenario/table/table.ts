import { statSync } from 'node:fs';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { isUnicode } from '../../runtime/text/encoding.js';
import { counted, listed, printable, quoted } from '../../runtime/text/phrases.js';
import { undamaged } from './damage.js';
import { chooseFormat, type Format, type FormatReader } from './format.js';
import { means, plainName, type Vocabulary } from './headings.js';
import { joinFields } from './joins.js';
import { findLayout, type Layout } from './layout.js';
import { fitRow, isBlank } from './row-shape.js';
import { rowsOf } from './rows.js';
import { newStreamState, type StreamState, textOf } from './text-stream.js';
import type { Row, Skip, TableReport, TableSource, Understood } from './types.js';
import { oneOf, type RowTest } from './where.js';

const LAYOUT_LINES = 200;
const FORMAT_CHARACTERS = 64_000;
const SAMPLE_ROWS = 1_000;
const SAMPLE_FIELDS = 100_000;
const PREVIEW_ROWS = 5;
const GZIP_BEST_RATIO = 1_032;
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

async function readStart(source: TableSource): Promise<string> {
  const state = newStreamState();
  const lines = LAYOUT_LINES + (typeof source.header === 'number' ? source.header : 0);
  let start = '';
  for await (const text of textOf(source, state)) {
    start += text;
    if (state.lines > lines || start.length > 2 * LIMITS.tableLineBytes)
      return start.slice(0, start.lastIndexOf('\n')).split('\n', lines).join('\n');
  }
  return start;
}

async function readHead(source: TableSource): Promise<string> {
  let head = '';
  for await (const text of textOf(source, newStreamState()))
    if ((head += text).length >= FORMAT_CHARACTERS) break;
  return undamaged(head);
}

/** Counting lines is far quicker than parsing them, so a file that may have too many is counted first. */
async function refuseOversize(source: TableSource, gzip: boolean, longestLine?: number): Promise<void> {
  if (statSync(source.file).size * (gzip ? GZIP_BEST_RATIO : 1) <= LIMITS.tableRows) return;
  const texts = textOf(source, newStreamState(), longestLine);
  while (!(await texts.next()).done);
}

/** A delimited text file, or one in a `Format`, streamed. Readers ask for columns by role, then visit the rows. */
export class Table {
  /** The first rows, from which units and spellings are judged. */
  readonly sample: string[][] = [];
  readonly headings: string[];
  readonly report: TableReport;
  /** The line being visited. */
  line?: number;
  private doubt?: { first: RowFault; rows: number };
  private readonly used = new Set<number>();
  private readonly tests: RowTest[] = [];
  private readonly joins: { role: string; parts: number[] }[] = [];
  private readonly sampleLines: (number | undefined)[] = [];

  private constructor(
    readonly source: TableSource,
    private readonly vocabulary: Vocabulary,
    private readonly layout: Layout,
    private readonly parsed?: { format: Format; reader: FormatReader },
  ) {
    const { header, width, delimiter } = layout;
    this.headings = Array.from({ length: width }, (_, i) => header?.fields[i].trim() || `column ${i + 1}`);
    this.report = {
      ...{ encoding: 'utf-8', gzip: false, delimiter, headerLine: header?.line },
      ...{ columns: {}, ignoredColumns: [], units: {}, rows: 0, skipped: [], preview: [] },
      ...{ notes: [...(parsed?.reader.notes ?? [])], warnings: [...(parsed?.reader.warnings ?? [])] },
      ...(parsed && { format: parsed.format.name, headerLine: undefined }),
    };
  }

  private static async recognise(
    source: TableSource,
    vocabulary: Vocabulary,
    formats: Format[],
  ): Promise<Table> {
    const head = await readHead(source);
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

  /** False when the columns have only numbers. */
  get hasHeadings(): boolean {
    return this.layout.header !== undefined;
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

  setting(name: string): string {
    return `${this.source.key}.${name}`;
  }

  name(column: number): string {
    return printable(this.headings[column]);
  }

  /** The column that the scenario gives by heading or by number. */
  locate(column: string | number, setting: string): number {
    const where = (test: (heading: string, i: number) => boolean): number[] =>
      this.headings.flatMap((heading, i) => (test(heading, i) ? [i] : []));
    let found = where((heading, i) => heading === column || i + 1 === column);
    if (found.length === 0 && typeof column === 'string')
      found = where((heading) => plainName(heading) === plainName(column));
    if (found.length === 0) found = where((_, i) => String(i + 1) === column);
    if (found.length === 1) return found[0];
    return this.fail(
      found.length > 1
        ? `several columns are named ${quoted(String(column))}. Set ${this.setting(setting)} to a number: ${listed(found.map((i) => String(i + 1)))}.`
        : `${this.setting(setting)} names column ${quoted(String(column))}, but the columns are ${listed(this.headings)}. Set it to one of them, or to its number.`,
    );
  }

  /** The columns that could play a role: the one mapped to it, else the free ones with a usual heading. */
  candidates(role: string): number[] {
    const mapping = this.source.columns ?? {};
    const mapped = mapping[role];
    const partsOf = (one: string): number[] =>
      [mapping[one] || []].flat().map((column) => this.locate(column, `columns.${one}`));
    if (mapped !== undefined) return mapped === false ? [] : [this.joined(role, partsOf(role))];
    const taken = Object.keys(mapping).flatMap(partsOf);
    for (const names of this.vocabulary[role]) {
      const found = this.headings.flatMap((heading, i) =>
        i < this.layout.width && means(heading, names) && !taken.includes(i) ? [i] : [],
      );
      if (found.length > 0) return found;
    }
    return [];
  }

  /** The column that holds `parts` together, which every row gains at its end. */
  joined(role: string, parts: number[]): number {
    if (parts.length === 1) return parts[0];
    const known = this.joins.findIndex((join) => join.role === role);
    if (known >= 0) return this.layout.width + known;
    this.joins.push({ role, parts });
    const column = this.headings.push(parts.map((part) => this.headings[part]).join(' + ')) - 1;
    [...parts, column].forEach((one) => this.use(one));
    for (const fields of this.sample) fields[column] = joinFields(fields, parts, role);
    return column;
  }

  /** From now on, leaves out the rows that `test` gives a reason for. */
  keep(test: RowTest): void {
    this.tests.push(test);
  }

  optional(role: string): number | undefined {
    const found = this.candidates(role);
    if (found.length > 1)
      this.fail(
        `the ${role} could be in ${found
          .map((i) => `${quoted(this.headings[i])} (column ${i + 1})`)
          .slice(0, 5)
          .join(' or ')}. ` +
          `Set ${this.setting(`columns.${role}`)} to the heading or number of the right one, or to a list if it takes several.`,
      );
    return found.length === 0 ? undefined : this.assign(role, found[0]);
  }

  assign(role: string, column: number): number {
    this.use(column);
    this.report.columns[role] = this.headings[column];
    return column;
  }

  required(role: string): number {
    return this.optional(role) ?? this.missing(role, `columns.${role}`);
  }

  missing(what: string, setting: string, otherFix?: string): never {
    const fault = this.layout.header
      ? `no ${what} column among ${listed(this.headings)}. Set ${this.setting(setting)} to the heading or number.`
      : `there is no header to tell which column is the ${what}. Set ${this.setting(setting)} to the column number, counting from 1.`;
    return this.fail(otherFix ? `${fault} ${otherFix}` : fault);
  }

  use(column: number): void {
    this.used.add(column);
  }

  unusedColumns(): number[] {
    return this.headings.flatMap((_, i) => (this.used.has(i) ? [] : [i]));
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
    if (skip) return skip;
    this.joins.forEach(
      ({ role, parts }, i) => (fields[this.layout.width + i] = joinFields(fields, parts, role)),
    );
    return undefined;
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
