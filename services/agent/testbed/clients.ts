import { HttpError, type Exchange } from '../../../lib/runtime/http/exchange.js';
import { LIMITS, TESTBED_LIMITS } from '../../../lib/limits.js';
import { sum } from '../../../lib/numeric/sum.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Log } from '../../../lib/runtime/log.js';
import {
  ALLOW_ORIGIN,
  allowAskedHeaders,
  allowAsker,
  policyIn,
  setHeaders,
} from '../../../lib/testbed/cors.js';
import { planResponse } from '../../../lib/testbed/ranges.js';
import { redirect, RETRY_SOON } from '../../../lib/testbed/server.js';
import { token } from '../../../lib/protocol/subjects.js';
import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';
import type { Delivery } from '../serving.js';
import { Download, type DownloadParts } from './download.js';
import { isLastGrant, type Loan } from './head-starts.js';
import type { IntakeMeter } from './intake-meter.js';
import type { Ledger, Tally } from './ledger.js';
import { RateLimiter } from './rate-limiter.js';
import { ORIGIN_STEP_MS } from './prefetcher.js';
import type { Reader } from './content-store.js';
import { Outdated } from './origin-client.js';
import { ticketHeaders } from './ticket-headers.js';
import type { Ticket, Tickets } from './tickets.js';

interface ClientsParts extends Omit<DownloadParts, 'limiter' | 'sendHead' | 'sent'> {
  cell: string;
  tickets: Tickets;
  ledger: Ledger;
  meter: IntakeMeter;
  inform: Log['info'];
  stalledMs: number;
  /** For a ticket that was taken ahead of any grant. */
  loan(mbps: number): Loan;
  /** A download has ended. */
  changed(): void;
}

/** One user at this cell. */
interface Client {
  hits: RateLimiter;
  misses: RateLimiter;
  downloads: Set<Download>;
  /** The content of its last loan. */
  lent?: string;
}

const DISK_STEP_MS = 25;

const hitBytesLeft = (downloads: Set<Download>): number =>
  sum([...downloads], ({ hit, leftBytes }) => hit && leftBytes);

/** A cell's HTTP clients, their rate limiters, and what they were sent. */
export class Clients {
  private readonly users = new Map<string, Client>();
  private readonly totals = { hitBytes: 0, missBytes: 0 };
  private readonly unreported = new Map<string, number>();
  private downloadCount = 0;

  constructor(private readonly parts: ClientsParts) {}

  /** The users with downloads, and those downloads. */
  *downloading(): Generator<[string, Download[]]> {
    for (const [user, { downloads }] of this.users) if (downloads.size > 0) yield [user, [...downloads]];
  }

  /** The users that have been sent bytes which are still to be granted, and of what. */
  *owing(): Generator<[user: string, content: string]> {
    for (const [user, { hits, lent }] of this.users) if (lent && hits.owedBytes > 0) yield [user, lent];
  }

  serves(user: string): boolean {
    return !!this.users.get(user)?.downloads.size;
  }

  owedBytes(user: string, hit: boolean): number {
    return this.users.get(user)?.[hit ? 'hits' : 'misses'].owedBytes ?? 0;
  }

  grantedMissBytes(user: string): number {
    return this.users.get(user)?.misses.lastGrantBytes ?? 0;
  }

  /** The debt of a user who has gone to another cell, or out of hearing, can never be granted. */
  forgive(user: string): void {
    const client = this.users.get(user);
    if (client?.downloads.size === 0) client.lent = undefined;
  }

  async answer(exchange: Exchange): Promise<void> {
    const { request, response } = exchange;
    const ticket = this.parts.tickets.redeem(request.url!);
    // Such as a playlist's next segment, which takes its turn like any other request.
    if (!ticket) return this.sendToEntry(exchange);
    try {
      await this.serve(ticket, exchange);
    } catch (error) {
      if (!(error instanceof Outdated) || response.headersSent) throw error;
      this.parts.warn(
        { content: ticket.version.id, cause: error.message },
        'sent a request back to the entry',
      );
      this.sendToEntry(exchange, ticket.headers.find(({ name }) => name === ALLOW_ORIGIN)?.value);
    }
  }

  /** Any page may ask a cell, since it reads nothing without a ticket from the entry. */
  preflight({ request, response }: Exchange): void {
    response.writeHead(204, { ...allowAsker(request), ...allowAskedHeaders(request) }).end();
  }

  /** Opens each user's rate limiters for a slot. Those with no delivery get nothing. A user's pace may exceed its rate. */
  pace(deliveries: Delivery[], slotMs: number, paceMbps?: Map<string, number>): void {
    const { clock, stalledMs } = this.parts;
    const granted = new Map(deliveries.map((delivery) => [delivery.user, delivery]));
    for (const user of granted.keys()) this.client(user);
    for (const [user, { hits, misses, downloads, lent }] of this.users) {
      const delivery = granted.get(user);
      const { mbps = 0, hit, waitingBytes } = delivery ?? {};
      const bytes =
        delivery && isLastGrant(delivery, slotMs) ? waitingBytes! : mbps * slotMs * BYTES_PER_MBPS_MS;
      const overMs = (slotMs * mbps) / (paceMbps?.get(user) ?? mbps);
      hits.grant(hit ? bytes : 0, overMs, hitBytesLeft(downloads));
      misses.grant(hit ? 0 : bytes, overMs);
      if (bytes === 0 && downloads.size === 0 && !(lent && hits.owedBytes > 0)) this.users.delete(user);
      for (const download of downloads)
        if (clock.nowMs() - download.movedMs > stalledMs) this.cut(user, download, 'it has stalled');
    }
  }

