import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { serving } from '../browser/consoles.js';
import { sandbox, until } from '../support/sandbox.js';
import { fetchAll, httpServer, open, put, startLab } from './lab.js';

const ONE_CELL = { grid: { rows: 1, columns: 1 }, backhaulMbps: 20 };

test('behind a slow upstream, the summary, its recording and the console give what the client got', async () => {
  const box = sandbox();
  const upstream = await httpServer(box, async (_, response) => {
    response.writeHead(200, { 'content-length': 40_000, 'cache-control': 'max-age=600' });
    for (let piece = 0; piece < 32; piece++) await delay(100, response.write(Buffer.alloc(1250)));
    response.end();
  });
  const scenario = box.file('lab.json', {
    ...{ slotMs: 400, cells: ONE_CELL, radio: { preset: 'lte' }, users: { count: 2 } },
    testbed: { upstream, port: 0 },
  });
  const up = box.start(['up', scenario, '--json', '--record', 'run.rec']);
  const printed = (pattern) => until(`${pattern} is printed`, () => pattern.exec(up.stdout + up.stderr));
  const [, entry] = await printed(/Testbed entry: (\S+)\/USER/);
  await printed(/slot \d/);
  const download = await open(`${entry}/alice/film.bin`);
  const startMs = performance.now();
  expect(await download.done).toBe(true);
  const gotMbps = (download.bytes * 8e-3) / (performance.now() - startMs);
  up.child.kill('SIGINT');
  await up.ended;

  const result = JSON.parse(up.stdout.trim().split('\n').at(-1));
  expect(result.geomeanMbps).toBeLessThan(2 * gotMbps);
  expect(result.servedGeomeanMbps).toBeGreaterThan(gotMbps / 2);
  expect(result).toMatchObject({ qosShare: 0, violations: 0 });
  expect(result.boundGap).toBeGreaterThan(0.9);
  expect(await box.json(['replay', 'run.rec'])).toMatchObject({
    geomeanMbps: result.geomeanMbps,
    qosShare: 0,
  });

  const api = await serving(box, ['console', '--recording', 'run.rec']);
  const slots = Array.from({ length: result.slots }, (_, slot) => api.get('state', { slot }));
  const states = (await Promise.all(slots)).filter(({ users }) => users?.[0]?.mbps > 0);
  expect(Math.max(...states.map(({ users }) => users[0].mbps))).toBeLessThan(5);
  const { shortfall } = await api.get('user', { id: 'alice', slot: states[0].slot });
  expect(shortfall).toContain('The upstream or the client was slower than the radio.');
});

test('a client that keeps up counts at its rate, one that stops reading as unserved, and HEAD not at all', async () => {
  const box = sandbox();
  put(join(box.folder, 'content/film.bin'), 40_000_000);
  const lab = await startLab(box, { cells: { ...ONE_CELL, cacheItems: 0, backhaulMbps: 60 } });
  await fetchAll(lab.url('alice', 'film.bin'), { method: 'HEAD' });
  await lab.waitFor('it is counted', () => lab.result().downloads === 1);
  expect(lab.result().geomeanMbps).toBe(0);

  const download = await open(lab.url('alice', 'film.bin'));
  await lab.waitFor('it is at its rate', () => lab.seen.some(({ counts }) => counts.atMinRate === 1));
  download.response.pause();
  const starved = ({ counts }) => counts.users === 1 && counts.served === 0;
  await lab.waitFor('it stays unserved', () => lab.seen.slice(-10).every(starved));
  expect(lab.result().violations).toBe(0);
});

test('the entry and the cells answer only their own names', async () => {
  const box = sandbox();
  put(join(box.folder, 'content/notes.txt'), 'notes');
  process.env.CELLHAUL_ALLOW_HOSTS = 'lab.example';
  const lab = await startLab(box, { cells: ONE_CELL }).finally(() => delete process.env.CELLHAUL_ALLOW_HOSTS);
  const atCell = (await fetchAll(lab.url('alice', 'notes.txt'))).url;
  const preflight = { origin: 'http://page.example', 'access-control-request-method': 'GET' };
  for (const url of [`${lab.entry()}/origin/notes.txt`, lab.url('alice', 'notes.txt'), atCell]) {
    const statusOf = async (headers, method) => (await fetchAll(url, { headers, method })).status;
    expect(await statusOf({ host: 'page.example:8800' })).toBe(403);
    expect(await statusOf({ host: 'page.example', ...preflight }, 'OPTIONS')).toBe(403);
    expect(await statusOf({ host: 'lab.example' })).toBe(200);
  }
});
