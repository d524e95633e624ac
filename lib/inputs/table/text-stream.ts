// A file as a stream of text: unzipped, decoded, with \n line ends, and within the limits.
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';
import { InputError, messageOf } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { encodingOf } from '../../runtime/text/encoding.js';
import { refuseUnlessText } from '../../runtime/text/not-text.js';
import { grouped, quoted } from '../../runtime/text/phrases.js';
import { unreadable } from '../../runtime/text/text-file.js';
import { markDamage } from './damage.js';
import type { TableSource } from './types.js';

/** Filled in as the stream is read. */
export interface StreamState {
  encoding: string;
  gzip: boolean;
  share: number;
  lines: number;
}

const DOS_END_MARK = '\x1a';

type Decoder = ReturnType<typeof iconv.getDecoder>;

export const newStreamState = (): StreamState => ({
  encoding: 'utf-8',
  gzip: false,
  share: 0,
  lines: 0,
});

async function* bytesOf(path: string, state: StreamState): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const { buffer } = await file.read(Buffer.alloc(2), 0, 2, 0);
    state.gzip = buffer[0] === 0x1f && buffer[1] === 0x8b;
    const raw = file.createReadStream({ start: 0 });
    // The failure of either stream surfaces in the loop below.
    for await (const bytes of state.gzip
      ? pipeline(raw, createGunzip({ chunkSize: 2 ** 16 }), () => {})
      : raw) {
      state.share = Math.min(1, raw.bytesRead / size);
      yield bytes as Buffer;
    }
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw new InputError(
      `${path}: the gzip data is damaged or cut short (${messageOf(error)}). Copy it again.`,
    );
  } finally {
    await file.close();
  }
}

function decoderFor(
  head: Buffer,
  { file, key, encoding, foundEncoding }: TableSource,
  state: StreamState,
): Decoder {
  const name = (state.encoding = encoding ?? foundEncoding ?? encodingOf(head));
  if (iconv.encodingExists(state.encoding)) return iconv.getDecoder(name);
  throw new InputError(
    `${file}: the encoding ${quoted(name)} is not known. Set ${key}.encoding to a name such as utf-8 or windows-1251.`,
  );
}

/** Counts lines, and refuses too many or too long before any parser has to hold them. */
function lineGuard(path: string, state: StreamState, longestLine: number): (text: string) => string {
  let openLength = 0;
  return (text) => {
    const first = text.indexOf('\n');
    if (openLength + (first < 0 ? text.length : first) > longestLine)
      throw new InputError(
        `${path}, line ${state.lines + 1}: longer than the limit of ${grouped(longestLine)} characters. Shorten it, or save the file with one row on each line.`,
      );
    openLength = first < 0 ? openLength + text.length : text.length - text.lastIndexOf('\n') - 1;
    for (let i = first; i >= 0; i = text.indexOf('\n', i + 1)) state.lines++;
    if (state.lines > LIMITS.tableRows + 1)
      throw new InputError(
        `${path}: more than the limit of ${grouped(LIMITS.tableRows)} rows. Use a part of the file.`,
      );
    return text;
  };
}

async function* decoded(source: TableSource, state: StreamState): AsyncGenerator<string> {
  // Byte-order marks also turn up inside files that were joined together.
  const tidy = (text: string): string =>
    text
      .replace(/\r\r?\n|\r/g, '\n')
      .replace(/[\uFEFF\u200B]|ï»¿/g, '')
      .replaceAll(DOS_END_MARK, '');
  let decoder: Decoder | undefined;
  let held = '';
  try {
    for await (const bytes of bytesOf(source.file, state)) {
      const isHead = !decoder;
      // A log that was emptied under its writer starts with a hole of NULs.
      if (isHead && !bytes.some(Boolean)) continue;
      decoder ??= decoderFor(bytes, source, state);
      const text = held + decoder.write(bytes);
      if (isHead) refuseUnlessText(bytes, text, source.file, source.skipsBadLines);
      held = text.endsWith('\r') ? '\r' : '';
      yield tidy(held ? text.slice(0, -1) : text);
    }
    yield tidy(held + (decoder?.end() ?? ''));
  } catch (error) {
    throw unreadable(source.file, error);
  }
}

export async function* textOf(
  source: TableSource,
  state: StreamState,
  longestLine: number = LIMITS.tableLineBytes,
): AsyncGenerator<string> {
  const guard = lineGuard(source.file, state, longestLine);
  const texts = decoded(source, state);
  for await (const text of source.skipsBadLines ? markDamage(texts, source.file) : texts) yield guard(text);
}
