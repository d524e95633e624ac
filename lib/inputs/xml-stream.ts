// Streams XML as rows. No entity that a file declares is expanded, and nothing that it refers to is fetched.
import sax from 'sax';
import { InputError } from '../errors.js';
import { INPUT_LIMITS } from '../limits.js';
import { grouped, printable } from '../runtime/text/phrases.js';
import type { Row } from './table/types.js';
import { skipped } from './format-rows.js';

export interface XmlElement {
  /** Without a namespace prefix. */
  name: string;
  attributes: Record<string, string | undefined>;
  /** The start of its own text, once it has closed. */
  text: string;
  line: number;
  parent?: XmlElement;
}

export interface XmlVisitor {
  open(element: XmlElement): Row | void;
  close?(element: XmlElement): void;
}

const KEPT_TEXT = 1_000;

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** The name of the first element, if the text starts as XML. */
export function rootOf(start: string): string | undefined {
  const prologue = /\s*(?:<\?[^]*?\?>|<!--[^]*?-->|<!DOCTYPE[^[>]*(?:\[[^\]]*\]\s*)?>)/y;
  let at = 0;
  while (prologue.test(start)) at = prologue.lastIndex;
  const root = (at > 0 ? /^\s*<([\w.:-]+)/ : /^\s*<([\w.:-]+)(?:\s+[\w.:-]+\s*=|>\s*<)/).exec(
    start.slice(at),
  );
  return root ? localName(root[1]) : undefined;
}

export async function* xmlRows(
  file: string,
  texts: AsyncIterable<string>,
  visitor: XmlVisitor,
): AsyncGenerator<Row[]> {
  const parser = sax.parser(true);
  const fail = (message: string): never => {
    throw new InputError(`${file}, line ${parser.line + 1}: ${message}`);
  };
  const rows: Row[] = [];
  let current: XmlElement | undefined;
  let [depth, lastTagAt] = [0, 0];
  parser.onerror = ({ message }): void =>
    fail(
      `this is not well-formed XML (${printable(message.split('\n')[0])}). Correct it, or export the file again.`,
    );
  parser.ondoctype = (doctype): void => {
    if (doctype.includes('<!ENTITY'))
      fail('XML entities are not expanded. Remove the DOCTYPE, and write their values in their place.');
  };
  parser.onopentag = ({ name, attributes }): void => {
    if (++depth > INPUT_LIMITS.xmlDepth)
      fail(`elements are nested deeper than the limit of ${INPUT_LIMITS.xmlDepth}. Remove the inner ones.`);
    lastTagAt = parser.position;
    current = {
      name: localName(name),
      attributes: attributes as Record<string, string>,
      text: '',
      line: parser.line + 1,
      parent: current,
    };
    const row = visitor.open(current);
    if (row) rows.push(row);
  };
  parser.ontext = parser.oncdata = (text): void => {
    if (current && current.text.length < KEPT_TEXT) current.text += text;
  };
  parser.onclosetag = (): void => {
    visitor.close?.(current!);
    [current, depth, lastTagAt] = [current!.parent, depth - 1, parser.position];
  };
  for await (const text of texts) {
    parser.write(text);
    if (parser.position - lastTagAt > INPUT_LIMITS.xmlElementCharacters)
      fail(
        `a tag or text is longer than the limit of ${grouped(INPUT_LIMITS.xmlElementCharacters)} characters. Remove it.`,
      );
    yield rows.splice(0);
  }
  // A simulation that was stopped, or a logger whose battery ran out, leaves its elements open.
  if (current) yield [skipped(parser.line + 1, { reason: 'the file is cut short' })];
}
