// A line's layout as a template, such as `$user [$time] "$request" $status`. A field runs up to the text that
// follows it in the template, and is never tried again, so matching takes time linear in the line.
import { InputError } from '../../errors.js';
import { quoted } from '../../runtime/text/phrases.js';
import { roleOfName } from './field-roles.js';

export interface LinePattern {
  /** Without the fields named `_`. */
  names: string[];
  /** A value for each name and then the rest of the line, or else the name of the field that does not fit. */
  match(text: string, from: number): string[] | string;
}

const FIELD = /\$(?:(\w+)|\{(\w+)\})/;
const LONGEST_LITERAL = 64;
const CLIENT = /^(?!.*[^,] )[^"\t/]+$/s;
const NO_BRACKET = /^[^[]*$/;
/** What tells a field from the remains of a line that was cut short, or from a line of another kind. */
const SHAPES = new Map([
  ['status', /^(\d{1,3}|-1?|)$/],
  ['size', /^(-|[-+]?\d+(\.\d+)?([kmg]i?b)?|)$/i],
  ['client', CLIENT],
  ['client_and_port', CLIENT],
  ['request_line', /^(?!.*\] ")/s],
  ...['time', 'zone', 'login'].map((name): [string, RegExp] => [name, NO_BRACKET]),
]);

const literally = (text: string): string => text.replace(/[^\w ]/g, '\\$&').replace(/ +/g, ' +');

/** Matches the text after a field, where that text ends the field. */
function closerOf(literal: string, name: string, next: string | undefined): RegExp {
  // A run of spaces is tried once. A chain of forwarded addresses has a space after each comma.
  const before = literal[0] !== ' ' ? '' : roleOfName(name) === 'user' ? '(?<![ ,])' : '(?<! )';
  // Early servers left quotes in a request as they came.
  const beforeStatus = literal[0] === '"' && next && roleOfName(next) === 'status' ? '(?=[-\\d"])' : '';
  return new RegExp(before + literally(literal) + (next ? beforeStatus : '(?= |$)'), 'y');
}

function isEscaped(text: string, at: number): boolean {
  let start = at;
  while (text[start - 1] === '\\') start--;
  return (at - start) % 2 === 1;
}

/** Bytes that are not printable UTF-8 become percent escapes, as a URL would have them. */
function unescaped(value: string): string {
  return value.replace(/\\(["\\])|(?:\\x[\da-f]{2})+/gi, (bytes, character?: string) => {
    if (character) return character;
    const encoded = bytes.replaceAll('\\x', '%').toUpperCase();
    const text = Buffer.from(encoded.replaceAll('%', ''), 'hex').toString();
    return /[\p{Cc}\uFFFD]/u.test(text) ? encoded : text;
  });
}

function faultOf(names: string[], literals: string[]): string | undefined {
  const twice = names.find((name, i) => name !== '_' && names.indexOf(name) < i);
  const joined = literals.slice(1, -1).indexOf('');
  const long = literals.find((literal) => literal.length > LONGEST_LITERAL);
  if (names.length === 0) return 'it names no field. Write each as $name, as in "$time $user $content"';
  if (twice) return `$${twice} comes twice. Write $_ for a field that is not needed`;
  if (joined >= 0)
    return `nothing parts $${names[joined]} from $${names[joined + 1]}. Write one field in their place`;
  return long && `${quoted(long)} is longer than the limit of ${LONGEST_LITERAL} characters. Write $_ for it`;
}

export function linePattern(template: string): LinePattern {
  const parts = template.trim().split(FIELD);
  const literals = parts.filter((_, i) => i % 3 === 0);
  const names = literals.slice(1).map((_, i) => parts[3 * i + 1] ?? parts[3 * i + 2]);
  const fault = faultOf(names, literals);
  if (fault) throw new InputError(`demand.pattern: ${fault}.`);
  const opener = new RegExp(literally(literals[0]), 'y');
  const fields = names.map((name, i) => ({
    name,
    mark: literals[i + 1].charAt(0),
    closer: closerOf(literals[i + 1], name, names[i + 1]),
    shape: SHAPES.get(name) ?? SHAPES.get(roleOfName(name) ?? ''),
  }));
  return {
    names: names.filter((name) => name !== '_'),
    match(text, from) {
      opener.lastIndex = from;
      if (!opener.test(text)) return names[0];
      let at = opener.lastIndex;
      const values: string[] = [];
      for (const { name, mark, closer, shape } of fields) {
        let end = text.indexOf(mark || ' ', at);
        for (; mark && end >= 0; end = text.indexOf(mark, end + 1)) {
          closer.lastIndex = end;
          if (closer.test(text) && !(mark === '"' && isEscaped(text, end))) break;
        }
        if (end < 0 && (mark || at === text.length)) return name;
        const value = text.slice(at, end < 0 ? undefined : end);
        if (shape && !shape.test(value)) return name;
        if (name !== '_') values.push(mark === '"' && value.includes('\\') ? unescaped(value) : value);
        at = mark ? closer.lastIndex : at + value.length;
      }
      values.push(text.slice(at));
      return values;
    },
  };
}
