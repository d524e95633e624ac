// The HTTP server of the entry and of each cell. Unlike the console's, it asks for no token.
import type { ServerResponse } from 'node:http';
import { messageOf } from '../errors.js';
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

export function serveClients(
  address: Address,
  handle: (exchange: Exchange) => Promise<void>,
  warn: Log['warn'],
  preflight?: (exchange: Exchange) => Promise<void> | void,
): Promise<Listener> {
  const { requestMs } = TESTBED_TIMING;
  return listen(address, {
    timeouts: { requestTimeout: requestMs, connectionsCheckingInterval: requestMs },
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
