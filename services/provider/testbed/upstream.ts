import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { messageOf } from '../../../lib/errors.js';
import { HttpError } from '../../../lib/runtime/http/exchange.js';
import { within, type Clock } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import { baseOf } from '../../../lib/runtime/http/addresses.js';
import { HttpClient } from '../../../lib/testbed/client.js';
import { TESTBED_LIMITS, TESTBED_TIMING } from '../../../lib/limits.js';
import { readTargetPath, type Version } from '../../../lib/testbed/names.js';
import { dateMs } from '../../../lib/testbed/ranges.js';
import { RETRY_SOON } from '../../../lib/testbed/server.js';
import { nameBody } from './body-name.js';
import { Abandoned, Body, type Seeker } from './body.js';
import { CacheRules, directs } from './cache-rules.js';
import {
  UNREADABLE,
  type Answer,
  type Catalogue,
  type ClientRequest,
  type Listed,
  type Offer,
} from './catalogue.js';
import { acceptsCoding, codingsOf, decoded } from './codings.js';
import { contentId, requestFor, varyOf } from './content-id.js';
import { hasCredentials } from './credentials.js';
import { contentHeaders, cookiesOf, forwardedHeaders, relayed } from './gateway.js';
import type { Spool } from './spool.js';
import { StoredResponses, type Stored } from './stored-responses.js';
import { servesRanges, spanFor, UpstreamVersion } from './upstream-ranges.js';

const OUTAGE = [500, 502, 503, 504];
const ABSENT = [404, 410];
const VIA = '1.1 cellhaul';

/** Some upstreams compress without saying that it depends on the request. */
function varyingByCoding(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  if (varyOf(headers).includes('accept-encoding')) return headers;
  return { ...headers, vary: [headers.vary ?? [], 'Accept-Encoding'].flat().join(', ') };
}

/** A shared HTTP cache in front of one upstream URL. It asks for nothing outside it, and follows no redirect. */
export class Upstream implements Catalogue {
  private readonly base: URL;
  private readonly client = new HttpClient();
  private readonly stored = new StoredResponses();
  /** Requests that await their head, by target and variant. */
  private readonly pending = new Map<string, Promise<unknown>>();
  private fetches = 0;
  private purges = 0;
  private closed = false;

  constructor(
    url: string,
    private readonly spool: Spool,
    private readonly clock: Clock,
    private readonly warn: Log['warn'],
  ) {
    this.base = new URL(`${baseOf(new URL(url))}/`);
  }

  async list(): Promise<Listed[]> {
    return this.stored.versions().map(({ id, bytes, sha256 }) => ({ id, bytes, stamp: sha256 }));
  }

  async describe(id: string): Promise<Version | undefined> {
    const known = this.stored.version(id);
    if (known) return known;
    const body = await this.open(id);
    await body?.hashed.finally(() => body.release());
    return this.stored.version(id);
  }

  async answer(asked: ClientRequest): Promise<Answer> {
    const request = { ...asked, headers: forwardedHeaders(asked.headers) };
    if (request.method === 'OPTIONS') return this.relay(request, await this.send(request));
    const answer = await this.obtain({ ...request, method: 'GET' }, asked);
    if ('status' in answer) return answer;
    // Only its hash lets a cell serve it as a hit.
    const { content, body } = answer;
    const known = answer.noStore ? undefined : this.stored.version(content);
    if (known && !body.sha256 && [-1, known.bytes].includes(body.bytes))
      await within(this.clock, TESTBED_TIMING.sameBodyMs, body.whole).catch(() => {});
    return (await this.rangeAlone(request, asked, answer)) ?? answer;
  }

  async open(id: string): Promise<Body | undefined> {
    const request = this.stored.latest(id)?.request ?? requestFor(id);
    if (!request) return void this.stored.forget(id);
    readTargetPath(request.target);
    const answer = await this.obtain(request);
    if ('status' in answer) {
      answer.stream?.destroy();
      if (answer.status >= 500) throw new HttpError(502, UNREADABLE);
      return undefined;
    }
    if (answer.content !== id) return void answer.body.release();
    if (!answer.body.sha256) answer.body.copy();
    return answer.body;
  }

