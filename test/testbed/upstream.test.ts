// An upstream that is slow, or changes, behind real daemons.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WAITING } from '../../dist/lib/testbed/channels.js';
import { Sandbox } from '../support/sandbox.js';
import { fetchAll, httpServer, open, sha256, startLab } from './lab.js';

const DATA = randomBytes(1_500_000);
const FIRST_BYTES = 50_000;
const box = new Sandbox();
/** The upstream's handlers, by path. */
const site = {};
/** What the entry has told the cells. */
const heard = [];
let lab;

beforeAll(async () => {
  const upstream = await httpServer(box, ({ url, headers }, response) => site[url](response, headers));
  lab = await startLab(box, {
    cells: { grid: { rows: 1, columns: 1 }, backhaulMbps: 20 },
    testbed: { upstream },
  });
  lab.messenger.listenOn(WAITING, 'all', (waiting) => heard.push(JSON.stringify(waiting)));
});
afterAll(() => box.close());

/** Returns the responses, each of which has sent only its first bytes. */
function holdBack(path, headers) {
  const responses = [];
  site[path] = (response) => {
    responses.push(response);
    response.writeHead(200, headers).write(DATA.subarray(0, FIRST_BYTES));
  };
  return responses;
}

const outcome = async (download) => [await download.done, sha256(download.body())];

test.each([
  ['stated', { 'content-length': DATA.length }],
  ['unknown', {}],
])(
  'clients get the first bytes of a body of %s length while the rest is held back',
  async (name, headers) => {
    const responses = holdBack(`/${name}`, { ...headers, 'cache-control': 'max-age=600' });
    const downloads = await Promise.all(['alice', 'bob'].map((user) => open(lab.url(user, name))));
    await lab.waitFor('both have the first bytes', () => downloads.every(({ bytes }) => bytes > 0));
    expect(responses).toHaveLength(1);
    responses[0].end(DATA.subarray(FIRST_BYTES));
    for (const download of downloads) expect(await outcome(download)).toEqual([true, sha256(DATA)]);
  },
);

test('a body that breaks off never looks whole, and the log says so', async () => {
  const responses = holdBack('/broken', {});
  const download = await open(lab.url('alice', 'broken'));
  responses[0].destroy();
  expect(await download.done).toBe(false);
  await lab.waitFor('it is logged', () => lab.logs.some((line) => /\/broken.*its body was lost/.test(line)));
});

test('a playlist that changes at every request always arrives whole', async () => {
  const versions = [];
  site['/live.m3u8'] = (response) => {
    versions.push(`#EXTM3U\n${`${versions.length}.ts\n`.repeat(100 + versions.length)}`);
    response.writeHead(200, { 'cache-control': 'no-cache' }).end(versions.at(-1));
  };
  const users = ['alice', 'bob', 'carol', 'dave'];
  const downloads = await Promise.all(
    [...users, ...users].map((user) => fetchAll(lab.url(user, 'live.m3u8'))),
  );
  expect(downloads.map(({ whole }) => whole)).not.toContain(false);
  for (const download of downloads) expect(versions).toContain(`${download.body()}`);
});

test('cookies reach neither NATS nor a log', async () => {
  site['/session'] = (response) => response.writeHead(200, { 'set-cookie': 'id=new-secret' }).end('hello');
  const download = await fetchAll(lab.url('alice', 'session'), { headers: { cookie: 'id=old-secret' } });
  expect(`${download.body()}`).toBe('hello');
  await lab.waitFor('the ticket is heard', () => heard.join().includes('"target":"session"'));
  expect([...heard, ...lab.logs].join()).not.toContain('-secret');
});

test("one API key's answer goes to no other client, and its secrets into no record", async () => {
  site['/account?q=query-hush'] = (response, { 'x-api-key': key = 'nobody' }) => response.end(`of ${key}`);
  site['/varied?q=query-hush'] = (response) =>
    response.writeHead(200, { 'cache-control': 'private, no-store', vary: 'X-Api-Key' }).end('mine');
  const ask = async (path, key) =>
    `${(await fetchAll(lab.url('alice', `${path}?q=query-hush`), { headers: key && { 'x-api-key': key } })).body()}`;
  expect([await ask('account', 'al'), await ask('account', 'bo'), await ask('account')]).toEqual([
    'of al',
    'of bo',
    'of nobody',
  ]);
  expect(await ask('varied', 'key-hush')).toBe('mine');
  // The access log, the console and recordings are made from outcomes.
  await lab.waitFor('it is reported', () => JSON.stringify(lab.outcomes).includes('"varied?'));
  expect(JSON.stringify([lab.outcomes, lab.logs])).not.toContain('-hush');
});

test('a download of a body that is arriving outlasts a restart of the provider', async () => {
  const headers = { etag: '"1"', 'content-length': DATA.length };
  holdBack('/film', headers);
  const download = await open(lab.url('alice', 'film'));
  await lab.part('provider-0').stop('SIGKILL');
  site['/film'] = (response) => response.writeHead(200, headers).end(DATA);
  lab.part('provider-0').start();
  expect(await outcome(download)).toEqual([true, sha256(DATA)]);
});

test('with no validator, it does so once the provider has had the whole body', async () => {
  const rest = randomBytes(10_000_000);
  const hash = sha256(Buffer.concat([DATA.subarray(0, FIRST_BYTES), rest]));
  const responses = holdBack('/bare', { 'cache-control': 'max-age=600' });
  const download = await open(lab.url('alice', 'bare'));
  responses[0].end(rest);
  await fetch(`${lab.entry()}/origin/bare`, { method: 'HEAD' });
  const wholeMs = performance.now();
  // A prefetch, which reads /origin/, tells the download nothing.
  const readsOn = ({ path, atMs }) => path.startsWith('/body/') && atMs > wholeMs;
  await lab.waitFor('the cell reads on', () => lab.originReads.some(readsOn));
  await lab.part('provider-0').stop('SIGKILL');
  site['/bare'] = (response) => response.end(Buffer.concat([DATA.subarray(0, FIRST_BYTES), rest]));
  lab.part('provider-0').start();
  expect(await outcome(download)).toEqual([true, hash]);
});
