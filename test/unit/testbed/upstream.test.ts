import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { BY_FIELDS, throttled } from '../../../lib/runtime/log.js';
import { isContentName } from '../../../lib/testbed/names.js';
import { Pages } from '../../../services/provider/testbed/pages.js';
import { entryHeaders } from '../../../services/provider/testbed/relay.js';
import { sha256 } from '../../testbed/lab.js';
import { LINGER_MS, upstreamLab } from './provider-lab.js';

const control = (value) => ({ 'cache-control': value });
const FRESH = control('max-age=100');
const BEARER = { authorization: 'Bearer a' };
const atEntry = (answer) => entryHeaders(answer, '/u/al/', new Pages().visit({ url: '/', headers: {} }));
const ago = (seconds) => new Date(Date.now() - seconds * 1000).toUTCString();
const OLD = { 'last-modified': ago(86_400) };
/** Each body is longer than the last. */
const counting = (headers) => (_, response, count) =>
  response.writeHead(200, { ...headers, 'content-length': count }).end('x'.repeat(count));

describe('what is stored, for whom and how long', () => {
  test.each([
    // The response's headers, both requests' headers, the seconds between them, and what becomes of the response.
    [FRESH, {}, 99, 'reused'],
    [FRESH, {}, 101, 'listed'],
    [{ ...FRESH, age: '60' }, {}, 41, 'listed'],
    [{ ...FRESH, date: ago(200) }, {}, 0, 'listed'],
    [control('max-age=100, s-maxage=5'), {}, 6, 'listed'],
    [control('max-age=0, s-maxage=100'), {}, 6, 'reused'],
    [control('max-age=100, must-revalidate'), {}, 6, 'reused'],
    [control('max-age=100, proxy-revalidate'), {}, 6, 'reused'],
    [control('no-cache'), {}, 0, 'listed'],
    [{ pragma: 'no-cache' }, {}, 0, 'listed'],
    [{ expires: ago(-1000) }, {}, 500, 'reused'],
    [{ expires: '0' }, {}, 0, 'listed'],
    [{ expires: '3000' }, {}, 0, 'listed'],
    [{ expires: '2999-01-01' }, {}, 0, 'listed'],
    [{}, {}, 0, 'listed'],
    [{}, control('max-stale'), 1, 'listed'],
    [{ etag: '"1"' }, {}, 0, 'listed'],
    [{ 'last-modified': '1' }, {}, 0, 'listed'],
    [OLD, {}, 59, 'reused'],
    [OLD, { 'user-agent': 'curl', accept: '*/*', 'sec-fetch-mode': 'cors' }, 59, 'reused'],
    [OLD, {}, 61, 'listed'],
    [{ 'last-modified': ago(100) }, {}, 30, 'listed'],
    [OLD, { cookie: 'id=a' }, 0, 'unshared'],
    [OLD, { 'x-customer': 'a' }, 0, 'unshared'],
    [control('max-age=0, must-revalidate'), BEARER, 0, 'unshared'],
    [control('max-age=100, no-cache'), { cookie: 'id=a' }, 0, 'unshared'],
    [FRESH, { cookie: 'id=a' }, 0, 'reused'],
    [FRESH, { 'x-api-key': 'a' }, 0, 'unshared'],
    [{ ...control('public, max-age=100'), vary: 'x-api-key' }, { 'x-api-key': 'a' }, 0, 'unshared'],
    [control('No-Store'), {}, 0, 'unshared'],
    [control('private, max-age=100'), {}, 0, 'unshared'],
    [{ ...FRESH, vary: 'accept, *' }, {}, 0, 'unshared'],
    [{ ...FRESH, vary: 'cookie' }, { cookie: 'id=a' }, 0, 'unshared'],
    [{ ...FRESH, 'set-cookie': 'id=a' }, {}, 0, 'unshared'],
    [FRESH, BEARER, 0, 'unshared'],
    [control('public, max-age=100'), BEARER, 0, 'reused'],
    [FRESH, control('no-store'), 0, 'unshared'],
    [FRESH, control('no-cache'), 0, 'listed'],
    [FRESH, { pragma: 'no-cache' }, 0, 'listed'],
    [FRESH, control('max-age=5'), 6, 'listed'],
    [FRESH, control('min-fresh=50'), 60, 'listed'],
    [FRESH, control('max-stale=50'), 120, 'reused'],
    [control('max-age=100, must-revalidate'), control('max-stale'), 120, 'listed'],
  ])('%j asked with %j after %i s is %s', async (headers, asking, seconds, fate) => {
    const lab = await upstreamLab(counting(headers));
    const first = await lab.get('a', asking);
    lab.clock.pass(seconds * 1000);
    const second = await lab.get('a', asking);
    expect(second.sha256).toBe(sha256(fate === 'reused' ? 'x' : 'xx'));
    expect([first.noStore, await lab.listed()]).toEqual(fate === 'unshared' ? [true, []] : [false, ['a']]);
  });

  test('a 304 renews the response and its headers, and Age counts from it', async () => {
    const lab = await upstreamLab(({ headers }, response) => {
      if (headers['if-none-match'] === '"1"') response.writeHead(304, { ...FRESH, 'x-new': 'yes' }).end();
      else response.writeHead(200, { ...control('max-age=9'), etag: '"1"', age: 5 }).end('first');
    });
    await lab.get('a', { 'if-none-match': '"1"', range: 'bytes=1-' });
    lab.clock.pass(5000);
    await lab.get('a');
    lab.clock.pass(50_000);
    expect(await lab.get('a')).toMatchObject({
      sha256: sha256('first'),
      headers: { age: '50', 'x-new': 'yes' },
    });
    expect(lab.asked.map(({ headers }) => headers.range)).toEqual([undefined, undefined]);
  });

  test('only-if-cached never reaches the upstream', async () => {
    const lab = await upstreamLab(counting(FRESH));
    await expect(lab.get('a', control('only-if-cached'))).rejects.toMatchObject({ status: 504 });
    await lab.get('a');
    expect((await lab.get('a', control('only-if-cached'))).sha256).toBe(sha256('x'));
  });

  test.each([
    [404, {}],
    [302, { location: 'b' }],
    [200, control('no-store')],
  ])('a content is no more listed after a %i with %j', async (status, headers) => {
    const lab = await upstreamLab((_, response, count) =>
      response
        .writeHead(count > 1 ? status : 200, count > 1 ? headers : control('no-cache'))
        .end('x'.repeat(count)),
    );
    await lab.get('a');
    await lab.get('a', BEARER);
    expect(await lab.listed()).toEqual(['a']);
    await lab.get('a');
    expect(await lab.listed()).toEqual([]);
  });

  test("a public response's cookie goes to its first client alone", async () => {
    const cookies = ['a=1; Domain=up.test; path=/media/vod; Secure', 'b=2; Path=/media'];
    const lab = await upstreamLab(counting({ ...control('public, max-age=9'), 'set-cookie': cookies }));
    const [first, second] = await Promise.all([lab.get('a'), lab.get('a')]);
    expect(atEntry(first)).toEqual({
      'set-cookie': ['a=1; Path=/u/al/vod; Secure', 'b=2; Path=/'],
    });
    expect([second.cookies, first.headers['set-cookie'], lab.asked.length]).toEqual([
      undefined,
      undefined,
      1,
    ]);
  });
});

