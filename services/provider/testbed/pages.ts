// Which web pages may read what the testbed serves (CORS). The entry decides, and the ticket tells the cell.
import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { isCmcdHeader, splitCmcd } from '../../../lib/runtime/http/cmcd-fields.js';
import {
  ALLOW_HEADERS,
  ALLOW_ORIGIN,
  allowAskedHeaders,
  allowAsker,
  ASKED_HEADERS,
  EXPOSE_HEADERS,
  isPreflight,
  policyIn,
  withoutPage,
  withPage,
  type HeaderMap,
} from '../../../lib/testbed/cors.js';

/** Headers that a cell adds, or that the entry's errors have. */
const OWN_HEADERS = ['accept-ranges', 'content-range', 'etag', 'retry-after'];

/** The headers that a preflight asks to send. */
function askedHeaders({ headers }: IncomingMessage): { cmcd: string[]; others: string[] } {
  const names = (headers[ASKED_HEADERS] ?? '').split(/[\s,]+/).filter(Boolean);
  return { cmcd: names.filter(isCmcdHeader), others: names.filter((name) => !isCmcdHeader(name)) };
}

/** A request as it would be with no CMCD and no redirects on its way, and what to tell its page. */
export interface Visit {
  url: string;
  headers: IncomingHttpHeaders;
  /** The query parameter that was taken out. */
  cmcd?: string;
  /** False where the upstream decides. */
  decidedHere: boolean;
  /** The origin's headers, with the policy for this page. */
  forCell(given: IncomingHttpHeaders): IncomingHttpHeaders;
  /** That policy alone, as the browser must see it on this hop. */
  forEntry(given: IncomingHttpHeaders): HeaderMap;
  /** Keeps the page known across a redirect to the entry itself. */
  onward(location: string): string;
}

export class Pages {
  /** Cells sign with it the page that they send back. */
  readonly key = randomBytes(32);
  private readonly ownOrigins = new Map<string, string>();

  /** `allowed` is a folder's list of origins. With none, the upstream decides. */
  constructor(private readonly allowed?: string[]) {}

  /** A page that the testbed serves has its cell's origin, or the entry's. With no `url` the server has gone. */
  onServer(name: string, url?: string): void {
    if (url && URL.canParse(url)) this.ownOrigins.set(name, new URL(url).origin);
    else this.ownOrigins.delete(name);
  }

  visit(request: IncomingMessage): Visit {
    const { origin, ...all } = request.headers;
    const others = Object.fromEntries(Object.entries(all).filter(([name]) => !isCmcdHeader(name)));
    const { url: plain, parameter: cmcd } = splitCmcd(request.url!);
    const { url, page: signed } = withoutPage(plain, this.key);
    const asked = askedHeaders(request);
    const asksForCmcd = isPreflight(request) && asked.cmcd.length > 0;
    if (asksForCmcd) others[ASKED_HEADERS] = asked.others.join(',');
    // Without CMCD this needs no preflight, so an upstream may not answer one. Its answer to the GET still decides.
    const onlyForCmcd =
      asksForCmcd &&
      !this.allowed &&
      asked.others.length === 0 &&
      ['GET', 'HEAD'].includes(request.headers['access-control-request-method']!);
    const hidden = origin === 'null' ? signed : undefined;
    const page = hidden ?? origin;
    const own = page !== undefined && [...this.ownOrigins.values()].includes(page);
    const forCell = (given: IncomingHttpHeaders): IncomingHttpHeaders => {
      const allowed =
        own || this.allowed?.includes(page ?? '') ? page : this.allowed?.find((one) => one === '*');
      if (!page || !allowed) return given;
      return {
        ...given,
        [ALLOW_ORIGIN]: allowed,
        ...(allowed !== '*' && { 'access-control-allow-credentials': 'true' }),
        ...(isPreflight(request)
          ? allowAskedHeaders(request)
          : { [EXPOSE_HEADERS]: [...new Set([...Object.keys(given), ...OWN_HEADERS])].join(', ') }),
      };
    };
    return {
      url,
      cmcd,
      // At the upstream itself, its own page's request would be of the same origin.
      headers: own || !page ? others : { ...others, origin: page },
      decidedHere: own || onlyForCmcd || this.allowed !== undefined,
      forCell,
      forEntry(given) {
        if (onlyForCmcd) return { ...allowAsker(request), ...allowAskedHeaders(request) };
        const policy = policyIn(forCell(given) as HeaderMap);
        if (asksForCmcd && policy[ALLOW_ORIGIN] && given[ALLOW_HEADERS])
          policy[ALLOW_HEADERS] = [policy[ALLOW_HEADERS], asked.cmcd].flat().join(', ');
        return hidden && policy[ALLOW_ORIGIN] === hidden ? { ...policy, [ALLOW_ORIGIN]: 'null' } : policy;
      },
      onward: (location) => (hidden ? withPage(location, hidden, this.key) : location),
    };
  }
}
