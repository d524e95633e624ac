// What Docker, Compose, Kubernetes and syslog put round a server's lines, and the other lines that come with them.
import { LIMITS } from '../../limits.js';
import type { Format } from '../table/format.js';
import type { Row, TableSource } from '../table/types.js';
import { firstLines, SERVER_MESSAGE } from './lines.js';

/** The text inside a line, with a line end unless the next line continues it. Nothing, if it has no such wrapper. */
type Wrapper = (text: string) => string | undefined;

const TIME = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d`;
const ZONE = String.raw`(?:Z|[-+]\d\d:?\d\d)`;
const COLOUR = String.raw`(?:\x1b\[[\d;]{1,12}m)?`;

function prefix(source: string): Wrapper {
  const start = new RegExp(`^${source}`);
  return (text) => {
    const found = start.exec(text);
    return found ? text.slice(found[0].length) + (found[1] === 'P' ? '' : '\n') : undefined;
  };
}

function jsonFile(text: string): string | undefined {
  const inner = /^\{"log": ?("[^"\\]*(?:\\.[^"\\]*)*"), ?"stream"/.exec(text)?.[1];
  try {
    return inner && (JSON.parse(inner) as string).replace(/\r?\n(?!$)/g, ' ').replace(/\r\n$/, '\n');
  } catch {
    return undefined;
  }
}

/** Outermost first. */
const CONTAINERS = [
  prefix(String.raw`${COLOUR}[\w.-]{1,200} +\|${COLOUR} ?${COLOUR}`),
  prefix(String.raw`\[pod/[^\] ]+\] `),
  jsonFile,
  prefix(String.raw`${TIME}(?:\.\d+)?${ZONE} std(?:out|err) ([FP]) ?`),
  prefix(String.raw`${TIME}\.\d{9}${ZONE} `),
];
/** A time, alone or with a syslog's host and tag. It may as well be the log's own. */
const STAMP = prefix(
  String.raw`(?:<\d+>)?(?:${TIME}(?:\.\d+)?${ZONE}?|[A-Z][a-z]{2} +\d+ [\d:]{8}) (?:\S+ \S+: )?`,
);

const REQUEST = /\b(GET|HEAD|POST)\b/;
const LEVEL = String.raw`\[(?:\w+:)?(?:debug|info|notice|warn|error|crit|alert|emerg)\]`;
/** The start-up and error lines of nginx and its image, Apache, HAProxy and Squid. */
const MESSAGE = new RegExp(
  String.raw`^(?:[^"]{15,80} ${LEVEL} |[\w/.-]{1,80}\.(?:env)?sh: |AH\d{5}: |\[(?:NOTICE|WARNING|ALERT)\]|[\d/]{10} [\d:.]{8,12}( kid\d+)?\| )` +
    String.raw`|^[^"]{0,200}\b(?:Proxy \S+ (?:started|stopped)|Server \S+ is (?:UP|DOWN)|SSL handshake failure)`,
);

/** Unwraps whole lines, and keeps their numbers: a part that the next line continues leaves an empty one. */
function unwrapper(wrappers: Wrapper[]): (text: string) => string {
  const begun = wrappers.map(() => '');
  const unwrapOnce = (line: string, wrapper: Wrapper, i: number): string => {
    const inner = begun[i] + (wrapper(line) ?? `${line}\n`);
    const isWhole = inner.endsWith('\n') || inner.length >= LIMITS.tableLineBytes;
    begun[i] = isWhole ? '' : inner;
    return isWhole ? inner.replace(/\n$/, '') : '';
  };
  const unwrap = (line: string): string =>
    wrappers.reduce((outer, wrapper, i) => outer && unwrapOnce(outer, wrapper, i), line);
  return (text) => text.split('\n').map(unwrap).join('\n');
}

async function* unwrapped(texts: AsyncIterable<string>, wrappers: Wrapper[]): AsyncGenerator<string> {
  const unwrap = unwrapper(wrappers);
  let open = '';
  for await (const text of texts) {
    const end = (open += text).lastIndexOf('\n');
    if (end >= 0) yield `${unwrap(open.slice(0, end))}\n`;
    open = open.slice(end + 1);
  }
  yield unwrap(open);
}

/** The lines to judge a format by. In a container's log, other programs may have written most of them. */
function judged(start: string, wrappers: Wrapper[]): string {
  const all = unwrapper(wrappers)(start).split('\n');
  const lines = all.filter((text) => text !== '' && !MESSAGE.test(text));
  if (lines.length === 0) return all.join('\n');
  const hasRequests = wrappers.length > 0 && lines.some((text) => REQUEST.test(text));
  return lines.filter((text) => !hasRequests || REQUEST.test(text) || text[0] === '#').join('\n');
}

/** The sets of wrappers that the log may have, the likeliest first. */
function wrappingsOf(start: string): Wrapper[][] {
  const found: Wrapper[] = [];
  for (const wrapper of [...CONTAINERS, STAMP]) {
    const lines = firstLines(judged(start, found));
    if (lines.filter((text) => wrapper(text) !== undefined).length * 2 > lines.length) found.push(wrapper);
  }
  return found.length === 0 ? [[]] : [found.filter((wrapper) => wrapper !== STAMP), found, []];
}

async function* withMessages(batches: AsyncIterable<Row[]>, isWrapped: boolean): AsyncGenerator<Row[]> {
  const isMessage = (text: string): boolean =>
    MESSAGE.test(text) || (isWrapped && !/^\{.*[^}]$/s.test(text) && !REQUEST.test(text));
  for await (const rows of batches) {
    for (const row of rows)
      if (row.skip?.value && isMessage(row.skip.value)) row.skip = { ...row.skip, ...SERVER_MESSAGE };
    yield rows;
  }
}

/** The same formats, each reading its lines through whatever wraps them. */
export function unwrapping(formats: Format[]): Format[] {
  const wrappersFor = (among: Format[], start: string, source: TableSource): Wrapper[] => {
    const wrappings = wrappingsOf(start);
    const isKnown = (wrappers: Wrapper[]): boolean =>
      wrappings.length === 1 || among.some((format) => format.recognises(judged(start, wrappers), source));
    return wrappings.find(isKnown) ?? wrappings[0];
  };
  return formats.map((format) => ({
    name: format.name,
    recognises: (start, source) =>
      format.recognises(judged(start, wrappersFor(formats, start, source)), source),
    async open(start, source, texts) {
      const wrappers = wrappersFor([format], start, source);
      const isWrapped = wrappers.length > 0;
      const inner = (outer: AsyncIterable<string>): AsyncIterable<string> =>
        isWrapped ? unwrapped(outer, wrappers) : outer;
      const reader = await format.open(judged(start, wrappers), source, () => inner(texts()));
      return { ...reader, rows: (outer) => withMessages(reader.rows(inner(outer)), isWrapped) };
    },
  }));
}