test('each query, directory and variant has a name, from which a new provider can fetch it', async () => {
  const lab = await upstreamLab(({ url, headers }, response) =>
    response
      .writeHead(200, { ...FRESH, vary: 'Accept-Language' })
      .end(`${url} ${headers['accept-language']}`),
  );
  const requests = [
    ['a%20b'],
    ['a?n=1'],
    ['a?n=2'],
    [''],
    ['d/'],
    ['d/?n=1'],
    ['a', { 'accept-language': 'fr, en' }],
  ];
  const answers = [];
  for (const [target, headers] of requests) answers.push(await lab.get(target, headers));
  expect(await lab.listed()).toEqual([
    'a b',
    'a?n=1',
    'a?n=2',
    '?',
    'd/?',
    'd/?n=1',
    'a#accept-language=fr%2C+en',
  ]);
  const { catalogue } = await lab.restarted();
  for (const { content, sha256 } of answers)
    expect(await catalogue.describe(content)).toMatchObject({ sha256 });
  for (const target of ["a?p=/../'\\//", `a?${'long'.repeat(500)}`]) {
    expect(isContentName((await lab.get(target)).content)).toBe(true);
    expect(lab.asked.at(-1).url).toBe(`/media/${target}`);
  }
});

test('a redirect is passed on and never followed, and one inside the upstream stays in the testbed', async () => {
  const lab = await upstreamLab(({ headers }, response) =>
    response.writeHead(301, { location: headers.to }).end(),
  );
  const location = async (to) => {
    const answer = await lab.get('d/a', { to });
    return { ...answer.headers, ...atEntry(answer) }.location;
  };
  expect(await location('b?n=1#t')).toBe('/u/al/d/b?n=1#t');
  expect(await location(`${lab.url}/media/`)).toBe('/u/al/');
  expect(await location('../../private')).toBe(`${lab.url}/private`);
  expect(await location('/media-2/a')).toBe(`${lab.url}/media-2/a`);
  expect(lab.asked.map(({ url }) => url)).toEqual(Array(4).fill('/media/d/a'));
});

