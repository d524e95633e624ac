// Parts of a content, from an upstream that serves ranges (RFC 9110, section 14).
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { TESTBED_TIMING } from '../../../lib/limits.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import { HttpError } from '../../../lib/runtime/http/exchange.js';
import type { Version } from '../../../lib/testbed/names.js';
import { planResponse } from '../../../lib/testbed/ranges.js';
import { RETRY_SOON } from '../../../lib/testbed/server.js';
import { Changed } from './body.js';
import type { ClientRequest } from './catalogue.js';

interface Span {
  start: number;
  end: number;
}

export const servesRanges = (headers: IncomingHttpHeaders): boolean =>
  /bytes/i.test(headers['accept-ranges'] ?? '');

/** The bytes that the cell will read for this request. */
export function spanFor(
  { method, headers }: ClientRequest,
  version: Version,
  given: IncomingHttpHeaders,
): Span {
  try {
    if (method !== 'HEAD') return planResponse(headers, version, given);
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
  }
  return { start: 0, end: 0 };
}

/** One version at the upstream, as the headers of its 200 described it. */
export class UpstreamVersion {
  constructor(
    private readonly send: (headers: IncomingHttpHeaders) => Promise<IncomingMessage>,
    private readonly described: IncomingHttpHeaders,
    private readonly bytes: number,
    private readonly clock: Clock,
  ) {}

  async whole(): Promise<IncomingMessage> {
    const response = await this.ask({});
    if (response.statusCode === 200 && Number(response.headers['content-length']) === this.bytes)
      return response;
    response.destroy();
    throw new Changed();
  }

  /** Undefined if the upstream does not answer with exactly that range. */
  async part({ start, end }: Span): Promise<IncomingMessage | undefined> {
    const range = `${start}-${end - 1}`;
    const response = await this.ask({ range: `bytes=${range}` });
    if (response.statusCode === 206 && response.headers['content-range'] === `bytes ${range}/${this.bytes}`)
      return response;
    return void response.destroy();
  }

  /** A slow upstream's range is cut short, so that the client's bytes keep coming. */
  async read(start: number, end: number): Promise<Buffer | undefined> {
    const chunks: Buffer[] = [];
    try {
      const response = await this.part({ start, end });
      if (!response) return undefined;
      const untilMs = this.clock.nowMs() + TESTBED_TIMING.gatherMs;
      for await (const chunk of response as AsyncIterable<Buffer>) {
        chunks.push(chunk);
        if (this.clock.nowMs() > untilMs) break;
      }
    } catch (error) {
      if (error instanceof Changed) throw error;
    }
    if (chunks.length === 0) throw new HttpError(503, 'the upstream gave no bytes.', RETRY_SOON);
    return Buffer.concat(chunks).subarray(0, end - start);
  }

  private async ask(headers: IncomingHttpHeaders): Promise<IncomingMessage> {
    const response = await this.send(headers);
    const status = response.statusCode!;
    const same = (name: string): boolean => response.headers[name] === this.described[name];
    const isSame = same(this.described.etag ? 'etag' : 'last-modified') && same('content-encoding');
    if (status < 300 && isSame) return response;
    response.destroy();
    throw status >= 500 || status === 429 ? new Error(`it answered ${status}`) : new Changed();
  }
}
