// A log whose lines follow a pattern. Its columns are the words before the pattern, its fields, and the words after.
import { InputError } from '../../errors.js';
import { quoted } from '../../runtime/text/phrases.js';
import { type Format, linesOf } from '../table/format.js';
import type { Row, TableSource } from '../table/types.js';
import { isAddress } from './clients.js';
import { HOST_NAME, rolesOfFields } from './field-roles.js';
import { type LinePattern, linePattern } from './line-pattern.js';
import { firstLines, spacedFields, startsWithLines, unreadLine, withColumns } from './lines.js';

export interface PatternEntry {
  name: string;
  /** Completes "not a whole line of". */
  what: string;
  /** The layouts, the usual one first. */
  patterns: string[];
  /** The most words that may stand before the pattern, such as a syslog's. */
  mostLead?: number;
  /** Names for the words after it. */
  tail?: string[];
  /** The roles that the fields' names do not give. */
  columns?: TableSource['columns'];
  /** A word before the pattern, or the identity, may be the virtual host. */
  seeksHost?: boolean;
}

/** A pattern, and how many words stand before it. */
interface Layout {
  pattern: LinePattern;
  lead: number;
}

const MOST_TAIL_WORDS = 50;
const LEAD_WORD = /([^\s"]+) +/y;

/** The leading words, the fields and the rest of the line, or else the field that does not fit. */
function valuesOf({ pattern, lead }: Layout, text: string): string[] | string {
  if (lead === 0) return pattern.match(text, 0);
  const words: string[] = [];
  for (LEAD_WORD.lastIndex = 0; words.length < lead;) {
    const word = LEAD_WORD.exec(text);
    if (!word) return pattern.names[0];
    words.push(word[1]);
  }
  const values = pattern.match(text, LEAD_WORD.lastIndex);
  return typeof values === 'string' ? values : words.concat(values);
}

const placeOf = ({ pattern, lead }: Layout, name: string): number =>
  pattern.names.includes(name) ? lead + pattern.names.indexOf(name) : -1;

/** A login may hold spaces, so several layouts can fit a line. The best has an address for its client. */
function scoreOf(layout: Layout, text: string): number {
  const values = valuesOf(layout, text);
  if (typeof values === 'string') return 0;
  const [client = '', login = ''] = ['client', 'login'].map((name) => values[placeOf(layout, name)]);
  return (client === '-' ? 1 : 2) + (isAddress(client) ? 4 : 0) + (login.includes(' ') ? 0 : 2);
}

function bestOf(layouts: Layout[], lines: string[]): Layout {
  const scores = layouts.map((layout) => lines.reduce((sum, text) => sum + scoreOf(layout, text), 0));
  return layouts[scores.indexOf(Math.max(...scores))];
}

/** Times and request ids also stand in front of lines, so only what looks like a host's name is taken for one. */
function hostColumn(layout: Layout, sample: string[][], { file, key }: TableSource): number | undefined {
  const afterSyslogTag = sample.some((values) => values[layout.lead - 1]?.endsWith(':'));
  const leading = afterSyslogTag ? [] : [...Array(layout.lead).keys()];
  const holds = (column: number, shape: RegExp): boolean =>
    sample.filter((values) => shape.test(values[column] ?? '')).length * 4 >= Math.max(1, sample.length);
  const host = [...leading, placeOf(layout, 'identity')].find((column) => holds(column, HOST_NAME));
  if (host !== undefined) return host;
  for (const column of leading) {
    const words = new Set(sample.map((values) => values[column]));
    if (words.size > 1 && words.size * 2 <= sample.length && holds(column, /^[a-z][a-z-]{0,30}\d?$/))
      throw new InputError(
        `${file}: word ${column + 1} of each line, such as ${quoted(sample[0][column])}, may be the virtual host. ` +
          `Set ${key}.columns.host to ${column + 1} to tell contents apart by it, or to false.`,
      );
  }
  return undefined;
}

export function patternFormat(entry: PatternEntry): Format {
  const { mostLead = 0, what } = entry;
  const layouts = entry.patterns
    .map(linePattern)
    .flatMap((pattern) => Array.from({ length: mostLead + 1 }, (_, lead) => ({ pattern, lead })));
  const open: Format['open'] = (start, source) => {
    const lines = firstLines(start).map((text) => text.trim());
    const usual = bestOf(layouts, lines);
    const near = layouts.filter(({ lead }) => Math.abs(lead - usual.lead) <= 1);
    const sample = lines.map((text) => valuesOf(usual, text)).filter((values) => typeof values !== 'string');
    const core = [...Array<string>(usual.lead).fill(''), ...usual.pattern.names];
    const seeksHost = entry.seeksHost && source.columns?.host === undefined;
    const host = seeksHost ? hostColumn(usual, sample, source) : undefined;
    if (host !== undefined && host < usual.lead) core[host] = 'virtual_host';
    const roles: NonNullable<TableSource['columns']> = {
      ...rolesOfFields(core),
      ...(host !== undefined && { host: host + 1 }),
      ...entry.columns,
    };
    const tailWidths = sample.map((values) => (values.at(-1) ? spacedFields(values.at(-1)!).length : 0));
    const tailWidth = Math.min(MOST_TAIL_WORDS, Math.max(0, ...tailWidths));
    const tail = Array.from({ length: tailWidth }, (_, i) => entry.tail?.[i] ?? '');
    const needsTail = Object.values(source.columns ?? {})
      .flat()
      .some((column) => (typeof column === 'string' ? !core.includes(column) : Number(column) > core.length));
    const [time, zone, login] = ['time', 'zone', 'login'].map((name) => core.indexOf(name));
    const size = core.indexOf(String(roles.size));

    /** For a line unlike the others: a server may log some requests without their host. */
    const rearranged = (text: string): string[] | undefined => {
      const layout = bestOf([usual, ...near], [text]);
      const values = valuesOf(layout, text);
      if (typeof values === 'string') return undefined;
      const leading = (i: number): number => i + layout.lead - usual.lead;
      const places = core.map((name, i) => (i < usual.lead ? leading(i) : placeOf(layout, name)));
      return [...places.map((place) => values[place] ?? ''), values.at(-1)!];
    };
    const row = (whole: string, line: number): Row => {
      const text = whole.trim();
      const values = valuesOf(usual, text);
      const isUsual = typeof values !== 'string' && !(login >= 0 && values[login].includes(' '));
      const fields = isUsual ? values : rearranged(text);
      if (!fields || text[0] === '#') {
        const fix = `It stops fitting at $${String(values)}. Remove the lines of other kinds, or give their layout in ${source.key}.pattern.`;
        return unreadLine(whole, line, `a whole line of ${what}`, fix);
      }
      const rest = fields.pop()!;
      if (time >= 0 && zone >= 0) fields[time] += ` ${fields[zone]}`;
      // A dash is an empty reply. With a plus, HAProxy logged the request before it knew the size.
      if (size >= 0 && fields[size] < '0')
        fields[size] = fields[size].replace(/^-$/, '0').replace(/^\+.*/, '');
      const more = needsTail ? spacedFields(rest) : [];
      for (let i = 0; i < tailWidth; i++) fields.push(more[i] ?? '');
      return { fields, line };
    };
    return {
      headings: [...core, ...tail],
      consumed: time >= 0 && zone >= 0 ? [zone] : [],
      settings: withColumns(source, roles),
      rows: (texts) => linesOf(texts, row),
    };
  };
  const fits = (text: string): boolean => layouts.some((layout) => scoreOf(layout, text.trim()) > 0);
  return {
    name: entry.name,
    recognises: (start, { delimiter = ' ' }) => delimiter.trim() === '' && startsWithLines(start, fits),
    open,
  };
}
