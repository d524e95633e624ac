// The HTTP server of the entry and of each cell. Unlike the console's, it asks for no token.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '../errors.js';
import { sum } from '../numeric/sum.js';
import { isCmcdHeader, splitCmcd } from '../runtime/http/cmcd-fields.js';
import { HttpError, RESPONSE_OVER, send, type Exchange } from '../runtime/http/exchange.js';
import { isForUs } from '../runtime/http/guard.js';
import { listen, type Listener } from '../runtime/http/listener.js';
import type { Log } from '../runtime/log.js';
import type { Address } from '../runtime/http/addresses.js';
import { TESTBED_LIMITS, TESTBED_TIMING } from '../limits.js';
import { isPreflight, setHeaders } from './cors.js';

export const RETRY_SOON = { 'retry-after': '1' };

export function redirect(response: ServerResponse, location: string): void {
  response.writeHead(302, { location, 'cache-control': 'no-store', 'content-length': 0 }).end();
}

/**
 * A player adds CMCD after the parameters that the testbed looks for at the end, so it is moved to the front.
 * One that is too long to be read is dropped, or it would come back in a redirect that the client might refuse.
 */
function setCmcdAside(request: IncomingMessage): void {
  const { url, parameter } = splitCmcd(request.url!);
  const headers = Object.entries(request.headers).filter(([name]) => !isCmcdHeader(name));
  const headBytes = url.length + sum(headers, ([name, value]) => `${name}${value}`.length);
  if (headBytes > TESTBED_LIMITS.requestHeadBytes)
    throw new HttpError(431, 'the URL and headers are too long.');
  const kept = parameter !== undefined && parameter.length <= TESTBED_LIMITS.cmcdBytes;
  request.url = kept ? url.replace(/\?|$/, (mark) => `?${parameter}${mark && '&'}`) : url;
}

export function serveClients(
  address: Address,
  handle: (exchange: Exchange) => Promise<void>,
  warn: Log['warn'],
  preflight?: (exchange: Exchange) => Promise<void> | void,
): Promise<Listener> {
  const { requestMs } = TESTBED_TIMING;
  return listen(address, {
    timeouts: { requestTimeout: requestMs, connectionsCheckingInterval: requestMs },
    maxHeadBytes: TESTBED_LIMITS.requestHeadWithCmcdBytes,
    maxConnections: TESTBED_LIMITS.connections,
    headers: {},
    async answer(exchange) {
      const { request, response } = exchange;
      // A pipelined request has no socket yet, and would never learn that its client has gone.
      if (!response.socket) throw new HttpError(503, 'send one request at a time.', { connection: 'close' });
      if (!isForUs(request, address.names))
        throw new HttpError(
          403,
          'use the advertised address, or add this host name to CELLHAUL_ALLOW_HOSTS.',
        );
      setCmcdAside(request);
      if (preflight && isPreflight(request)) return preflight(exchange);
      if (request.method !== 'GET' && request.method !== 'HEAD')
        throw new HttpError(405, 'use GET or HEAD.', { allow: 'GET, HEAD' });
      await handle(exchange);
    },
    failed(error, { path }) {
      warn({ path, cause: messageOf(error) }, 'a request failed');
      return new HttpError(502, 'the content cannot be read; see the log.');
    },
    sendError({ response }, { message, status }) {
      setHeaders(response, { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
      send(response, 'text/plain; charset=utf-8', `${message}\n`, status);
    },
    explain: ({ code }) => ` (${code}). Choose another address, or port 0 for any free one.`,
    warn,
  });
}

/** Resolves once the operating system has taken the bytes. */
export function write({ response, signal }: Exchange, data: Uint8Array): Promise<void> {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const gone = (): void => reject(RESPONSE_OVER);
    signal.addEventListener('abort', gone, { once: true });
    response.write(data, (error) => {
      signal.removeEventListener('abort', gone);
      if (!error) return resolve();
      response.destroy();
      gone();
    });
  });
}
