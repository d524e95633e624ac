// The features of a GeoJSON file, one at a time.
import { statSync } from 'node:fs';
import { InputError } from '../../errors.js';
import { INPUT_LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';
import type { Skip } from '../table/types.js';
import { FeatureCutter, type Piece } from './objects.js';

export type Members = Record<string, unknown>;

/** A feature, a bare geometry or a collection without its features. No `value` if it is not valid JSON. */
export interface Found {
  value?: Members;
  /** Why it is left out, if the file's reader knows. */
  skip?: Skip;
  /** A GPX track comes in pieces, which share these numbers. */
  pieceOf?: { feature: number; segment: number };
  line: number;
}

export const membersOf = (value: unknown): Members =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Members) : {};

/** Long ids would be rounded as numbers, and Python writes NaN for a missing value. Both are read as text. */
const ODD_NUMBER = /:\s*(\d{16,}|NaN|-?Infinity)(?=\s*[,}])/;
const STRING_OR_ODD_NUMBER = new RegExp(`${/"[^"\\]*(?:\\.[^"\\]*)*"?/.source}|${ODD_NUMBER.source}`, 'gs');

function parse(text: string): unknown {
  const quote = (whole: string, number?: string): string => (number ? `:"${number}"` : whole);
  return JSON.parse(ODD_NUMBER.test(text) ? text.replace(STRING_OR_ODD_NUMBER, quote) : text);
}

function foundIn({ text, line, outermost }: Piece, file: string): Found[] {
  try {
    const value = parse(text);
    return outermost && Array.isArray(value) ? [] : [{ value: membersOf(value), line }];
  } catch {
    if (!outermost) return [{ line }];
    throw new InputError(
      `${file}, line ${line}: the object that starts here is not valid JSON. Correct it, or export it again.`,
    );
  }
}

export async function* featuresOf(texts: AsyncIterable<string>, file: string): AsyncGenerator<Found[]> {
  const within = (count: number, limit: number, what: string): void => {
    if (count > limit)
      throw new InputError(
        `${file}: more than the limit of ${grouped(limit)} ${what} of GeoJSON. Export a part of it.`,
      );
  };
  within(statSync(file).size, INPUT_LIMITS.geoJsonBytes, 'bytes');
  const cutter = new FeatureCutter(file);
  let [characters, features] = [0, 0];
  for await (const text of texts) {
    within((characters += text.length), INPUT_LIMITS.geoJsonBytes, 'bytes');
    const pieces = cutter.write(text);
    // One piece is the collection itself.
    within((features += pieces.length) - 1, INPUT_LIMITS.geoJsonFeatures, 'features');
    yield pieces.flatMap((piece) => foundIn(piece, file));
  }
  cutter.end();
}