  remember(version: Version): void {
    this.stored.remember(version);
  }

  purge(matches: (id: string) => boolean): boolean {
    const ids = this.stored.ids().filter(matches);
    this.purges++;
    for (const id of ids) {
      this.stored.forget(id);
      this.spool.retire(id);
    }
    return ids.length > 0;
  }

  close(): void {
    this.closed = true;
    this.client.close();
  }

  /**
   * A request waits for another's fetch of its variant, and makes its own if it may not use that answer.
   * `asked` is the client's own, with its range. An agent has none, and needs the bytes.
   */
  private async obtain(request: ClientRequest, asked?: ClientRequest): Promise<Answer> {
    const { pending } = this;
    for (let awaited: string | undefined; ;) {
      const found = this.stored.select(request);
      const atHand = found !== undefined && this.spool.has(found.body);
      const stored = atHand || (asked && found?.body.sha256) ? found : undefined;
      const resting = this.clock.nowMs() < (stored?.retryMs ?? -Infinity) && stored?.rules.standsIn(request);
      // With no copy, a miss will fetch it again, so the upstream must still have this version.
      if (stored && (resting || (atHand && stored.rules.satisfies(request)))) return this.offer(stored);
      if (directs(request.headers, 'only-if-cached')) throw new HttpError(504, 'it is not cached.');
      const key = this.variantKey(request);
      if (!pending.has(key)) {
        const answer = this.fetch(request, stored, asked);
        const over = (): boolean => pending.delete(key);
        pending.set(key, answer.then(over, over));
        return answer;
      }
      if (key === awaited) return this.fetch(request, stored, asked);
      await pending.get((awaited = key));
    }
  }

  private variantKey({ target, headers }: ClientRequest): string {
    const vary = varyOf(this.stored.variants(target).at(-1)?.rules.received ?? {});
    return JSON.stringify([target, ...vary.map((name) => headers[name])]);
  }

  private offer({ body, rules }: Pick<Stored, 'body' | 'rules'>): Offer {
    const held = body.sha256 && !this.spool.has(body) ? Body.absent(body.version) : body.hold();
    return { content: body.content, body: held, headers: rules.headers, noStore: !rules.storable };
  }

  private async fetch(request: ClientRequest, stored?: Stored, asked?: ClientRequest): Promise<Answer> {
    const { clock, purges } = this;
    const askedMs = clock.nowMs();
    const conditions =
      stored?.body.sha256 || stored?.body.seeker ? stored.rules.conditions(request) : undefined;
    const mayStandIn = (): boolean =>
      stored !== undefined && stored === this.stored.select(request) && stored.rules.standsIn(request);
    let response: IncomingMessage;
    try {
      response = await this.send(request, conditions);
    } catch (error) {
      if (!stored) throw error;
      if (!mayStandIn()) throw new HttpError(504, 'the upstream cannot confirm the content; see the log.');
      // One that hangs must not hold up every request.
      stored.retryMs = 2 * clock.nowMs() - askedMs;
      return this.offer(stored);
    }
    const status = response.statusCode!;
    if (OUTAGE.includes(status) && mayStandIn()) {
      response.destroy();
      return this.offer(stored!);
    }
    const confirmed = status === 304 && conditions ? stored : undefined;
    if (status !== 200 && !confirmed) {
      if (status < 500 && status !== 429) this.withdraw(request);
      return this.relay(request, response);
    }
    const { headers, stream } = confirmed
      ? { headers: this.renewed(confirmed.rules.received, response), stream: response.resume() }
      : this.acceptable(request, this.headersOf(response), response);
    const rules = new CacheRules(request, headers, 'set-cookie' in response.headers, clock);
    const statedBytes = stream === response ? Number(response.headers['content-length'] ?? -1) : -1;
    const body = confirmed
      ? this.confirmedBody(request, confirmed)
      : await this.newBody(request, rules, { stream, statedBytes }, asked);
    const offer = { ...this.offer({ body, rules }), cookies: cookiesOf(response, this.base) };
    body.release();
    // The upstream has said that this client gets the bytes that anyone does. Only the headers are its own.
    if (confirmed && hasCredentials(request.headers) && !directs(headers, 'private|no-store'))
      offer.noStore = directs(request.headers, 'no-store');
    if (!rules.storable) this.withdraw(request);
    // What was asked for before a purge may be what was purged.
    else if (purges === this.purges) this.store(request, rules, body);
    return offer;
  }

