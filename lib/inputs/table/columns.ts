// Which of a table's columns plays each role.
import { listed, printable, quoted } from '../../runtime/text/phrases.js';
import { means, plainName, type Vocabulary } from './headings.js';
import type { Layout } from './layout.js';
import { isBlank } from './row-shape.js';
import type { TableReport, TableSource } from './types.js';

const SPACED_ROLES = ['time', 'date', 'latitude', 'longitude'];

/** Half of a name or a time says nothing, but a content need not have every part, such as a query. */
function joinFields(fields: string[], parts: number[], role: string): string {
  const present = parts.map((part) => fields[part].trim()).filter((value) => !isBlank(value));
  if (role === 'content') return present.join(' ');
  return present.length < parts.length ? '' : present.join(SPACED_ROLES.includes(role) ? ' ' : '-');
}

export abstract class Columns {
  abstract readonly report: TableReport;
  readonly headings: string[];
  /** The first rows, from which units and spellings are judged. */
  readonly sample: string[][] = [];
  private readonly used = new Set<number>();
  private readonly joins: { role: string; parts: number[] }[] = [];

  protected constructor(
    readonly source: TableSource,
    private readonly vocabulary: Vocabulary,
    protected readonly layout: Layout,
  ) {
    const { header, width } = layout;
    this.headings = Array.from({ length: width }, (_, i) => header?.fields[i].trim() || `column ${i + 1}`);
  }

  abstract fail(message: string): never;

  /** False when the columns have only numbers. */
  get hasHeadings(): boolean {
    return this.layout.header !== undefined;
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
    this.sample.forEach((fields) => this.fillJoins(fields));
    return column;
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

  protected fillJoins(fields: string[]): void {
    let column = this.layout.width;
    for (const { role, parts } of this.joins) fields[column++] = joinFields(fields, parts, role);
  }
}
