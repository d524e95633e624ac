// What a shared cache may do with one response (RFC 9111).
import type { IncomingHttpHeaders } from 'node:http';
import CachePolicy from 'http-cache-semantics';
import { TESTBED_TIMING } from '../../../lib/limits.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import { dateMs } from '../../../lib/testbed/ranges.js';
import type { ClientRequest } from './catalogue.js';
import { acceptsCoding } from './codings.js';
import { varyOf, type Audience } from './content-id.js';
import { hasCredentials, isKey } from './credentials.js';

const controlOf = (headers: IncomingHttpHeaders): string => (headers['cache-control'] ?? '').toLowerCase();

export const directs = (headers: IncomingHttpHeaders, directives: string): boolean =>
  new RegExp(`(^|,)\\s*(${directives})\\s*(=|,|$)`).test(controlOf(headers));

/** The library reads directives only in lower case. */
const lowered = (headers: IncomingHttpHeaders): IncomingHttpHeaders =>
  headers['cache-control'] ? { ...headers, 'cache-control': controlOf(headers) } : headers;

const secondsBetween = (from?: string, to?: string): number => (dateMs(to) - dateMs(from)) / 1000;

/** A tenth of the time since it changed (section 4.2.2), within a limit that suits a live playlist too. */
function guessedSeconds(path: string, headers: IncomingHttpHeaders): number {
  const { playlistFreshMs, upstreamFreshMs } = TESTBED_TIMING;
  const most = (/\.(m3u8|mpd)$/i.test(path) ? playlistFreshMs : upstreamFreshMs) / 1000;
  const unchanged = secondsBetween(headers['last-modified'], headers.date);
  return Number.isNaN(unchanged) ? 0 : Math.max(0, Math.min(most, Math.floor(unchanged / 10)));
}

/** A date counts whole seconds, so one of the response's own second could hide a second change. */
const settledDate = (headers: IncomingHttpHeaders): string | undefined =>
  secondsBetween(headers['last-modified'], headers.date) >= 1 ? headers['last-modified'] : undefined;

const statesLifetime = (headers: IncomingHttpHeaders): boolean =>
  directs(headers, 'max-age|s-maxage') || headers.expires !== undefined;

/** Whether the answer may be for this client alone. Any key counts as Authorization does (section 3.5). */
function isPersonal(asked: IncomingHttpHeaders, received: IncomingHttpHeaders, lasts: boolean): boolean {
  if (varyOf(received).some((name) => asked[name] && (name === 'cookie' || isKey(name)))) return true;
  if (directs(received, 'public')) return false;
  if (Object.keys(asked).some(isKey) && !directs(received, 's-maxage|must-revalidate')) return true;
  return hasCredentials(asked) && !lasts;
}

export class CacheRules {
  readonly storable: boolean;
  /** It was asked for with no credentials. */
  readonly anonymous: boolean;
  private readonly policy: CachePolicy;
  private readonly receivedMs: number;
  /** The origin gave no lifetime. */
  private readonly guessed: boolean;
  private readonly selecting: [string, unknown][];

  /** `received` has no Set-Cookie; `setsCookie` says whether the response had. */
  constructor(
    request: ClientRequest,
    readonly received: IncomingHttpHeaders,
    setsCookie: boolean,
    private readonly clock: Clock,
  ) {
    const vary = varyOf(received);
    this.anonymous = !hasCredentials(request.headers);
    this.selecting = vary.map((name) => [name, request.headers[name]]);
    this.guessed = !statesLifetime(received);
    this.receivedMs = clock.nowMs();

    // The library would validate these even while they are fresh.
    const control = [controlOf(received).replace(/(must|proxy)-revalidate/g, '')];
    if (this.guessed) control.push(`max-age=${guessedSeconds(request.path, received)}`);
    if (!received['cache-control'] && /no-cache/i.test(received.pragma ?? '')) control.push('no-cache');
    const apparentAge = Math.floor((clock.unixMs() - dateMs(received.date)) / 1000) - 1 || 0;
    const age = `${Math.max(0, parseInt(received.age ?? '') || 0, apparentAge)}`;
    // The library would read "3000" as a year. An invalid date is in the past (section 5.3).
    const expires = new Date(dateMs(received.expires) || 0).toUTCString();
    const headers = { age, 'cache-control': control.join(), date: received.date, expires };
    this.policy = new CachePolicy({ headers: {} }, { headers });
    this.policy.age = () => Number(age) + (clock.nowMs() - this.receivedMs) / 1000;
    this.storable =
      !directs(request.headers, 'no-store') &&
      !directs(received, 'no-store|private') &&
      !vary.includes('*') &&
      !isPersonal(request.headers, received, this.lasts) &&
      (!setsCookie || directs(received, 'public'));
  }

  get audience(): Audience {
    if (!this.storable) return 'one';
    return this.lasts || !Number.isNaN(dateMs(this.received['last-modified'])) ? 'all' : 'unstated';
  }

  /** The headers to send with it. */
  get headers(): IncomingHttpHeaders {
    return { ...this.received, age: `${Math.floor(this.policy.age())}` };
  }

  /** Equal for two responses only if their bytes are. Empty if the origin gave no such thing. */
  get strongValidator(): string {
    const { etag, 'content-encoding': coding = '' } = this.received;
    const validator = etag ? !etag.startsWith('W/') && etag : settledDate(this.received);
    return validator ? `${validator} ${coding}` : '';
  }

  /** Headers that ask for it only if it has changed. */
  conditions(request: ClientRequest): IncomingHttpHeaders | undefined {
    const { etag } = this.received;
    // Two clients' own pages may well have one date, or one revision number for a tag.
    if (!this.anonymous && !directs(this.received, 'public|s-maxage')) return undefined;
    const date = settledDate(this.received);
    if (etag) return { 'if-none-match': etag };
    return date && !hasCredentials(request.headers) ? { 'if-modified-since': date } : undefined;
  }

  /** Whether this is the request's variant. */
  selectedBy({ headers }: ClientRequest): boolean {
    return (
      this.selecting.every(([name, value]) => headers[name] === value) &&
      acceptsCoding(headers, this.received)
    );
  }

  /** Whether it may answer the request without a word from the upstream. */
  satisfies(request: ClientRequest): boolean {
    if (this.guessed && hasCredentials(request.headers)) return false;
    if (this.neverStale && this.policy.stale()) return false;
    return this.policy.satisfiesWithoutRevalidation({ headers: lowered(request.headers) });
  }

  /** Whether it may answer the request while the upstream fails (section 4.2.4, and RFC 5861). */
  standsIn(request: ClientRequest): boolean {
    const { headers } = request;
    if (this.neverStale || (this.guessed && hasCredentials(request.headers))) return false;
    if (directs(headers, 'no-cache|max-age|min-fresh') || /no-cache/i.test(headers.pragma ?? ''))
      return false;
    return !directs(this.received, 'stale-if-error') || this.policy.timeToLive() > 0;
  }

  /** What was never fresh gives no ground for reuse, unless the upstream allows it for an outage. */
  private get neverStale(): boolean {
    const { received } = this;
    if (directs(received, 'no-cache|must-revalidate|proxy-revalidate|s-maxage')) return true;
    if (directs(received, 'stale-if-error')) return false;
    return this.guessed ? this.audience !== 'all' : !this.lasts;
  }

  /** The upstream itself gave it a lifetime above 0. */
  private get lasts(): boolean {
    return !this.guessed && this.policy.maxAge() > 0;
  }
}
