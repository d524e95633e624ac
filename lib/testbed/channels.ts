import { validateHeaderName, validateHeaderValue } from 'node:http';
import { LIMITS, TESTBED_LIMITS } from '../limits.js';
import type { Channel } from '../protocol/channels.js';
import { wire } from '../protocol/messages.js';
import { badId, counters, first, outside, sender, type Fault } from '../protocol/sanity.js';
import { plainHttpUrl } from '../runtime/http/addresses.js';
import { isContentName, isName, isSha256 } from './names.js';

const address = (url: string): Fault => !plainHttpUrl(url) && 'bad address';

/** What a cell could not put in a response. */
function header({ name, value }: wire.IHeader): Fault {
  try {
    validateHeaderName(name ?? '');
    validateHeaderValue(name ?? '', value ?? '');
    return false;
  } catch {
    return 'bad header';
  }
}

function ticket({ id, user, content, bytes, sha256, body, headers, askedBytes }: wire.Ticket): Fault {
  const sized =
    Number.isSafeInteger(bytes) &&
    bytes >= (sha256 ? 0 : -1) &&
    !outside(askedBytes ?? 0, 0, Math.max(0, bytes));
  const readable = (sha256 ? isSha256(sha256) : body !== '') && /^[\w-]*$/.test(body);
  if (badId(id) || !isName(user) || !isContentName(content) || !sized || !readable) return 'bad ticket';
  return headers.map(header).find(Boolean) ?? false;
}

function user({ user, receivedMw, content }: wire.UserHearing): Fault {
  return (badId(user) || badId(content || '-') || outside(receivedMw, 0, 1e21)) && 'bad user';
}

export const WAITING: Channel<wire.Waiting, wire.IWaiting> = {
  kind: 'waiting',
  codec: wire.Waiting,
  splittable: true,
  check: (m) =>
    address(m.url) || counters(m.epoch, 0) || first(m.tickets, TESTBED_LIMITS.waitingRequests, ticket),
};

export const HEARING: Channel<wire.Hearing, wire.IHearing> = {
  kind: 'hearing',
  codec: wire.Hearing,
  splittable: true,
  check: (m, name) =>
    sender(m.cell, name) ||
    address(m.url) ||
    first(m.users, LIMITS.usersPerReport, user) ||
    first(m.tickets, TESTBED_LIMITS.waitingRequests, (id) => badId(id) && 'bad ticket'),
};
