// Answers agents. Nothing is paced here: an agent asks for only as much as it may receive.
import type { OutgoingHttpHeaders } from 'node:http';
import { HttpError, type Exchange } from '../../../lib/runtime/http/exchange.js';
import { TESTBED_TIMING } from '../../../lib/limits.js';
import { isContentName, readContentPath } from '../../../lib/testbed/names.js';
import { planResponse } from '../../../lib/testbed/ranges.js';
import { write } from '../../../lib/testbed/server.js';
import { readBodyName } from './body-name.js';
import type { Body } from './body.js';
import type { Catalogue } from './catalogue.js';
import type { Spool } from './spool.js';

interface Sources {
  catalogue: Catalogue;
  spool: Spool;
}

const wantedSha256 = ({ request }: Exchange): string | undefined =>
  /^"([0-9a-f]{64})"$/.exec(request.headers['if-match'] ?? '')?.[1];

async function sendPart(
  status: number,
  headers: OutgoingHttpHeaders,
  chunks: AsyncIterable<Buffer> | Buffer[],
  exchange: Exchange,
): Promise<void> {
  const { request, response } = exchange;
  response.setTimeout(TESTBED_TIMING.requestMs).writeHead(status, headers);
  if (request.method !== 'HEAD') for await (const chunk of chunks) await write(exchange, chunk);
  response.end();
}

/** /origin/CONTENT: the version that If-Match names while a copy of it lasts, or else the current one. */
export async function serveOrigin(
  { catalogue, spool }: Sources,
  path: string,
  exchange: Exchange,
): Promise<void> {
  const id = readContentPath(path);
  const sha256 = wantedSha256(exchange);
  const body = (sha256 && spool.find(id, sha256)?.hold()) || (await catalogue.open(id));
  if (!body) throw new HttpError(404, 'there is no such content.');
  try {
    const { status, headers, start, end } = planResponse(exchange.request.headers, await body.hashed);
    await sendPart(status, headers, body.chunks(start, end), exchange);
  } finally {
    body.release();
  }
}

/** Finds a body, or after a restart one that the upstream's validator shows to be the same. */
async function findBody({ catalogue, spool }: Sources, name: string): Promise<Body | undefined> {
  const { content, validator } = readBodyName(name);
  const copies = spool.of(content);
  const kept = copies.find((body) => body.name === name);
  if (kept || !validator || !isContentName(content)) return kept?.hold();
  const same = (body: Body): boolean => readBodyName(body.name).validator === validator;
  const body = copies.find(same)?.hold() ?? (await (catalogue.reopen?.(content) ?? catalogue.open(content)));
  if (!body || !same(body)) return void body?.release();
  // Its reader may already know the length, and would take an unknown one for another body's.
  if (body.bytes < 0) await body.whole.catch(() => {});
  return body;
}

/** /body/NAME: as much of a range as has arrived, once that is at least a byte. */
export async function serveBody(sources: Sources, name: string, exchange: Exchange): Promise<void> {
  const [, from, to] = /^bytes=(\d{1,15})-(\d{0,15})$/.exec(exchange.request.headers.range ?? '') ?? [];
  const [start, last] = [Number(from), to ? Number(to) : Infinity];
  if (!(start <= last)) throw new HttpError(400, 'ask for one range, as bytes=FIRST-LAST.');
  const gone = new HttpError(410, 'this body is gone.');
  const body = await findBody(sources, name);
  if (!body) throw gone;
  try {
    const data = await body.read(start, last + 1, exchange.signal).catch((error: unknown) => {
      throw error instanceof HttpError && !body.failure ? error : gone;
    });
    if (data.length === 0)
      throw new HttpError(416, 'the range is past the end.', { 'content-range': `bytes */${body.bytes}` });
    const end = start + data.length;
    const headers = {
      'content-length': end - start,
      'content-range': `bytes ${start}-${end - 1}/${body.bytes < 0 ? '*' : body.bytes}`,
      'cache-control': 'no-store',
      ...(body.sha256 && { etag: `"${body.sha256}"` }),
    };
    await sendPart(206, headers, [data], exchange);
  } finally {
    body.release();
  }
}
