// The name under which an upstream response is learnt, placed and cached: PATH, then ?QUERY, then #VARIANT.
// It is only a name. A stored response is reused by its exact target and Vary, and a cell's copy by its hash.
import { createHash, createHmac, randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { LIMITS } from '../../../lib/limits.js';
import { contentPath } from '../../../lib/testbed/names.js';
import type { ClientRequest } from './catalogue.js';
import { codingsOf } from './codings.js';
import { isSecretHeader, isSecretQuery } from './credentials.js';

/** Whom an answer is for. With neither a lifetime nor a Last-Modified, the upstream has not said. */
export type Audience = 'one' | 'unstated' | 'all';

/** Without it, a short secret could be found by trying each value. */
const DIGEST_KEY = randomBytes(32);
const DIGESTED = /[?#].*~[\da-f]{16}(#|$)/s;

/** What everyone may have keeps its name across a restart, so that cells' copies stay of use. */
function digestOf(text: string, audience: Audience): string {
  const hash = audience === 'all' ? createHash('sha256') : createHmac('sha256', DIGEST_KEY);
  return `~${hash.update(text).digest('hex').slice(0, 16)}`;
}

export const varyOf = ({ vary }: IncomingHttpHeaders): string[] =>
  (vary ?? '')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
    .sort();

/** Origin seldom changes the bytes, and Accept-Encoding only through the coding that was chosen. */
function variantOf(asked: IncomingHttpHeaders, answered: IncomingHttpHeaders, audience: Audience): string {
  const variant = new URLSearchParams();
  for (const name of varyOf(answered)) {
    const value = name === 'accept-encoding' ? codingsOf(answered).join(', ') : asked[name];
    if (value && !['origin', 'cookie', 'authorization'].includes(name)) variant.set(name, `${value}`);
  }
  const isPlain = ([name, value]: [string, string]): boolean =>
    name === 'accept-encoding' || (audience === 'all' && !isSecretHeader(name, value));
  return [...variant].every(isPlain) ? `${variant}` : digestOf(`${variant}`, audience);
}

function queryOf({ path, target }: ClientRequest, audience: Audience): string {
  const query = /\?(.*)/s.exec(target)?.[1];
  if (!query) return query === '' || /(^|\/)$/.test(path) ? '?' : '';
  if (audience !== 'all' || isSecretQuery(query)) return `?${digestOf(query, audience)}`;
  return `?${query.replace(/[/\\]|[^!-~]/g, encodeURIComponent)}`;
}

/** Names reach logs, recordings, Redis and the console, so what may be secret is there only as a digest. */
export function contentId(request: ClientRequest, answered: IncomingHttpHeaders, audience: Audience): string {
  const variant = variantOf(request.headers, answered, audience);
  const id = request.path + queryOf(request, audience) + (variant && `#${variant}`);
  if (id.length <= LIMITS.idLength) return id;
  const digest = digestOf(id, 'all');
  return id.slice(0, LIMITS.idLength - digest.length).replace(/\p{Cs}$/u, '') + digest;
}

/** The request that a name most likely stands for, when nothing else is known of it. A digest tells nothing. */
export function requestFor(id: string): ClientRequest | undefined {
  if (DIGESTED.test(id)) return undefined;
  const [, path, query = '', variant] = /^([^?]*?)(\?[^#]*)?(?:#([\w-]+=[!-~]*))?$/s.exec(id) ?? ['', id];
  const target = contentPath(path) + (query === '?' ? '' : query);
  return { method: 'GET', path, target, headers: Object.fromEntries(new URLSearchParams(variant)) };
}
