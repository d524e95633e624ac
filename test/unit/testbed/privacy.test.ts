// What one client's request must never do to another's answer, or leave in a name.
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { isContentName } from '../../../lib/testbed/names.js';
import { sha256 } from '../../testbed/lab.js';
import { upstreamLab } from './provider-lab.js';

const FRESH = { 'cache-control': 'max-age=100' };
const OLD = { 'last-modified': 'Wed, 01 Jan 2020 00:00:00 GMT' };

describe.each(['authorization', 'cookie', 'x-api-key', 'x-customer'])('an account chosen by %s', (header) => {
  /** It takes every condition as met, as one does whose validator is the same for all accounts. */
  const accounts =
    (given, state = { down: false }) =>
    ({ headers }, response) => {
      const unchanged = headers['if-none-match'] ?? headers['if-modified-since'];
      if (state.down) response.writeHead(503).end();
      else response.writeHead(unchanged ? 304 : 200, given).end(`of ${headers[header]}`);
    };

  test.each([
    {},
    OLD,
    { etag: '"1"' },
    { etag: '"1"', 'cache-control': 'no-cache' },
    { ...OLD, expires: '-1' },
  ])('with %j goes to nobody else: at once, later, stale or in an outage', async (given) => {
    const state = { down: false };
    const lab = await upstreamLab(accounts(given, state));
    const hashFor = async (who) => (await lab.get('account', { [header]: who })).sha256;
    expect(await Promise.all(['al', 'bo'].map(hashFor))).toEqual([sha256('of al'), sha256('of bo')]);
    expect(await hashFor('cy')).toBe(sha256('of cy'));
    expect(await lab.listed()).toEqual([]);
    state.down = true;
    expect((await lab.get('account', { 'cache-control': 'max-stale' })).status).toBe(503);
    state.down = false;
    expect((await lab.get('account')).sha256).toBe(sha256('of undefined'));
  });

  test("is not replaced by everyone's page, while that is fresh or in an outage", async () => {
    const state = { down: false };
    const lab = await upstreamLab(accounts(OLD, state));
    await lab.get('account');
    state.down = true;
    expect((await lab.get('account', { [header]: 'al' })).status).toBe(503);
  });

  test('with a lifetime is not confirmed for another client by its tag', async () => {
    const lab = await upstreamLab(accounts({ 'cache-control': 'max-age=1, must-revalidate', etag: '"1"' }));
    await lab.get('account', { [header]: 'al' });
    lab.clock.pass(2000);
    expect((await lab.get('account', { [header]: 'bo' })).sha256).toBe(sha256('of bo'));
  });

  test("is not confirmed by the date of everyone's page", async () => {
    const lab = await upstreamLab(accounts(OLD));
    await lab.get('account');
    expect((await lab.get('account', { [header]: 'al' })).sha256).toBe(sha256('of al'));
    expect((await lab.get('account')).sha256).toBe(sha256('of undefined'));
  });
});

test("a client with a cookie gets a cell's copy if the upstream confirms its tag", async () => {
  const lab = await upstreamLab(({ headers }, response) =>
    response.writeHead(headers['if-none-match'] ? 304 : 200, { ...OLD, etag: '"1"' }).end('logo'),
  );
  await lab.get('logo');
  expect(await lab.get('logo', { cookie: 'id=a' })).toMatchObject({ sha256: sha256('logo'), noStore: false });
  expect([lab.asked.length, await lab.listed()]).toEqual([2, ['logo']]);
});

test.each([
  [{ 'cache-control': 'private', vary: 'X-Tenant' }, 'a?q=hush', { 'x-tenant': 'hush' }],
  [{ 'cache-control': 'no-store', vary: 'Accept-Language' }, 'a', { 'accept-language': 'hush' }],
  [{ vary: 'X-Tenant' }, 'a?q=hush', {}],
  [{ 'cache-control': 'no-cache', etag: '"1"' }, 'a?q=hush', {}],
  [FRESH, 'a?n=1&token=hush', {}],
  [FRESH, 'a?X-Amz-Signature=hush', {}],
  [FRESH, 'a?s=hush0123456789abcdef', {}],
  [{ ...FRESH, vary: 'Referer' }, 'a', { referer: '/?hush' }],
  [{ 'cache-control': 'public, max-age=9', vary: 'X-Api-Key' }, 'a', { 'x-api-key': 'hush' }],
])('an answer with %j to %s with %j has no secret in its name', async (given, target, headers) => {
  const lab = await upstreamLab((_, response) => response.writeHead(200, given).end('x'));
  const { content, body } = await lab.get(target, headers);
  expect([content, isContentName(content)]).toEqual([expect.stringMatching(/^a[?#]~[\da-f]{16}/), true]);
  expect(content + Buffer.from(body.name, 'base64url')).not.toContain('hush');
  const other = JSON.parse(JSON.stringify([target, headers]).replaceAll('hush', 'else'));
  expect((await lab.get(...other)).content).not.toBe(content);
  // A new provider sends the upstream no digest for a query.
  expect([await (await lab.restarted()).catalogue.describe(content), lab.asked.length]).toEqual([
    undefined,
    2,
  ]);
});

describe('encodings', () => {
  const ENCODERS = { gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync, zstd: () => 'packed' };
  const always =
    (coding, status = 200) =>
    (_, response) => {
      const body = ENCODERS[coding]('plain');
      const headers = { ...FRESH, etag: '"1"', 'content-encoding': coding, 'content-length': body.length };
      response.writeHead(status, headers).end(body);
    };

  test.each([
    ['gzip', undefined],
    ['gzip', 'identity'],
    ['gzip', 'br, GZIP; q=0.0'],
    ['gzip', '*, gzip;q=0'],
    ['br', 'gzip'],
    ['deflate', ''],
  ])('an upstream that always sends %s is decoded for Accept-Encoding: %s', async (coding, accepted) => {
    const lab = await upstreamLab(always(coding));
    for (let turn = 0; turn < 2; turn++) {
      const packed = await lab.get('a', { 'accept-encoding': `${coding};q=0.5` });
      expect([packed.content, packed.sha256]).toEqual([
        `a#accept-encoding=${coding}`,
        sha256(ENCODERS[coding]('plain')),
      ]);
      const plain = await lab.get('a', accepted === undefined ? {} : { 'accept-encoding': accepted });
      expect(plain).toMatchObject({ content: 'a', sha256: sha256('plain'), headers: { etag: 'W/"1"' } });
      expect(plain.headers['content-encoding']).toBeUndefined();
    }
    expect(lab.asked).toHaveLength(2);
  });

  test('so is an error page, and what cannot be decoded is refused', async () => {
    const { status, headers, stream } = await (await upstreamLab(always('gzip', 404))).ask('a');
    expect([status, headers['content-length'], await text(stream)]).toEqual([404, undefined, 'plain']);
    await expect((await upstreamLab(always('zstd'))).get('a')).rejects.toMatchObject({ status: 406 });
  });

  test('the upstream is told that a gateway asks', async () => {
    const lab = await upstreamLab((_, response) => response.end());
    await lab.get('a');
    await lab.get('b', { via: '1.1 front' });
    expect(lab.asked.map(({ headers }) => headers.via)).toEqual(['1.1 cellhaul', '1.1 front, 1.1 cellhaul']);
  });
});
