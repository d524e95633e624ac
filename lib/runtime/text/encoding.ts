// Bytes to text: chardet names the encoding, and iconv-lite reads it.
import { analyse } from 'chardet';
import iconv from 'iconv-lite';
import { InputError } from '../../errors.js';
import { refuseUnlessText } from './not-text.js';

/** How much of a file's start decides its encoding. */
const HEAD_BYTES = 2 ** 16;
/** What a decoder writes for bytes that are not in its encoding. */
export const BAD_BYTES = '\uFFFD';

export const isUnicode = (encoding: string): boolean => /^utf/i.test(encoding);

/** Sound UTF-8 outranks a code page, which English words alone can make chardet prefer. */
export function encodingOf(head: Buffer): string {
  const names = analyse(head).map(({ name }) => name.toLowerCase());
  return names.includes('utf-8') && !isUnicode(names[0]) ? 'utf-8' : names[0];
}

/** A whole file's text, without byte-order marks or a DOS end mark, and with \n line ends. */
export function decodeText(bytes: Buffer, path: string, warn?: (warning: string) => void): string {
  const encoding = encodingOf(bytes.subarray(0, HEAD_BYTES));
  const text = iconv.decode(bytes, encoding);
  refuseUnlessText(bytes, text, path);
  const at = (index: number): string => `${path}, line ${text.slice(0, index).split('\n').length}`;
  if (text.includes(BAD_BYTES))
    throw new InputError(
      `${at(text.indexOf(BAD_BYTES))}: not ${encoding.toUpperCase()}, though the rest is. Correct the line, and save the file as UTF-8.`,
    );
  if (!isUnicode(encoding))
    warn?.(
      `${at(text.search(/[^\0-\x7f]/))}: not UTF-8, so read as ${encoding}. If names look wrong, save the file as UTF-8.`,
    );
  const body = text.replace(/^(\uFEFF|ï»¿)+/, '').replace(/\r\r?\n|\r/g, '\n');
  return body.endsWith('\x1a') ? body.slice(0, -1) : body;
}
