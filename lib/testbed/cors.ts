// What the entry and the cells share of CORS. A browser checks every hop of a redirect, and after a hop from one
// foreign origin to another it sends `Origin: null`. Only the entry decides who may read a content.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';

export type HeaderMap = Record<string, string | string[]>;

export const ALLOW_ORIGIN = 'access-control-allow-origin';
export const ALLOW_HEADERS = 'access-control-allow-headers';
export const ASKED_HEADERS = 'access-control-request-headers';
export const EXPOSE_HEADERS = 'access-control-expose-headers';

const PAGE_PARAMETER = /[?&]cellhaul-page=([\w-]+)\.([\w-]{43})$/;

export const isPreflight = ({ method, headers }: IncomingMessage): boolean =>
  method === 'OPTIONS' && !!headers.origin && !!headers['access-control-request-method'];

/** Lets the page that asks read the response, whoever it is. */
export const allowAsker = ({ headers: { origin } }: IncomingMessage): HeaderMap =>
  origin ? { [ALLOW_ORIGIN]: origin, 'access-control-allow-credentials': 'true' } : {};

/** Lets a page send whichever headers its preflight names. */
export function allowAskedHeaders({ headers }: IncomingMessage): HeaderMap {
  const names = headers[ASKED_HEADERS];
  return {
    'access-control-allow-methods': 'GET, HEAD',
    ...(names && { [ALLOW_HEADERS]: names }),
  };
}

export function setHeaders(response: ServerResponse, headers: HeaderMap): void {
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
}

/** The headers that say who may read a response. */
export const policyIn = (headers: HeaderMap): HeaderMap =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith('access-control-')));

const signature = (key: Uint8Array, page: string): string =>
  createHmac('sha256', key).update(page).digest('base64url');

/** Names the page's origin in a URL of the entry. It is signed, since any page can send `Origin: null`. */
export function withPage(url: string, page: string, key: Uint8Array): string {
  const value = `${Buffer.from(page).toString('base64url')}.${signature(key, page)}`;
  return url.replace(/^[^#]*/, (head) => `${head}${head.includes('?') ? '&' : '?'}cellhaul-page=${value}`);
}

/** Undoes `withPage`. There is no `page` unless the signature is right. */
export function withoutPage(url: string, key: Uint8Array): { url: string; page?: string } {
  const match = PAGE_PARAMETER.exec(url);
  if (!match) return { url };
  const page = Buffer.from(match[1], 'base64url').toString();
  const signed = timingSafeEqual(Buffer.from(match[2]), Buffer.from(signature(key, page)));
  return { url: url.slice(0, match.index), page: signed ? page : undefined };
}