  private headersOf(response: IncomingMessage): IncomingHttpHeaders {
    const headers = contentHeaders(response);
    const date = dateMs(headers.date) ? headers.date : new Date(this.clock.unixMs()).toUTCString();
    return { ...headers, date };
  }

  /** A 304's headers replace the stored ones, but for those that describe the bytes. */
  private renewed(before: IncomingHttpHeaders, response: IncomingMessage): IncomingHttpHeaders {
    const { etag, 'content-encoding': coding } = before;
    const headers = {
      ...before,
      age: undefined,
      ...this.headersOf(response),
      etag,
      'content-encoding': coding,
    };
    return varyOf(before).includes('accept-encoding') ? varyingByCoding(headers) : headers;
  }

  /** Undoes a coding that the client did not accept. */
  private acceptable(
    request: ClientRequest,
    given: IncomingHttpHeaders,
    response: IncomingMessage,
  ): { headers: IncomingHttpHeaders; stream: Readable } {
    const isCoded = (headers: IncomingHttpHeaders): boolean => codingsOf(headers).length > 0;
    if (!isCoded(given)) {
      const varies = this.stored.variants(request.target).some(({ rules }) => isCoded(rules.received));
      return { headers: varies ? varyingByCoding(given) : given, stream: response };
    }
    const headers = varyingByCoding(given);
    if (acceptsCoding(request.headers, headers)) return { headers, stream: response };
    const plain = directs(headers, 'no-transform') ? undefined : decoded(headers, response);
    if (plain) return plain;
    response.destroy();
    throw new HttpError(406, 'the upstream has this only in an encoding that the request does not accept.');
  }

  private relay(request: ClientRequest, response: IncomingMessage): Answer {
    const answer = relayed(response, this.base, request.target);
    const isEmpty = [204, 304].includes(answer.status) || response.headers['content-length'] === '0';
    return isEmpty ? answer : { ...answer, ...this.acceptable(request, answer.headers, response) };
  }

  private store(request: ClientRequest, rules: CacheRules, body: Body): void {
    const selecting = Object.entries(request.headers).filter(([name]) =>
      varyOf(rules.received).includes(name),
    );
    const { method, path, target } = request;
    this.stored.put(
      { request: { method, path, target, headers: Object.fromEntries(selecting) }, rules, body },
      request,
    );
  }

  /** The upstream has nothing to share for this request. One client's own answer says nothing of the others'. */
  private withdraw(request: ClientRequest): void {
    if (hasCredentials(request.headers) || directs(request.headers, 'no-store')) return;
    const stored = this.stored.select(request);
    if (stored) this.stored.remove(stored);
    const id = stored?.body.content ?? contentId(request, {}, 'all');
    if (this.stored.latest(id)) return;
    this.stored.forget(id);
    this.spool.retire(id);
  }

  /** A large content is left at the upstream if the client wants only a part of it, or there is no room. */
  private async newBody(
    request: ClientRequest,
    rules: CacheRules,
    { stream, statedBytes: bytes }: { stream: Readable; statedBytes: number },
    asked?: ClientRequest,
  ): Promise<Body> {
    const { received, strongValidator } = rules;
    const id = contentId(request, received, rules.audience);
    const seekable = bytes > 0 && strongValidator !== '';
    const span = asked && spanFor(asked, { id, bytes, sha256: '' }, received);
    const wantsPart =
      span !== undefined && span.end - span.start < bytes && bytes > TESTBED_LIMITS.eagerBytes;
    if (seekable && servesRanges(received) && (wantsPart || !this.spool.fits(bytes))) {
      stream.destroy();
      return this.sought(request, rules, id, bytes);
    }
    try {
      const body = await this.spool.add(id, stream, bytes, rules.storable);
      if (seekable) body.seeker = this.seeker(request, rules, bytes, () => body);
      return this.named(body, request, rules);
    } catch (error) {
      stream.destroy();
      this.logFailure(request, messageOf(error));
      throw new HttpError(502, UNREADABLE);
    }
  }