describe('a failing upstream', () => {
  test.each([
    ['max-age=1', 'error', 200],
    ['max-age=1', 'silence', 200],
    ['max-age=1, stale-if-error=2', 'error', 503],
    ['max-age=1, must-revalidate', 'error', 503],
    ['max-age=1, must-revalidate', 'silence', 504],
    ['s-maxage=1', 'silence', 504],
  ])('after %s, its %s gives %i', async (rules, failure, status) => {
    const lab = await upstreamLab((_, response, count) => {
      if (count === 1) response.writeHead(200, control(rules)).end('first');
      else if (failure === 'error') response.writeHead(503).end();
      else response.destroy();
    });
    await lab.get('a');
    lab.clock.pass(5000);
    expect(await lab.get('a').catch((error) => error)).toMatchObject({ status });
    expect(lab.warnings).toHaveLength(1);
  });

  test('each distinct failure is logged once, without its query', async () => {
    const lab = await upstreamLab(({ url }, response) => response.writeHead(Number(/\d+/.exec(url))).end());
    for (const target of ['500?key=secret', '403', '500', '404']) await lab.get(target);
    const lines = [];
    const write = throttled((fields) => lines.push(fields), lab.clock, BY_FIELDS);
    for (const fields of lab.warnings) write(fields, 'failed');
    expect(lines).toEqual([
      { path: '/500', cause: 'it answered 500' },
      { path: '/403', cause: 'it answered 403' },
    ]);
  });
});