  cut(user: string, download: Download, why: string): void {
    this.parts.inform({ user, content: download.version.id }, `closed a download: ${why}`);
    download.cut();
    this.users.get(user)?.downloads.delete(download);
  }

  /** Each user's count starts again. */
  takeTraffic(): wire.ITraffic {
    const users = [...this.unreported]
      .slice(0, LIMITS.usersPerReport)
      .map(([user, bytes]) => ({ user, bytes }));
    for (const { user } of users) this.unreported.delete(user);
    return { ...this.totals, users };
  }

  close(): void {
    for (const { hits, misses } of this.users.values()) for (const limiter of [hits, misses]) limiter.close();
  }

  private checkRoom(user: string): void {
    if (this.downloadCount >= TESTBED_LIMITS.downloadsPerCell)
      throw new HttpError(503, 'this cell has too many downloads.', RETRY_SOON);
    if ((this.users.get(user)?.downloads.size ?? 0) >= TESTBED_LIMITS.requestsPerUser)
      throw new HttpError(429, 'this user has too many downloads.', RETRY_SOON);
  }

  /** `admitted` is the page that the entry let through, which redirects have since hidden. */
  private sendToEntry({ request, response }: Exchange, admitted?: string): void {
    const { url = '', headers } = request;
    setHeaders(response, allowAsker(request));
    if (!/^\/u\/[^/?]/.test(url)) throw new HttpError(404, 'ask for /u/USER/CONTENT.');
    const page = headers.origin === 'null' ? admitted : headers.origin;
    const entry = this.parts.tickets.atTheEntry(url, page === '*' ? undefined : page);
    if (!entry) throw new HttpError(503, 'this cell has not heard the provider yet.', RETRY_SOON);
    redirect(response, entry);
  }

  private async serve(ticket: Ticket, exchange: Exchange): Promise<void> {
    const { cache, cell, ledger } = this.parts;
    const { request, response } = exchange;
    const { user, version, noStore } = ticket;
    const tally = ledger.open(exchange, user, version.id);
    const given = ticketHeaders(ticket, request);
    // A page that may read the content may read an error too.
    setHeaders(response, policyIn(given));
    const { status, headers, start, end } = planResponse(request.headers, version, given);
    const sendHead = (hit: boolean): void =>
      response
        .writeHead(status, { ...headers, 'x-cache': hit ? 'HIT' : 'MISS', 'x-cellhaul-cell': token(cell) })
        .flushHeaders();
    const reader = noStore ? undefined : await cache.files.open(version);
    tally.cached = reader !== undefined;
    try {
      if (request.method === 'GET' && start < end) {
        this.checkRoom(user);
        if (end < Infinity) tally.totalBytes = end - start;
        await this.send(ticket, exchange, reader, { start, end, sendHead }, tally);
      } else {
        sendHead(reader !== undefined);
        response.end();
      }
    } finally {
      await reader?.close();
    }
  }

  private async send(
    ticket: Ticket,
    exchange: Exchange,
    reader: Reader | undefined,
    { sendHead, ...range }: { start: number; end: number } & Pick<DownloadParts, 'sendHead'>,
    tally: Tally,
  ): Promise<void> {
    const { user, earlyMbps } = ticket;
    const client = this.client(user);
    const { hits, misses, downloads } = client;
    const limiter = (hit: boolean): RateLimiter => (hit ? hits : misses);
    const count = this.parts.meter.open(user, ticket.version.id, reader !== undefined, exchange.signal);
    const sent = (bytes: number, hit: boolean): void => {
      count(bytes);
      tally.sent(bytes, hit);
      this.totals[hit ? 'hitBytes' : 'missBytes'] += bytes;
      this.unreported.set(user, (this.unreported.get(user) ?? 0) + bytes);
    };
    const download = new Download(
      ticket,
      exchange,
      { ...this.parts, limiter, sendHead, sent },
      reader,
      range,
    );
    // The share is free as soon as the client has gone, whatever the download still awaits.
    const leave = (): void => {
      downloads.delete(download);
      this.parts.changed();
    };
    exchange.signal.addEventListener('abort', leave);
    downloads.add(download);
    this.downloadCount++;
    if (earlyMbps && reader) {
      const { bytesPerMs, leftMs, slotMs } = this.parts.loan(earlyMbps);
      const bytes = Math.min(bytesPerMs * leftMs, hitBytesLeft(downloads));
      hits.lend(bytes, bytes / bytesPerMs, bytesPerMs * slotMs);
      client.lent = ticket.version.id;
    }
    await download.send().finally(() => {
      this.downloadCount--;
      leave();
    });
  }

  private client(user: string): Client {
    const { clock } = this.parts;
    const client = this.users.get(user) ?? {
      hits: new RateLimiter(clock, DISK_STEP_MS),
      misses: new RateLimiter(clock, ORIGIN_STEP_MS),
      downloads: new Set(),
    };
    this.users.set(user, client);
    return client;
  }
}
