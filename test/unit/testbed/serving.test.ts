// A cell's HTTP side, between real clients and an origin that the test plays.
import { randomBytes, randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wire } from '../../../lib/protocol/messages.js';
import { wallClock as clock } from '../../../lib/runtime/clock.js';
import { withoutPage } from '../../../lib/testbed/cors.js';
import { serveClients } from '../../../lib/testbed/server.js';
import { Backhaul } from '../../../services/agent/testbed/backhaul.js';
import { Clients } from '../../../services/agent/testbed/clients.js';
import { ContentStore } from '../../../services/agent/testbed/content-store.js';
import { DiskCache } from '../../../services/agent/testbed/disk-cache.js';
import { IntakeMeter } from '../../../services/agent/testbed/intake-meter.js';
import { Ledger } from '../../../services/agent/testbed/ledger.js';
import { OriginClient } from '../../../services/agent/testbed/origin-client.js';
import { SharedMisses } from '../../../services/agent/testbed/shared-misses.js';
import { Tickets } from '../../../services/agent/testbed/tickets.js';
import { sandbox, until } from '../../support/sandbox.js';
import { httpServer, sha256 } from '../../testbed/lab.js';

const DATA = randomBytes(200_000);
const WHOLE = { content: 'a.bin', target: 'a.bin', bytes: DATA.length, sha256: sha256(DATA), body: 'b' };
const ARRIVING = { sha256: '', bytes: -1 };
const KEY = randomBytes(32);
const PAGE = 'http://page.test';
const SLOT_MS = 10;

const listed = (headers) =>
  Object.entries(headers).flatMap(([name, values]) => [values].flat().map((value) => ({ name, value })));

/** The origin has `state.arrived` bytes of DATA, or refuses with `state.status`. Each user gets `state.mbps`. */
async function cell({ roomBytes = Infinity, ...initial } = {}) {
  const box = sandbox();
  const state = { arrived: DATA.length, status: undefined, mbps: {}, ...initial };
  const entry = await httpServer(box, async ({ url, headers }, response) => {
    const [start, last] = headers.range.match(/\d+/g).map(Number);
    const whole = () => state.arrived === DATA.length;
    await until('bytes arrive', () => state.status || whole() || state.arrived > start);
    const status = state.status ?? (state.restarted && url.startsWith('/body/') ? 410 : undefined);
    if (status) return response.writeHead(status).end();
    if (start >= DATA.length) return response.writeHead(416, { 'content-range': `bytes */${start}` }).end();
    const part = DATA.subarray(start, Math.min(last + 1, state.arrived));
    const range = `bytes ${start}-${start + part.length - 1}/${whole() ? DATA.length : '*'}`;
    response.writeHead(206, { 'content-range': range, 'content-length': part.length }).end(part);
  });
  const [folder, warn] = [join(box.folder, 'contents'), () => {}];
  const cache = new DiskCache(
    { cacheItems: 2 },
    new ContentStore(folder, new AbortController().signal),
    warn,
  );
  await cache.restore();
  cache.follow({ version: 1, policy: 'lru' }, []);
  const origin = box.own(new OriginClient('sbs-0', new Backhaul(clock), entry));
  const [tickets, ledger] = [new Tickets(clock), new Ledger(clock)];
  const misses = new SharedMisses({ origin, folder, roomBytes, warn });
  const clients = box.own(
    new Clients({
      ...{ cache, origin, misses, tickets, clock, warn, inform: warn, changed() {} },
      ...{ cell: 'sbs-0', ledger, meter: new IntakeMeter(clock), stalledMs: state.stalledMs ?? 60_000 },
    }),
  );
  const { port } = box.own(
    await serveClients(
      { host: '127.0.0.1', port: 0 },
      (exchange) => clients.answer(exchange),
      warn,
      (exchange) => clients.preflight(exchange),
    ),
  );
  const slots = setInterval(() => {
    const grant = ([user, [{ hit }]]) => ({ user, hit, mbps: state.mbps[user] ?? 40 });
    clients.pace([...clients.downloading()].map(grant), SLOT_MS);
  }, SLOT_MS);
  box.own({ close: () => clearInterval(slots) });

  const announce = (...waiting) =>
    tickets.onWaiting(
      wire.Waiting.decode(
        wire.Waiting.encode({ url: entry, epoch: 1, pageKey: KEY, tickets: waiting }).finish(),
      ),
    );
  announce();
  const ask = (path, options) => fetch(`http://127.0.0.1:${port}${path}`, { redirect: 'manual', ...options });
  function get(fields = {}, headers = {}, options = {}) {
    const ticket = { id: randomUUID(), user: 'alice', ...WHOLE, ...fields };
    announce(ticket);
    tickets.grant(new Set([ticket.user]));
    const target = fields.path ?? ticket.target;
    return ask(`/u/${ticket.user}/${target}${target.includes('?') ? '&' : '?'}ticket=${ticket.id}`, {
      headers,
      ...options,
    });
  }
  return { ledger, state, entry, folder, cache, origin, clients, ask, get };
}

