// Content codings (RFC 9110, sections 8.4 and 12.5.3).
import type { IncomingHttpHeaders } from 'node:http';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';

const DECODERS = new Map<string, () => Transform>([
  ['gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
]);
/** These are true only of the encoded bytes. */
const OF_THE_ENCODED = /^(content-(encoding|length|md5|digest)|(repr-)?digest|accept-ranges)$/;

const itemsOf = (header: unknown): string[] =>
  `${header ?? ''}`
    .toLowerCase()
    .replace(/\s|\bx-(?=gzip)/g, '')
    .split(',')
    .filter(Boolean);

/** In the order in which they were applied. */
export const codingsOf = (answered: IncomingHttpHeaders): string[] =>
  itemsOf(answered['content-encoding']).filter((coding) => coding !== 'identity');

/** A client that names no coding, as curl does, would not decode one. */
export function acceptsCoding(asked: IncomingHttpHeaders, answered: IncomingHttpHeaders): boolean {
  const wishes = new Map(
    itemsOf(asked['accept-encoding']).map((item) => {
      const [coding, weight = '1'] = item.split(';q=');
      return [coding, Number(weight) > 0];
    }),
  );
  const accepts = (coding: string): boolean => wishes.get(coding) ?? wishes.get('*') ?? coding === 'identity';
  const codings = codingsOf(answered);
  return codings.length > 0 ? codings.every(accepts) : accepts('identity');
}

/** The same answer with no coding, or undefined if it has one that cannot be undone. */
export function decoded(
  headers: IncomingHttpHeaders,
  body: Readable,
): { headers: IncomingHttpHeaders; stream: Readable } | undefined {
  const codings = codingsOf(headers).reverse();
  if (!codings.every((coding) => DECODERS.has(coding))) return undefined;
  const kept = Object.entries(headers).filter(([name]) => !OF_THE_ENCODED.test(name));
  const etag = headers.etag?.replace(/^(W\/)?/, 'W/');
  return {
    headers: { ...Object.fromEntries(kept), ...(etag && { etag }) },
    // An error reaches whoever reads the last stream.
    stream: codings.reduce((from, coding) => pipeline(from, DECODERS.get(coding)!(), () => {}), body),
  };
}
