import type { IncomingMessage } from 'node:http';
import { ALLOW_ORIGIN, EXPOSE_HEADERS, type HeaderMap } from '../../../lib/testbed/cors.js';
import type { Ticket } from './tickets.js';

/** The cell frames the body itself. */
const FRAMING = /^(content-length|content-range|transfer-encoding|connection)$/;

/** What the response to a ticket says of its content, and of who may read it. */
export function ticketHeaders(ticket: Ticket, request: IncomingMessage): HeaderMap {
  const given = new Map<string, string | string[]>();
  for (const { name, value } of ticket.headers)
    if (!FRAMING.test(name)) given.set(name, given.has(name) ? [given.get(name)!, value].flat() : value);
  const headers = Object.fromEntries(given);
  const allowed = headers[ALLOW_ORIGIN];
  if (!allowed) return headers;
  // The browser checked the page against this same value at the entry, or it would not have come with the ticket.
  if (request.headers.origin === 'null' && allowed !== '*') headers[ALLOW_ORIGIN] = 'null';
  headers[EXPOSE_HEADERS] = [headers[EXPOSE_HEADERS] ?? [], 'x-cache', 'x-cellhaul-cell'].flat().join(', ');
  return headers;
}
