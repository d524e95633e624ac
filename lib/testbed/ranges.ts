// Which bytes of a content a request asks for, and the response's head (RFC 9110, sections 13 and 14).
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import { extname } from 'node:path';
import { lookup } from 'mime-types';
import { HttpError } from '../runtime/http/exchange.js';
import type { Version } from './names.js';

export interface RangeResponse {
  status: 200 | 206 | 304;
  headers: OutgoingHttpHeaders;
  start: number;
  /** One past the last byte; Infinity while the length is unknown. */
  end: number;
}

/** These describe a body, so a 304 leaves them out. */
const OF_THE_BODY = /^content-(type|encoding|language|length|range)$/;

/** For a content that comes with no headers. `no-cache`, or a browser would answer the next request itself. */
export const fileHeaders = (name: string): Record<string, string> => ({
  'content-type': lookup(extname(name)) || 'application/octet-stream',
  'cache-control': 'no-cache',
  'x-content-type-options': 'nosniff',
});

const opaque = (etag: string): string => etag.replace(/^W\//, '');

/** A weak tag says that the meaning is the same, not the bytes. */
function lists(header: string, etag: string | undefined, comparison: 'strong' | 'weak'): boolean {
  if (header === '*') return true;
  if (!etag) return false;
  const tags: string[] = header.match(/(W\/)?"[^"]*"|[^\s,]+/g) ?? [];
  if (comparison === 'weak') return tags.map(opaque).includes(opaque(etag));
  return etag === opaque(etag) && tags.includes(etag);
}

/** NaN for what is no HTTP date, which makes every comparison false. All three forms are in GMT. */
export function dateMs(text = ''): number {
  const isDate = /^[a-z]+,? [\w -]+ \d\d:\d\d:\d\d (GMT|\d{4})$/i.test(text);
  return isDate ? Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) : NaN;
}

/** In the standard's order. `rangeHolds` is false if the client's part is of another version. */
function conditions(
  asked: IncomingHttpHeaders,
  headers: OutgoingHttpHeaders,
): { failed: boolean; unchanged: boolean; rangeHolds: boolean } {
  const etag = headers.etag?.toString();
  const modifiedMs = dateMs(headers['last-modified']?.toString());
  const { 'if-match': match, 'if-none-match': noneMatch } = asked;
  const ifRange = asked['if-range']?.toString();
  return {
    failed: match ? !lists(match, etag, 'strong') : modifiedMs > dateMs(asked['if-unmodified-since']),
    unchanged: noneMatch ? lists(noneMatch, etag, 'weak') : modifiedMs <= dateMs(asked['if-modified-since']),
    rangeHolds: !ifRange || (ifRange === etag && etag === opaque(etag)) || dateMs(ifRange) === modifiedMs,
  };
}

/**
 * `given` are the origin's headers. Several ranges, a malformed one, or one of a body whose length is unknown
 * get the whole content, as the standard allows.
 */
export function planResponse(
  asked: IncomingHttpHeaders,
  { id, bytes, sha256 }: Version,
  given: OutgoingHttpHeaders = fileHeaders(id),
): RangeResponse {
  const described = { ...(sha256 && { etag: `"${sha256}"` }), ...given };
  const { failed, unchanged, rangeHolds } = conditions(asked, described);
  if (failed) throw new HttpError(412, 'the content has changed.');
  if (unchanged) {
    const kept = Object.entries(described).filter(([name]) => !OF_THE_BODY.test(name));
    return { status: 304, headers: Object.fromEntries(kept), start: 0, end: 0 };
  }
  if (bytes < 0) return { status: 200, headers: described, start: 0, end: Infinity };
  const headers = { ...described, 'accept-ranges': 'bytes', 'content-length': bytes };
  const [, from, to] = /^bytes=(\d*)-(\d*)$/i.exec((rangeHolds && asked.range) || '') ?? [];
  if ((!from && !to) || (from && to && Number(to) < Number(from)) || bytes === 0)
    return { status: 200, headers, start: 0, end: bytes };
  const start = from ? Number(from) : Math.max(0, bytes - Number(to));
  const end = from && to ? Math.min(bytes, Number(to) + 1) : bytes;
  if (start >= bytes)
    throw new HttpError(416, 'the range is past the end.', { 'content-range': `bytes */${bytes}` });
  const part = { 'content-length': end - start, 'content-range': `bytes ${start}-${end - 1}/${bytes}` };
  return { status: 206, headers: { ...headers, ...part }, start, end };
}

/** The length of that response's body, if it is known. */
export function plannedBytes(...asked: Parameters<typeof planResponse>): number | undefined {
  try {
    const { start, end } = planResponse(...asked);
    return end < Infinity ? end - start : undefined;
  } catch (error) {
    if (error instanceof HttpError) return 0;
    throw error;
  }
}
