import { unescape } from 'node:querystring';
import { TESTBED_LIMITS, TESTBED_TIMING, TIMING } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import { baseOf } from '../../../lib/runtime/http/addresses.js';
import { splitCmcd } from '../../../lib/runtime/http/cmcd-fields.js';
import { withPage } from '../../../lib/testbed/cors.js';
import type { Version } from '../../../lib/testbed/names.js';

export interface Ticket extends Pick<wire.Ticket, 'user' | 'headers' | 'body' | 'noStore' | 'target'> {
  /** While the body is arriving it has no SHA-256, and its length may be -1. */
  version: Version;
  /** How much of it is to be sent. Infinity while that is unknown. */
  askedBytes: number;
  /** What a copy at this cell adds for its user, in the slot that granted it. */
  gain?: number;
  /** When its player's buffer runs out, by this cell's clock. */
  emptyMs?: number;
  /** It was taken ahead of any grant, and may be sent at this rate until the slot ends. */
  earlyMbps?: number;
}

/** The entry adds it last. One of another form is the client's own. */
const TICKET_PARAMETER = /[?&]ticket=([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/;

/** Clients differ in what they escape, and in whether they resolve dots, when they follow a redirect. */
function plain(target: string): string {
  const { pathname, search } = new URL(`http://cell/${target}`);
  return unescape(pathname + search);
}

function isFor({ user, target }: Ticket, url: string): boolean {
  const [, asker, asked] = /^\/u\/([^/]+)\/(.*)$/s.exec(url) ?? [];
  return !!asker && unescape(asker) === user && plain(splitCmcd(asked).url) === plain(target);
}

function ticketOf(waiting: wire.Ticket, nowMs: number, known?: Ticket): Ticket {
  const { user, content, bytes, sha256, headers, body, noStore, target, askedBytes, bufferMs } = waiting;
  const version = { id: content, bytes, sha256 };
  const emptyMs = known?.emptyMs ?? (bufferMs === null ? undefined : nowMs + bufferMs);
  return { user, version, headers, body, noStore, target, askedBytes: askedBytes ?? Infinity, emptyMs };
}

/** The requests that wait at the entry, and those of them that this cell was granted. */
export class Tickets {
  /** The entry's address. */
  entry?: string;
  private epoch = 0;
  private pageKey?: Uint8Array;
  private heardMs = -Infinity;
  private atEntry = new Map<string, Ticket>();
  /** Oldest first. */
  private readonly granted = new Map<string, Ticket & { grantedMs: number; used: boolean }>();

  constructor(private readonly clock: Clock) {}

  onWaiting({ url, epoch, tickets, pageKey }: wire.Waiting): void {
    if (epoch < this.epoch && this.entryIsLive) return;
    [this.entry, this.epoch, this.heardMs] = [baseOf(new URL(url)), epoch, this.clock.nowMs()];
    this.pageKey = pageKey;
    const before = this.atEntry;
    this.atEntry = new Map(tickets.map((one) => [one.id, ticketOf(one, this.heardMs, before.get(one.id))]));
    // Its body may have arrived since it was granted.
    for (const [id, ticket] of this.atEntry) {
      const granted = this.granted.get(id);
      if (granted && !granted.used) Object.assign(granted, ticket);
    }
  }

  /** By id. */
  waiting(): Map<string, Ticket> {
    if (!this.entryIsLive) this.atEntry.clear();
    return new Map([...this.atEntry].filter(([id]) => !this.granted.has(id)));
  }

  isGranted(id: string): boolean {
    return this.granted.has(id);
  }

  /** Granted a moment ago, to a client that is still on its way. */
  reserved(): Ticket[] {
    const sinceMs = this.clock.nowMs() - TESTBED_TIMING.reservedMs;
    return [...this.granted.values()].filter(({ used, grantedMs }) => !used && grantedMs > sinceMs);
  }

  /** Granted, and not yet redirected by the entry. */
  offered(): string[] {
    return [...this.atEntry.keys()].filter((id) => this.granted.has(id));
  }

  grant(users: Set<string>, gains?: Map<string, number>): void {
    const { granted } = this;
    const nowMs = this.clock.nowMs();
    for (const [id, ticket] of this.atEntry)
      if (users.has(ticket.user) && !granted.has(id))
        granted.set(id, { ...ticket, gain: gains?.get(ticket.user), grantedMs: nowMs, used: false });
    for (const [id, { grantedMs }] of granted) {
      if (nowMs - grantedMs < TESTBED_TIMING.ticketMs && granted.size <= TESTBED_LIMITS.ticketsPerCell) break;
      granted.delete(id);
    }
  }

  takeEarly(id: string, earlyMbps: number): void {
    this.granted.set(id, { ...this.atEntry.get(id)!, earlyMbps, grantedMs: this.clock.nowMs(), used: false });
  }

  /** The ticket in a request's URL, if it is for that request and has not been used. */
  redeem(url: string): Ticket | undefined {
    const ticket = this.granted.get(TICKET_PARAMETER.exec(url)?.[1] ?? '');
    if (!ticket || ticket.used || !isFor(ticket, url.replace(TICKET_PARAMETER, ''))) return undefined;
    ticket.used = true;
    return ticket;
  }

  /** Where to ask for a new ticket. `page` is the origin of the web page that asks, if one does. */
  atTheEntry(url: string, page?: string): string | undefined {
    if (!this.entry) return undefined;
    const again = this.entry + url.replace(TICKET_PARAMETER, '');
    return page ? withPage(again, page, this.pageKey!) : again;
  }

  private get entryIsLive(): boolean {
    return this.clock.nowMs() - this.heardMs < TIMING.presenceTimeoutMs;
  }
}
