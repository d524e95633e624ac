// Who may ask. A token decides if there is one; otherwise only this machine's own names are answered.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { hostAndPort } from '../servers.js';
import { isLoopback } from './endpoint.js';
import { HttpError } from './exchange.js';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Programs send it as a bearer token. Browsers ask for it as a password, and keep it for this origin alone. */
function presentedToken(authorization = ''): string {
  const [scheme, value = ''] = authorization.split(/ +/);
  if (/^bearer$/i.test(scheme)) return value;
  const pair = /^basic$/i.test(scheme) ? Buffer.from(value, 'base64').toString() : '';
  return pair.slice(pair.indexOf(':') + 1);
}

function fromOwnOrigin({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site !== undefined && site !== 'same-origin') return false;
  return origin === undefined || origin === `http://${host}` || origin === `https://${host}`;
}

/** As a URL has it: in lower case, and an IPv6 address in brackets and in its short form. */
function urlHost(host: string): string {
  const url = `http://${hostAndPort({ host: host.replace(/^::ffff:(?=\d+\.)/, ''), port: 80 })}`;
  return URL.canParse(url) ? new URL(url).hostname : host;
}

/**
 * Whether the request names loopback, the address that it came to, or one of `names`. A foreign name that
 * resolves to this machine is how a web page would reach us (DNS rebinding).
 */
export function isForUs({ headers, socket }: IncomingMessage, names: string[] = []): boolean {
  const host = (headers.host ?? '').replace(/:\d+$/, '').toLowerCase();
  return isLoopback(host) || [...names, socket.localAddress].some((name) => name && urlHost(name) === host);
}

export function admit(request: IncomingMessage, token: string | undefined): void {
  const { headers, method } = request;
  if (token && !timingSafeEqual(digest(presentedToken(headers.authorization)), digest(token))) {
    throw new HttpError(401, 'give the token as "Authorization: Bearer TOKEN", or as the password.', {
      'www-authenticate': ['Basic realm="Cellhaul"', 'Bearer realm="Cellhaul"'],
    });
  }
  if (!token && !isForUs(request))
    throw new HttpError(403, 'use localhost or 127.0.0.1, or set CELLHAUL_TOKEN to serve other host names.');
  if (method !== 'GET' && method !== 'HEAD' && !fromOwnOrigin(headers))
    throw new HttpError(403, 'requests from other origins are refused.');
}