const hashOf = async (response) => sha256(Buffer.from(await response.arrayBuffer()));

test("the origin's headers are sent on a miss and on a hit, and its validator is honoured", async () => {
  const { cache, get } = await cell();
  const given = { 'content-type': 'a/b', etag: '"v1"', 'cache-control': 'max-age=9', link: ['<a>', '<b>'] };
  const ticket = { headers: listed(given) };
  for (const outcome of ['MISS', 'HIT']) {
    const response = await get(ticket);
    const headers = Object.fromEntries(response.headers);
    expect(headers).toMatchObject({ ...given, link: '<a>, <b>', 'x-cache': outcome });
    expect(headers).not.toHaveProperty('x-content-type-options');
    expect(await hashOf(response)).toBe(WHOLE.sha256);
    await until('it is kept', () => cache.has('a.bin'));
  }
  expect((await get(ticket, { 'if-none-match': '"v1"' })).status).toBe(304);
});

test('a ticket for the root is good for the root alone, and the SHA-256 is the tag if it has none', async () => {
  const { get } = await cell();
  const root = { content: '?', target: '' };
  expect((await get({ ...root, path: '%3F' })).status).toBe(302);
  const response = await get(root);
  expect([response.headers.get('etag'), await hashOf(response)]).toEqual([`"${WHOLE.sha256}"`, WHOLE.sha256]);
});

test('a body of unknown length is passed on as it arrives, and then kept', async () => {
  const { state, cache, get } = await cell({ arrived: 10 });
  const response = await get(ARRIVING);
  expect([response.status, response.headers.get('content-length')]).toEqual([200, null]);
  const pieces = [];
  for await (const piece of response.body) {
    pieces.push(piece);
    state.arrived = DATA.length;
  }
  expect([pieces[0].length <= 10, sha256(Buffer.concat(pieces))]).toEqual([true, WHOLE.sha256]);
  await until('it is kept', () => cache.holds({ id: 'a.bin', sha256: WHOLE.sha256 }));
});

test('a body that breaks off never looks whole', async () => {
  const { state, get } = await cell({ arrived: 10 });
  const response = await get(ARRIVING);
  state.status = 410;
  await expect(response.arrayBuffer()).rejects.toThrow();
});

test('a download goes on by name once the provider has lost its body', async () => {
  const { get } = await cell({ restarted: true });
  expect(await hashOf(await get())).toBe(WHOLE.sha256);
});

test.each([
  [412, 302],
  [410, 302],
  [403, 502],
  [500, 503],
])('when the origin answers %i, the client gets %i and no success header', async (status, expected) => {
  const { get } = await cell({ status, stalledMs: status === 500 ? 100 : undefined });
  expect((await get()).status).toBe(expected);
});

test('what may not be stored is neither kept, shared nor served from the cache', async () => {
  const { state, cache, origin, folder, get } = await cell({ mbps: { bob: 0.1 } });
  const slow = await get({ noStore: true, user: 'bob' });
  await hashOf(await get({ noStore: true }));
  state.mbps = {};
  await hashOf(slow);
  expect([origin.receivedBytes, readdirSync(folder)]).toEqual([2 * DATA.length, []]);
  await hashOf(await get());
  await until('the storable one is kept', () => cache.has('a.bin'));
  expect((await get({ noStore: true })).headers.get('x-cache')).toBe('MISS');
});

test.each([
  ['whole', {}],
  ['arriving', ARRIVING],
])('simultaneous misses for a %s body cross the backhaul once, each at its own rate', async (_, fields) => {
  const { state, cache, origin, clients, get } = await cell({ mbps: { slow: 0.01 } });
  cache.follow({ version: 2, policy: 'priced' }, []);
  const slow = await get({ ...fields, user: 'slow' });
  const others = await Promise.all(['a', 'b'].map((user) => get({ ...fields, user }).then(hashOf)));
  const part = await get({ user: 'c' }, { range: 'bytes=1000-1999' });
  expect(await hashOf(part)).toBe(sha256(DATA.subarray(1000, 2000)));
  expect(clients.takeTraffic().users.find(({ user }) => user === 'slow').bytes).toBeLessThan(DATA.length / 2);
  state.mbps = {};
  expect([...others, await hashOf(slow)]).toEqual(Array(3).fill(WHOLE.sha256));
  await until('all have ended', () => [...clients.downloading()].length === 0);
  expect([origin.receivedBytes, clients.takeTraffic().missBytes]).toEqual([
    DATA.length,
    3 * DATA.length + 1000,
  ]);
});

