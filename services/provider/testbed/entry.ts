import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HttpError, type Exchange } from '../../../lib/runtime/http/exchange.js';
import { TESTBED_LIMITS, TIMING } from '../../../lib/limits.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import type { wire } from '../../../lib/protocol/messages.js';
import { ANY } from '../../../lib/protocol/subjects.js';
import { Timer } from '../../../lib/runtime/clock.js';
import type { Context } from '../../../lib/protocol/service.js';
import { baseOf } from '../../../lib/runtime/http/addresses.js';
import { HEARING, WAITING } from '../../../lib/testbed/channels.js';
import type { UserRequest } from '../../../lib/testbed/names.js';
import { plannedBytes } from '../../../lib/testbed/ranges.js';
import { redirect, RETRY_SOON } from '../../../lib/testbed/server.js';
import { UNREADABLE, type Offer } from './catalogue.js';
import type { Pages } from './pages.js';

const [TICKETS_PER_MS, MOST_GATHER_MS] = [2, 20];

type Asked = UserRequest & Pick<wire.ITicket, 'bufferMs'>;

interface Waiter extends Asked {
  offer: Offer;
  request: IncomingMessage;
  granted(cellUrl?: string): void;
}

function ticketOf(id: string, { user, target, offer, request, bufferMs }: Waiter): wire.ITicket {
  const { content, body, noStore } = offer;
  const version = { id: content, bytes: body.bytes, sha256: body.sha256 };
  const headers = Object.entries(offer.headers).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => ({ name, value })),
  );
  return {
    id,
    user,
    content,
    bytes: body.bytes,
    sha256: body.sha256,
    headers,
    body: body.name,
    noStore,
    target,
    bufferMs,
    askedBytes: plannedBytes(request.headers, version, offer.headers),
  };
}

/** Holds each client's request until a cell has been granted its user, then sends it there. */
export class Entry {
  private readonly messenger: Messenger;
  private readonly timer: Timer;
  private changed = false;
  private readonly waiting = new Map<string, Waiter>();
  /** The tickets that have left with no cell since the last message. */
  private readonly unserved: string[] = [];

  constructor(
    private readonly context: Context,
    private readonly options: { url: string; epoch: number; waitMs: number; pages: Pages },
  ) {
    this.messenger = new Messenger(context);
    this.timer = new Timer(context.clock);
  }

  start(): void {
    const { pages } = this.options;
    this.messenger.on('presence', ANY, ({ name, url, state }) =>
      pages.onServer(`cell ${name}`, state === 'stopped' ? undefined : url),
    );
    this.messenger.listenOn(HEARING, ANY, ({ cell, url, tickets }) => {
      // A new leader may grant a request before the cell's first presence.
      if (tickets.length > 0) pages.onServer(`cell ${cell}`, url);
      for (const id of tickets) this.waiting.get(id)?.granted(baseOf(new URL(url)));
    });
    this.messenger.onConnected(() => this.publish());
  }

  async admit(asked: Asked, offer: Offer, { request, response, signal }: Exchange): Promise<void> {
    const { user, target } = asked;
    const { waiting, options } = this;
    if (signal.aborted) return;
    if (waiting.size >= TESTBED_LIMITS.waitingRequests)
      throw new HttpError(503, 'too many requests wait.', RETRY_SOON);
    if ([...waiting.values()].filter((other) => other.user === user).length >= TESTBED_LIMITS.requestsPerUser)
      throw new HttpError(429, 'this user has too many requests waiting.', RETRY_SOON);
    const id = randomUUID();
    const patience = new Timer(this.context.clock);
    let cellUrl: string | undefined;
    await new Promise<string | undefined>((granted, failed) => {
      waiting.set(id, { ...asked, offer, request, granted });
      signal.addEventListener('abort', () => granted(undefined));
      this.publishSoon();
      patience.set(options.waitMs, () => granted(undefined));
      // Its ticket then gains a length and a hash.
      offer.body.whole.then(
        () => waiting.has(id) && this.publishSoon(),
        () => failed(new HttpError(502, UNREADABLE)),
      );
    })
      .then((url) => (cellUrl = url))
      .finally(() => {
        patience.clear();
        if (!cellUrl) this.unserved.push(id);
        waiting.delete(id);
        this.publishSoon();
      });
    const query = `${target.includes('?') ? '&' : '?'}ticket=${id}`;
    if (cellUrl) return redirect(response, `${cellUrl}/u/${encodeURIComponent(user)}/${target}${query}`);
    const cause = `no cell took the request within ${options.waitMs / 1000} s`;
    throw new HttpError(503, `${cause}: none hears this user, or none has capacity for it.`, RETRY_SOON);
  }

  close(): void {
    // Nothing may set the timer again.
    this.changed = true;
    this.timer.clear();
    this.messenger.close();
  }

  /** Every cell reads the whole list, so the longer it is, the more changes share a message. */
  private publishSoon(): void {
    const gatherMs = Math.min(MOST_GATHER_MS, Math.floor(this.waiting.size / TICKETS_PER_MS));
    if (!this.changed) this.timer.set(gatherMs, () => this.publish());
    this.changed = true;
  }

  private publish(): void {
    const { url, epoch, pages } = this.options;
    this.changed = false;
    const tickets = [...this.waiting].map(([id, waiter]) => ticketOf(id, waiter));
    this.messenger.sendOn(WAITING, 'all', {
      url,
      epoch,
      tickets,
      pageKey: pages.key,
      unserved: this.unserved.splice(0),
    });
    this.timer.set(TIMING.presenceMs, () => this.publish());
  }
}
