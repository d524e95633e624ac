// The W3C extended format of IIS and CloudFront. A `#Fields:` line names the fields of the lines after it.
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';
import { type Format, linesOf } from '../table/format.js';
import type { Row, TableSource } from '../table/types.js';
import { spacedFields, unreadLine, withColumns } from './lines.js';

const DIRECTIVE = /^#Fields:/im;

/** The fields that can play each role, best first. */
const ROLES = {
  user: ['c-ip', 'c-dns', 'cs-ip'],
  content: ['cs-uri-stem', 'cs-uri', 'cs-url', 'cs-uri-path'],
  query: ['cs-uri-query'],
  host: ['cs-host', 'cs(host)'],
  size: ['sc-bytes', 'bytes', 'sc-content-len'],
  method: ['cs-method'],
  status: ['sc-status'],
};

const namesIn = (text: string): string[] | undefined =>
  text.startsWith('#') && DIRECTIVE.test(text)
    ? text.replace(DIRECTIVE, '').toLowerCase().trim().split(/\s+/)
    : undefined;

/** Every field that the file names, in the order met. */
async function allNames(texts: AsyncIterable<string>, { file, key }: TableSource): Promise<string[]> {
  const all = new Set<string>();
  const directives = linesOf(texts, (text, line) => {
    const fields = namesIn(text);
    return fields && { fields, line };
  });
  for await (const rows of directives)
    for (const { fields, line } of rows) {
      for (const name of fields) all.add(name);
      if (Math.max(all.size, fields.length) > LIMITS.logFields)
        throw new InputError(
          `${file}, line ${line}: more than the limit of ${grouped(LIMITS.logFields)} fields. Log fewer.`,
        );
    }
  if (all.size > 0) return [...all];
  throw new InputError(`${file}: there is no #Fields line. Add it, or remove ${key}.format.`);
}

/** A parser for one pass over the file. */
function lineParser(headings: string[]): (text: string, line: number) => Row | undefined {
  let places: number[] | undefined;
  let width = 0;
  return (text, line) => {
    const names = namesIn(text);
    if (names) [places, width] = [headings.map((heading) => names.indexOf(heading)), names.length];
    if (text.startsWith('#')) return undefined;
    if (!places) return unreadLine(text, line, 'under a #Fields line');
    const values = text.includes('\t') ? text.split('\t') : spacedFields(text);
    while (values.length > width && values.at(-1) === '') values.pop();
    if (values.length !== width) return unreadLine(text, line, 'as many fields as its #Fields line names');
    return { fields: places.map((place) => values[place] ?? ''), line };
  };
}

export const w3c: Format = {
  name: 'w3c',
  recognises: (start, { delimiter = ' ' }) =>
    delimiter.trim() === '' && /^#Fields:.*\b(c|cs|sc)-[a-z]/im.test(start),
  async open(_start, source, texts) {
    const headings = await allNames(texts(), source);
    const found = Object.entries(ROLES).flatMap(([role, names]) => {
      const name = names.find((one) => headings.includes(one));
      return name ? [[role, name] as const] : [];
    });
    return {
      headings,
      settings: withColumns(source, Object.fromEntries(found)),
      rows: (text) => linesOf(text, lineParser(headings)),
    };
  },
};
