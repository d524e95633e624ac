import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WAITING } from '../../dist/lib/testbed/channels.js';
import { Sandbox } from '../support/harness.js';
import { fetchAll, open, put, sha256, startLab } from './lab.js';

const box = new Sandbox();
const content = (name) => join(box.folder, 'content', name);
const run = async (program, ...args) => box.finish(box.spawn(program, args));
/** The id of each request that has waited at the entry. */
const requests = new Set();
let lab, files;

beforeAll(async () => {
  files = {
    'a.bin': put(content('a.bin'), 600_000),
    'b empty': put(content('b empty'), 0),
    'z/ü #%?.bin': put(content('z/ü #%?.bin'), 700_001),
  };
  put(content('video/.keep'), '');
  const source = ['-f', 'lavfi', '-i', 'testsrc=duration=4:size=160x120:rate=10', '-g', '10'];
  const hls = ['-f', 'hls', '-hls_time', '1', '-hls_playlist_type', 'vod', content('video/index.m3u8')];
  expect(await run('ffmpeg', '-loglevel', 'error', ...source, ...hls)).toMatchObject({ code: 0 });
  lab = await startLab(box, {
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 2, backhaulMbps: 20 },
    users: { count: 10 },
    testbed: { refreshMs: 86_400_000 },
  });
  lab.messenger.listenOn(WAITING, 'all', ({ tickets }) => {
    for (const { id } of tickets) requests.add(id);
  });
  await lab.waitFor('the caches are full', () =>
    ['sbs-0', 'sbs-1'].every((cell) => lab.held(cell).length === 2),
  );
});
afterAll(() => box.close());

test('the provider prints the entry address', async () => {
  const line = await lab.waitFor('it is printed', () =>
    lab.logs.find((one) => one.startsWith('Testbed entry')),
  );
  expect(line).toBe(`Testbed entry: ${lab.entry()}/u/USER/CONTENT\n`);
});

test.each([
  ['a.bin', 'HIT'],
  ['b empty', 'HIT'],
  ['z/ü #%?.bin', 'MISS'],
])('curl fetches %s with a matching checksum, as a %s', async (name, cache) => {
  const out = join(box.folder, 'out');
  const url = lab.url('alice', name.split('/').map(encodeURIComponent).join('/'));
  const readsBefore = lab.originReads.length;
  const { code, stdout } = await run('curl', '-fsSL', '--noproxy', '*', '-D', '-', '-o', out, url);
  expect(code).toBe(0);
  expect(stdout).toContain(`x-cache: ${cache}`);
  expect(sha256(readFileSync(out))).toBe(sha256(files[name]));
  const originBytes = lab.originReads.slice(readsBefore).reduce((sum, { bytes }) => sum + bytes, 0);
  expect(originBytes).toBe(cache === 'HIT' ? 0 : files[name].length);
});

test('ffmpeg reads an HLS stream, and every segment counts for its user', async () => {
  const frames = (input) => run('ffmpeg', '-loglevel', 'error', '-i', input, '-f', 'framemd5', '-');
  const [direct, through] = [
    await frames(content('video/index.m3u8')),
    await frames(lab.url('viewer', 'video/index.m3u8')),
  ];
  expect(through).toMatchObject({ code: 0, stdout: direct.stdout });
  expect(through.stdout.match(/^0,/gm)).toHaveLength(40);
  const granted = lab.outcomes
    .flatMap(({ users }) => users)
    .filter(({ content }) => content.startsWith('video/'));
  expect(new Set(granted.map(({ user }) => user))).toEqual(new Set(['viewer']));
});

