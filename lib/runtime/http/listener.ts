import { once } from 'node:events';
import { createServer, type ServerOptions } from 'node:http';
import type { AddressInfo } from 'node:net';
import { InputError, RunError } from '../../errors.js';
import type { Log } from '../log.js';
import type { Address } from './addresses.js';
import { HttpError, RESPONSE_OVER, type Exchange } from './exchange.js';

export interface Listener {
  port: number;
  close(): Promise<void>;
}

interface ListenerOptions {
  timeouts: ServerOptions;
  /** Of a request's line and headers, if not Node's default. */
  maxHeadBytes?: number;
  maxConnections: number;
  /** A connection that is silent for this long is closed. */
  stalledMs?: number;
  /** Set on every response. */
  headers: Record<string, string>;
  answer(exchange: Exchange): Promise<void>;
  /** Logs a failure that is no HttpError, and gives the one to answer with. */
  failed(error: unknown, exchange: Exchange): HttpError;
  sendError(exchange: Exchange, error: HttpError): void;
  /** What follows "cannot listen on HOST port PORT". */
  explain(error: NodeJS.ErrnoException): string;
  warn: Log['warn'];
}

/** An address or its name can arrive after boot. That is no bad input, so a supervisor should try again. */
const MAY_ARRIVE = new Set(['EADDRNOTAVAIL', 'ENOTFOUND', 'EAI_AGAIN']);

export async function listen({ host, port }: Address, options: ListenerOptions): Promise<Listener> {
  const server = createServer(
    { ...options.timeouts, maxHeaderSize: options.maxHeadBytes },
    (request, response) => {
      for (const [name, value] of Object.entries(options.headers)) response.setHeader(name, value);
      const over = new AbortController();
      response.once('close', () => over.abort(RESPONSE_OVER));
      const [, path, search] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
      const exchange = { request, response, path, query: new URLSearchParams(search), signal: over.signal };
      options.answer(exchange).catch((error: unknown) => {
        if (response.destroyed) return;
        const known = error instanceof HttpError ? error : options.failed(error, exchange);
        if (response.headersSent) return void response.destroy();
        for (const [name, value] of Object.entries(known.headers)) response.setHeader(name, value);
        options.sendError(exchange, known);
      });
    },
  );
  server.maxConnections = options.maxConnections;
  server.timeout = options.stalledMs ?? 0;
  await once(server.listen(port, host), 'listening').catch((cause: NodeJS.ErrnoException) => {
    const Failure = MAY_ARRIVE.has(cause.code ?? '') ? RunError : InputError;
    throw new Failure(`cannot listen on ${host} port ${port}${options.explain(cause)}`, { cause });
  });
  server.on('error', (error) => options.warn({ cause: error.message }, 'an HTTP connection failed'));
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