test('a shared miss outlives the client that began it, and past its room is fetched again', async () => {
  const { state, cache, origin, clients, get } = await cell({ roomBytes: 50_000, mbps: { a: 0.1, b: 0.01 } });
  cache.follow({ version: 2, policy: 'priced' }, []);
  const [first, slow] = [await get({ user: 'a' }), await get({ user: 'b' })];
  await first.body.cancel();
  await until('the first has left', () => [...clients.downloading()].length === 1);
  expect(await hashOf(await get({ user: 'c' }))).toBe(WHOLE.sha256);
  state.mbps = {};
  expect(await hashOf(slow)).toBe(WHOLE.sha256);
  expect(origin.receivedBytes).toBeGreaterThanOrEqual(2 * DATA.length - 50_000);
});

test.each([
  ['a.ts?n=1&b=%26', 'a.ts?n=1&b=%26'],
  ['dir/?ticket=mine', 'dir/?ticket=mine'],
  [`a.ts?n=1&ticket=${randomUUID()}`, 'a.ts?n=1'],
  [`?ticket=${randomUUID()}`, ''],
])('%s goes back to the entry as %s', async (target, kept) => {
  const { entry, ask } = await cell();
  expect((await ask(`/u/alice/${target}`)).headers.get('location')).toBe(`${entry}/u/alice/${kept}`);
});

test('a ticket is for its own target only', async () => {
  const { get } = await cell();
  expect((await get({ target: 'a.bin?n=1', path: 'a.bin?n=2' })).status).toBe(302);
});

test("a page's request is let through to the entry, with the page's origin signed", async () => {
  const { entry, ask } = await cell();
  const asking = { 'access-control-request-method': 'GET', 'access-control-request-headers': 'range' };
  const preflight = await ask('/u/alice/a', { method: 'OPTIONS', headers: { origin: PAGE, ...asking } });
  expect([preflight.status, preflight.headers.get('access-control-allow-headers')]).toEqual([204, 'range']);
  const { headers } = await ask('/u/alice/a?n=1', { headers: { origin: PAGE } });
  expect(headers.get('access-control-allow-origin')).toBe(PAGE);
  expect(withoutPage(headers.get('location'), KEY)).toEqual({ url: `${entry}/u/alice/a?n=1`, page: PAGE });
  expect(withoutPage(headers.get('location'), randomBytes(32)).page).toBeUndefined();
});

test.each([
  [PAGE, 'null', 'null'],
  [PAGE, PAGE, PAGE],
  ['*', 'null', '*'],
  [undefined, 'null', null],
])(
  'a ticket that allows %s answers Origin %s with %s, on an error too',
  async (allowed, origin, expected) => {
    const { get } = await cell();
    const ticket = { headers: listed({ 'access-control-allow-origin': allowed ?? [] }) };
    for (const [range, status] of [
      ['bytes=0-0', 206],
      ['bytes=999999-', 416],
    ]) {
      const response = await get(ticket, { origin, range });
      expect([response.status, response.headers.get('access-control-allow-origin')]).toEqual([
        status,
        expected,
      ]);
    }
  },
);

test('a miss that proves worth keeping only while it downloads is kept at its end', async () => {
  const { cache, get, state, origin } = await cell({ mbps: { alice: 1 } });
  cache.follow({ version: 2, policy: 'qlru-delta' }, []);
  const response = await get();
  const version = { id: WHOLE.content, bytes: DATA.length, sha256: sha256(DATA) };
  expect(cache.drafts.has(version.id)).toBe(false);
  cache.hear(Array(5000).fill({ content: version.id, version, served: false, gain: 2 }));
  state.mbps = {};
  expect(await hashOf(response)).toBe(version.sha256);
  await until('it is kept', () => cache.holds(version));
  expect(origin.receivedBytes).toBe(DATA.length);
});

test('every answer to a ticket leaves one record', async () => {
  const { ledger, state, get } = await cell();
  const records = [];
  const recorded = async (answer) => {
    await answer.then((response) => response.arrayBuffer()).catch(() => {});
    const [{ method, status, bytes, complete }, ...others] = await until('it is recorded', () => {
      const taken = ledger.take();
      return taken.length > 0 && taken;
    });
    records.push([method, status, bytes, complete].join(' '), ...others);
  };
  await recorded(get({}, { range: 'bytes=999999-' }));
  await recorded(get({}, { 'if-match': '"other"' }));
  await recorded(get({}, { 'if-none-match': `"${WHOLE.sha256}"` }));
  await recorded(get({}, {}, { method: 'HEAD' }));
  await recorded(get({}, { range: 'bytes=0-9' }));
  state.arrived = 0;
  const leaving = new AbortController();
  const left = recorded(get({}, {}, { signal: leaving.signal }));
  await until('the cell has the request', () => ledger.inProgress().length > 0);
  leaving.abort();
  await left;
  state.status = 403;
  await recorded(get());
  expect(records).toEqual([
    'GET 416 0 false',
    'GET 412 0 false',
    'GET 304 0 true',
    'HEAD 200 0 true',
    'GET 206 10 true',
    'GET 499 0 false',
    'GET 502 0 false',
  ]);
});
