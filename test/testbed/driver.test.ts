import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from '../support/harness.js';
import { fetchAll, open, put, sha256, startLab } from './lab.js';

const box = new Sandbox();
const NEAR_0 = { 'sbs-0': { alice: -50, bob: -50 }, 'sbs-1': { alice: -90 } };
const rateOf = ({ users }, name) => users.find(({ user }) => user === name)?.mbps ?? 0;
let lab, film;

beforeAll(async () => {
  film = put(join(box.folder, 'content/film.bin'), 80_000_000);
  put(join(box.folder, 'content/a.bin'), 1000);
  lab = await startLab(box, {
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 1, cacheBytes: 1e6, backhaulMbps: 60 },
    // On the lte radio, a link that weak would carry nothing and be given up.
    radio: { preset: 'paper' },
    signal: NEAR_0,
    testbed: { staleMs: 1500, stalledMs: 4000, waitMs: 5000, handoverDb: 30 },
  });
});
afterAll(() => box.close());

async function alicesDownload() {
  lab.setSignal(NEAR_0);
  // Until the drivers have read it, she may be sent elsewhere.
  return lab.waitFor('alice downloads from sbs-0', async () => {
    const download = await open(lab.url('alice', 'film.bin'));
    if (download.headers['x-cellhaul-cell'] === 'sbs-0') return download;
    download.response.destroy();
  });
}

test('a download stays with its cell when another becomes better, and the next request moves', async () => {
  const download = await alicesDownload();
  lab.setSignal({ 'sbs-0': { alice: -75 }, 'sbs-1': { alice: -50 } });
  await lab.nextOutcome(
    'her rate falls with her signal',
    'sbs-0',
    (o) => rateOf(o, 'alice') > 0 && rateOf(o, 'alice') < 10,
  );
  const [from, bytes] = [lab.outcomes.length, download.bytes];
  await lab.waitFor('she is still served', () => lab.outcomes.length > from + 30 && download.bytes > bytes);
  expect(lab.outcomes.slice(from).filter((o) => o.cell === 'sbs-1' && o.users.length > 0)).toEqual([]);
  download.response.destroy();
  await lab.nextOutcome(
    'the cell lets her go',
    'sbs-0',
    (o) => o.users.length + o.traffic.inProgress.length === 0,
  );
  // A small file comes as fast from where she is, so only the film repays a handover.
  expect((await fetchAll(lab.url('alice', 'a.bin'))).headers['x-cellhaul-cell']).toBe('sbs-0');
  const next = await open(lab.url('alice', 'film.bin'));
  next.response.destroy();
  expect(next.headers['x-cellhaul-cell']).toBe('sbs-1');
});

test.each([
  ['its measurements go stale', { 'sbs-1': { alice: -50 } }],
  ['another cell is handoverDb stronger', { 'sbs-0': { alice: -85 }, 'sbs-1': { alice: -50 } }],
])('a download is closed when %s, and resumes at the new cell', async (_when, signal) => {
  const first = await alicesDownload();
  lab.setSignal(signal);
  expect(await first.done).toBe(false);
  const end = first.bytes + 300_000;
  const headers = { range: `bytes=${first.bytes}-${end - 1}`, 'if-range': first.headers.etag };
  const rest = await fetchAll(lab.url('alice', 'film.bin'), { headers });
  expect(rest.headers['x-cellhaul-cell']).toBe('sbs-1');
  expect(sha256(Buffer.concat([first.body(), rest.body()]))).toBe(sha256(film.subarray(0, end)));
});

test('slow and vanished clients free their share, and an unheard one is told', async () => {
  const unheard = fetchAll(lab.url('nobody', 'a.bin'));
  const alice = await alicesDownload();
  const shared = () =>
    lab.nextOutcome('they share', 'sbs-0', (o) => rateOf(o, 'bob') > 0 && rateOf(o, 'alice') > 0);
  const alone = () =>
    lab.nextOutcome('alice has it all', 'sbs-0', (o) => o.users.length === 1 && rateOf(o, 'alice') > 59);
  let bob = await open(lab.url('bob', 'film.bin'));
  await shared();
  bob.response.destroy();
  await alone();

  bob = await open(lab.url('bob', 'film.bin'));
  await shared();
  bob.response.pause();
  await alone();
  alice.response.destroy();
  await lab.waitFor('the stalled download is closed', () =>
    lab.logs.some((line) => line.includes('it has stalled')),
  );
  bob.response.resume();
  expect(await bob.done).toBe(false);
  expect((await unheard).status).toBe(503);
  expect((await unheard).body().toString()).toContain('none hears this user');
});

test('a cell and a user that the scenario never listed join, and the cell is given a cache', async () => {
  lab.setSignal({ roof: { 'aa:bb': -50 } });
  const { urls, folder } = lab.deployment;
  box.start(['agent', '--cell=roof', `--scenario=${folder}/scenario.json`, `--nats=${urls.nats}`]);
  await lab.waitFor('it holds a content', () => lab.held('roof').length === 1);
  const { headers } = await fetchAll(lab.url('aa:bb', lab.held('roof')[0]), { method: 'HEAD' });
  expect(headers).toMatchObject({ 'x-cellhaul-cell': 'roof', 'x-cache': 'HIT' });
  expect(lab.result().violations).toBe(0);
});

test('a client that no cell hears is unserved while it waits', async () => {
  const from = lab.seen.length;
  const refused = fetchAll(lab.url('nobody-hears-me', 'a.bin'));
  const { counts } = await lab.waitFor('it is counted', () =>
    lab.seen.slice(from).find(({ counts }) => counts.users > counts.served),
  );
  expect(counts.users - counts.served).toBe(1);
  expect((await refused).status).toBe(503);
});
