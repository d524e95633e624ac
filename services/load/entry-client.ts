// Gets a response from a testbed, and never asks any server but the entry and the cells that it names.
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { InputError, messageOf, RunError } from '../../lib/errors.js';
import { printable } from '../../lib/runtime/text/phrases.js';
import { HttpClient } from '../../lib/testbed/client.js';

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 6;
const TICKET = /[?&]ticket=[\da-f-]{36}$/;
/** How an entry answers a request for its root. */
const GREETING = 'ask for /u/USER/CONTENT';
const SHOWN_CHARACTERS = 200;

/** The start of a body, fit to be shown. */
export async function firstWords(response: IncomingMessage): Promise<string> {
  for await (const chunk of response as AsyncIterable<Buffer>)
    return printable(chunk.toString('utf8', 0, SHOWN_CHARACTERS).trim());
  return '';
}

/**
 * The entry also passes on an upstream's redirects, which can have any form. But it adds Vary to all that it passes
 * on, and to nothing of its own.
 */
function isToCell({ statusCode, headers }: IncomingMessage, to: URL): boolean {
  return statusCode === 302 && !headers.vary && /^https?:$/.test(to.protocol) && TICKET.test(to.search);
}

function notFollowed(from: URL, location: string): RunError {
  const where = printable(location.split('?')[0].slice(0, SHOWN_CHARACTERS));
  return new RunError(
    `${from.origin} redirected a request to ${where}, which was not followed: load sends only to the entry and its cells.`,
  );
}

export class EntryClient {
  private readonly http = new HttpClient();

  /** `url` has no last slash. */
  constructor(readonly url: string) {}

  /** Throws InputError unless a testbed's entry is there. */
  async greet(): Promise<void> {
    const answer = await this.http
      .get(`${this.url}/`, {})
      .then(async (response) => `it answers ${response.statusCode} ${await firstWords(response)}`)
      .catch((error: NodeJS.ErrnoException) => error.code ?? messageOf(error));
    if (answer.includes(GREETING)) return;
    throw new InputError(
      `--entry: there is no testbed's entry at ${this.url} (${answer.trim()}). ` +
        'Give the address that the provider prints, or use `cellhaul up --load`.',
    );
  }

  /** Follows the redirects that it may, and throws RunError at any other. */
  async get(target: string, headers: OutgoingHttpHeaders, method = 'GET'): Promise<IncomingMessage> {
    const first = new URL(this.url + target);
    const isEntry = ({ href }: URL): boolean => href.startsWith(`${this.url}/u/`);
    let [url, sentBack] = [first, false];
    for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
      const response = await this.http.get(url.href, headers, { method });
      const { location } = response.headers;
      if (!REDIRECTS.includes(response.statusCode!) || location === undefined) return response;
      response.on('error', () => {}).resume();
      const to = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (to && (isEntry(to) || (isEntry(url) && isToCell(response, to)))) url = to;
      // A cell may know the entry by another name, so the one that was given is asked once more.
      else if (!isEntry(url) && !sentBack) [url, sentBack] = [first, true];
      else throw notFollowed(url, location);
    }
    throw new Error('too many redirects');
  }

  close(): void {
    this.http.close();
  }
}