  /** If the copy was dropped, a miss need not wait for another. */
  private confirmedBody(asked: ClientRequest, { request, body, rules }: Stored): Body {
    if (this.spool.has(body)) return body.hold();
    const seekable = rules.strongValidator !== '' && servesRanges(rules.received);
    if (body.sha256 && !seekable) return Body.absent(body.version);
    const sought = this.sought(rules.anonymous ? request : asked, rules, body.content, body.bytes);
    return body.sha256 ? sought.identify(body.sha256) : sought;
  }

  private sought(request: ClientRequest, rules: CacheRules, id: string, bytes: number): Body {
    const body: Body = Body.sought(
      id,
      bytes,
      this.seeker(request, rules, bytes, () => body),
    );
    return this.named(this.spool.keep(body, rules.storable), request, rules);
  }

  private seeker(request: ClientRequest, rules: CacheRules, bytes: number, body: () => Body): Seeker {
    const version = this.versionAt(request, rules.received, bytes);
    return {
      read: (start, end) => version.read(start, end),
      copy: () => this.spool.fill(body(), () => version.whole()),
      shared: rules.storable,
    };
  }

  private versionAt(request: ClientRequest, described: IncomingHttpHeaders, bytes: number): UpstreamVersion {
    return new UpstreamVersion((headers) => this.send(request, headers), described, bytes, this.clock);
  }

  /** With no validator, two answers may be of two versions. So a far range is one answer, for one client. */
  private async rangeAlone(
    request: ClientRequest,
    asked: ClientRequest,
    offer: Offer,
  ): Promise<Offer | undefined> {
    const { content, body, headers } = offer;
    if (body.sha256 || body.seeker || body.bytes < 0) return undefined;
    const span = spanFor(asked, body.version, headers);
    if (span.start === span.end || !body.isFar(span.start)) return undefined;
    let response: IncomingMessage | undefined;
    try {
      response = await this.versionAt({ ...request, method: 'GET' }, headers, body.bytes).part(span);
      if (!response) return undefined;
      const part = await this.spool.add(content, response, body.bytes, false, span);
      part.name = nameBody({ content, validator: '' });
      body.release();
      return { ...offer, body: part, noStore: true };
    } catch {
      // The whole is still on its way.
      return void response?.destroy();
    }
  }

  private named(body: Body, request: ClientRequest, rules: CacheRules): Body {
    body.name = nameBody({ content: body.content, validator: rules.storable ? rules.strongValidator : '' });
    body.hashed.catch((error: unknown) => {
      if (!(error instanceof Abandoned)) this.logFailure(request, `its body was lost: ${messageOf(error)}`);
    });
    return body;
  }

  private async send(request: ClientRequest, added?: IncomingHttpHeaders): Promise<IncomingMessage> {
    const { base } = this;
    const { method, target, headers } = request;
    if (this.fetches >= TESTBED_LIMITS.upstreamFetches) {
      this.logFailure(request, 'too many fetches at once');
      throw new HttpError(503, 'too many upstream fetches at once.', RETRY_SOON);
    }
    this.fetches++;
    try {
      const path = base.pathname + target;
      const via = [headers.via ?? [], VIA].flat().join(', ');
      const response = await this.client.get(base.href, { ...headers, ...added, via }, { method, path });
      response.once('close', () => this.fetches--);
      const status = response.statusCode!;
      if (status >= 400 && !ABSENT.includes(status)) this.logFailure(request, `it answered ${status}`);
      return response;
    } catch (error) {
      this.fetches--;
      this.logFailure(request, messageOf(error));
      throw new HttpError(502, UNREADABLE);
    }
  }

  /** Without the query, which may hold a secret. */
  private logFailure({ path }: ClientRequest, cause: string): void {
    if (!this.closed) this.warn({ path: `/${path}`, cause }, 'a request to the upstream failed');
  }
}
