// One JSON object on each line. A nested key is a column with a dotted name, such as `request.uri`.
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';
import { type Format, linesOf } from '../table/format.js';
import type { Row, Skip, TableSource } from '../table/types.js';
import { rolesOfFields } from './field-roles.js';
import { SERVER_MESSAGE, startsWithLines, withColumns } from './lines.js';

type Entry = Map<string, string>;

const ONE_EACH = 'Write each request as one small object on a line of its own.';
const KEY_LINES = 2_000;
const KEY_CHARACTERS = 4e6;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|[[\]{}]|-?\d[\d.eE+-]*/gs;

/** Checked before parsing, which would build whatever the line holds. */
function excess(text: string): string | undefined {
  if (text.length < 2 * LIMITS.logDepth) return undefined;
  let opened = 0;
  for (const bracket of '{[')
    for (let i = text.indexOf(bracket); i >= 0; i = text.indexOf(bracket, i + 1)) opened++;
  if (opened <= LIMITS.logDepth) return undefined;
  let depth = 0;
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '}' || token === ']') depth--;
    else if ((token === '{' || token === '[') && ++depth > LIMITS.logDepth)
      return `nested deeper than the limit of ${LIMITS.logDepth} levels`;
  }
  return undefined;
}

/** A list stands for its first item, as with the values of an HTTP header. */
function flatten(value: unknown, key: string, entry: Entry): void {
  if (entry.size > LIMITS.logFields) return;
  if (Array.isArray(value)) flatten(value[0], key, entry);
  else if (typeof value === 'object' && value !== null)
    for (const [name, inner] of Object.entries(value))
      flatten(inner, (key ? `${key}.${name}` : name).slice(0, LIMITS.idLength), entry);
  else entry.set(key, value === null || value === undefined ? '' : String(value as string));
}

/** Numbers this long would be rounded, and different ids would merge. */
const withExactIntegers = (json: string): string =>
  json.replace(TOKEN, (token) => (/^-?[1-9]\d{15,}$/.test(token) ? `"${token}"` : token));

function entryOf(text: string): Entry | Skip {
  const reason = excess(text);
  if (reason) return { reason };
  let value: unknown;
  try {
    value = JSON.parse(/\d{16}/.test(text) ? withExactIntegers(text) : text);
  } catch {
    // Reported below, with the lines that are JSON of another kind.
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    return { reason: 'not a whole JSON object', value: text, fix: ONE_EACH };
  const entry: Entry = new Map();
  flatten(value, '', entry);
  if (entry.size <= LIMITS.logFields) return entry;
  return { reason: `more than the limit of ${grouped(LIMITS.logFields)} fields` };
}

/** The first objects, whose keys are the columns. */
async function firstEntries(texts: AsyncIterable<string>, { file }: TableSource): Promise<Entry[]> {
  const entries: Entry[] = [];
  let [lines, characters] = [0, 0];
  let firstBad: Row | undefined;
  for await (const rows of linesOf(texts, (text, line) => ({ fields: [text], line }))) {
    for (const row of rows) {
      const entry = row.skip ?? entryOf(row.fields[0]);
      if (entry instanceof Map) entries.push(entry);
      else firstBad ??= { ...row, skip: entry };
      characters += row.fields[0]?.length ?? 0;
    }
    if ((lines += rows.length) >= KEY_LINES || characters >= KEY_CHARACTERS) break;
  }
  if (entries.length > 0) return entries;
  if (!firstBad) throw new InputError(`${file}: the file is empty.`);
  throw new InputError(
    `${file}, line ${firstBad.line}: ${firstBad.skip!.reason}. ${firstBad.skip!.fix ?? ONE_EACH}`,
  );
}

export const jsonLines: Format = {
  name: 'json-lines',
  recognises: (start) => startsWithLines(start, (text) => /^\s*\{\s*"/.test(text)),
  async open(_start, source, texts) {
    const sample = await firstEntries(texts(), source);
    const keys = new Set<string>();
    for (const entry of sample)
      for (const key of entry.keys()) if (key.trim() !== '' && keys.size < LIMITS.logFields) keys.add(key);
    const headings = [...keys];
    const roles = rolesOfFields(headings, (key) => sample.flatMap((entry) => entry.get(key) ?? []));
    const row = (text: string, line: number): Row => {
      const entry = entryOf(text);
      if (!(entry instanceof Map)) return { fields: [], line, skip: entry };
      if (roles.content && !entry.has(roles.content) && (entry.has('msg') || entry.has('message')))
        return { fields: [], line, skip: SERVER_MESSAGE };
      return { fields: headings.map((key) => entry.get(key) ?? ''), line };
    };
    return {
      headings,
      settings: { decimal: source.decimal ?? '.', ...withColumns(source, roles) },
      rows: (text) => linesOf(text, row),
    };
  },
};