describe('a body that is arriving', () => {
  /** Sends "head", and the rest when the test says. */
  async function holding(headers) {
    const responses = [];
    const lab = await upstreamLab((_, response) => {
      responses.push(response);
      response.writeHead(200, headers).write('head');
    });
    const part = ({ body }, span, from = lab) => from.read(`/body/${body.name}`, { range: `bytes=${span}` });
    return { lab, responses, part };
  }

  test('is served by ranges before the upstream has sent the rest', async () => {
    const { lab, responses, part } = await holding(FRESH);
    const offer = await lab.ask('a');
    expect([offer.body.version, await lab.listed()]).toEqual([{ id: 'a', bytes: -1, sha256: '' }, []]);
    expect(await part(offer, '0-99')).toEqual({ status: 206, range: 'bytes 0-3/*', text: 'head' });
    const [rest, beyond] = [part(offer, '4-99'), part(offer, '8-99')];
    responses[0].end('tail');
    expect([await rest, await beyond]).toMatchObject([{ text: 'tail' }, { status: 416, range: 'bytes */8' }]);
    expect(await lab.listed()).toEqual(['a']);
  });

  test.each([
    ['max-age=9', 1],
    ['private', 3],
  ])('with %s, three requests at once make %i fetches', async (rules, fetches) => {
    const { lab } = await holding(control(rules));
    const offers = await Promise.all([lab.ask('a'), lab.ask('a'), lab.ask('a')]);
    expect([lab.asked.length, new Set(offers.map(({ body }) => body.name)).size]).toEqual([fetches, fetches]);
  });

  test('that breaks off is logged, and never served or stored as whole', async () => {
    const { lab, responses, part } = await holding(FRESH);
    const offer = await lab.ask('a');
    await part(offer, '0-3');
    responses[0].destroy();
    expect(await part(offer, '4-9')).toMatchObject({ status: 410 });
    expect([await lab.listed(), lab.warnings]).toEqual([
      [],
      [{ path: '/a', cause: 'its body was lost: aborted' }],
    ]);
  });

  test('is given up when nobody reads it', async () => {
    const { lab, responses } = await holding(FRESH);
    (await lab.ask('a')).body.release();
    lab.clock.pass(LINGER_MS);
    await once(responses[0], 'close');
    expect(lab.warnings).toEqual([]);
  });

  test.each([
    ['"1"', '"1"', 206],
    ['"1"', '"2"', 410],
    ['W/"1"', 'W/"1"', 410],
  ])('with the tag %s, and %s after a restart, is answered %i', async (before, after, status) => {
    const headers = { ...FRESH, 'content-length': 8, etag: before };
    const { lab, part } = await holding(headers);
    const offer = await lab.ask('a');
    headers.etag = after;
    expect(await part(offer, '2-3', await lab.restarted())).toMatchObject({ status });
  });

  test('is not listed if it was purged meanwhile', async () => {
    const { lab, responses } = await holding(FRESH);
    const { body } = await lab.ask('a');
    lab.catalogue.purge((id) => id === 'a');
    responses[0].end();
    await body.whole;
    expect(await lab.listed()).toEqual([]);
  });
});

test('a replaced version stays for as long as it is being read, by its name and by its hash', async () => {
  const lab = await upstreamLab(counting(control('no-cache')));
  const { body } = await lab.get('live.m3u8');
  await lab.get('live.m3u8');
  const readBoth = async () => [
    (await lab.read(`/body/${body.name}`, { range: 'bytes=0-' })).status,
    (await lab.read('/origin/live.m3u8', { 'if-match': `"${sha256('x')}"` })).status,
  ];
  for (let turn = 0; turn < 2; turn++) {
    lab.clock.pass(LINGER_MS - 1);
    expect(await readBoth()).toEqual([206, 200]);
  }
  lab.clock.pass(LINGER_MS);
  expect(await readBoth()).toEqual([410, 412]);
});

test('copies stay within their room, and one that was dropped is confirmed and fetched again', async () => {
  const bodies = { '/media/a': 'first', '/media/b': 'other', '/media/big': 'x'.repeat(20) };
  const statuses = [];
  const lab = await upstreamLab(({ url, headers }, response) => {
    statuses.push(headers['if-none-match'] ? 304 : 200);
    response.writeHead(statuses.at(-1), { ...FRESH, etag: '"1"' }).end(bodies[url]);
  }, 8);
  for (const id of ['a', 'b']) await lab.get(id);
  expect((await lab.get('a')).sha256).toBe(sha256('first'));
  expect((await lab.read('/origin/a', { 'if-match': `"${sha256('first')}"` })).text).toBe('first');
  expect(statuses).toEqual([200, 200, 304, 200]);
  await expect(lab.get('big')).rejects.toThrow();
  await vi.waitFor(() => expect(lab.warnings.at(-1).cause).toContain('spoolBytes'));
});