test('HEAD and ranges work for hits and misses, several at once, and the counters add up', async () => {
  const cases = Object.entries({ 'a.bin': 'a.bin', 'z/ü #%?.bin': 'z/%C3%BC%20%23%25%3F.bin' }).map(
    async ([name, path]) => {
      const [url, data] = [lab.url('ranger', path), files[name]];
      const [head, middle, tail, past] = await Promise.all([
        fetchAll(url, { method: 'HEAD' }),
        ...['262000-300000', '-10', '9999999-'].map((span) =>
          fetchAll(url, { headers: { range: `bytes=${span}` } }),
        ),
      ]);
      expect(head.headers).toMatchObject({ 'content-length': `${data.length}`, etag: `"${sha256(data)}"` });
      expect(middle).toMatchObject({ status: 206, sha256: sha256(data.subarray(262_000, 300_001)) });
      expect(tail).toMatchObject({ status: 206, sha256: sha256(data.subarray(-10)) });
      expect(past.status).toBe(416);
    },
  );
  await Promise.all(cases);
  const counted = () =>
    lab.outcomes
      .flatMap(({ traffic }) => traffic.users)
      .reduce((sum, { user, bytes }) => sum + (user === 'ranger' ? bytes : 0), 0);
  await lab.waitFor('the bytes are counted', () => counted() >= 2 * 38_011);
  expect(counted()).toBe(2 * 38_011);
});

test('no name reaches outside the content folder', async () => {
  const secret = box.file('secret.txt', 'secret');
  put(content('.hidden'), 'secret');
  symlinkSync(secret, content('link'));
  symlinkSync(box.folder, content('outside'));
  symlinkSync(content('.hidden'), content('unhidden'));
  symlinkSync(content('a.bin'), content('inside'));
  // Given as a path, since a URL would lose its dots before it is sent.
  const status = (path) =>
    new Promise((resolve) => get(lab.entry(), { path }, (r) => resolve(r.resume().statusCode)));
  const names = [
    '../secret.txt',
    '%2e%2e/secret.txt',
    '..%2fsecret.txt',
    '..%5csecret.txt',
    '%252e%252e/secret.txt',
    secret,
    'a.bin%00',
    'link',
    'outside/secret.txt',
    '.hidden',
    'unhidden',
    'video',
  ];
  for (const prefix of ['/origin/', '/u/eve/'])
    for (const name of names) expect(await status(prefix + name), name).toBe(404);
  expect(await status('/origin/%zz')).toBe(400);
  expect(await status('/origin/inside')).toBe(200);
});

test('a changed file is never served stale, and a replan caches what was asked for', async () => {
  const changed = put(content('a.bin'), 600_000);
  expect(await fetchAll(lab.url('alice', 'a.bin'))).toMatchObject({
    sha256: sha256(changed),
    headers: { 'x-cache': 'MISS' },
  });
  const wanted = put(content('zz.bin'), 100_000);
  // More requests than the tests above made for any content.
  await Promise.all(Array.from({ length: 10 }, (_, user) => fetchAll(lab.url(`ue-${user}`, 'zz.bin'))));
  await lab.waitFor('all are learnt', () => lab.directory.live('provider')[0]?.requests >= requests.size);
  await lab.replan('global-popularity');
  await lab.waitFor('it is cached', () =>
    ['sbs-0', 'sbs-1'].every((cell) => lab.held(cell).includes('zz.bin')),
  );
  expect(await fetchAll(lab.url('ue-0', 'zz.bin'))).toMatchObject({
    sha256: sha256(wanted),
    headers: { 'x-cache': 'HIT' },
  });
});

test('a file that is rewritten during a miss arrives whole, as it was', async () => {
  const data = put(content('moving.bin'), 3_000_000);
  const download = await open(lab.url('alice', 'moving.bin'));
  writeFileSync(content('moving.bin'), Buffer.alloc(data.length));
  expect(download.bytes).toBeLessThan(data.length);
  expect([await download.done, sha256(download.body())]).toEqual([true, sha256(data)]);
});

test('with no scheduler, downloads go on and new ones start', async () => {
  const data = put(content('late.bin'), 2_000_000);
  const running = await open(lab.url('alice', 'late.bin'));
  await lab.part('scheduler-zone-0-0').stop('SIGKILL');
  await lab.nextOutcome('fallback', 'sbs-0', ({ fallback }) => fallback);
  expect(await fetchAll(lab.url('bob', 'late.bin'))).toMatchObject({ sha256: sha256(data) });
  await running.done;
  expect(sha256(running.body())).toBe(sha256(data));
  expect(lab.result().violations).toBe(0);
});
