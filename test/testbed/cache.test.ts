import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.js';
import { fetchAll, httpServer, open, put, sha256, startLab } from './lab.js';

const ONE_CELL = { grid: { rows: 1, columns: 1 }, backhaulMbps: 8 };

test('kill -9 during a prefetch leaves nothing partial served or counted, and the cache survives', async () => {
  const box = sandbox();
  const small = put(join(box.folder, 'content/a.bin'), 50_000);
  const large = put(join(box.folder, 'content/b.bin'), 5_000_000);
  const lab = await startLab(box, { cells: ONE_CELL, testbed: { refreshMs: 200 } });
  const file = (suffix) =>
    join(lab.shelf('sbs-0'), readdirSync(lab.shelf('sbs-0')).find((name) => name.endsWith(suffix)) ?? 'none');
  const partBytes = () => statSync(file(`${sha256(large)}.part`), { throwIfNoEntry: false })?.size ?? 0;
  await lab.waitFor('the second is under way', () => lab.held('sbs-0').length === 1 && partBytes() > 0);
  const agent = lab.part('agent-sbs-0');
  await agent.stop('SIGKILL');
  const keptBytes = partBytes();
  expect(keptBytes).toBeGreaterThan(0);
  expect(keptBytes).toBeLessThan(large.length);

  const readsBefore = lab.originReads.length;
  agent.start();
  const tail = await fetchAll(lab.url('alice', 'b.bin'), { headers: { range: 'bytes=-1000' } });
  expect(tail).toMatchObject({ sha256: sha256(large.subarray(-1000)), headers: { 'x-cache': 'MISS' } });
  expect(lab.held('sbs-0')).not.toContain('b.bin');
  await lab.waitFor('both are held', () => lab.held('sbs-0').length === 2);
  const reads = lab.originReads.slice(readsBefore);
  expect(
    reads.filter(({ path, range }) => path !== '/origin/b.bin' || Number(/\d+/.exec(range)) < keptBytes),
  ).toEqual([]);
  expect(await fetchAll(lab.url('alice', 'b.bin'))).toMatchObject({
    sha256: sha256(large),
    headers: { 'x-cache': 'HIT' },
  });

  // Damage costs only that content, and only until it is fetched again.
  const hit = (data) => async () => {
    const download = await fetchAll(lab.url('alice', 'a.bin'));
    expect(download.sha256).toBe(sha256(data));
    return download.headers['x-cache'] === 'HIT';
  };
  writeFileSync(file(sha256(small)), Buffer.alloc(small.length));
  expect(await hit(small)()).toBe(false);
  await lab.waitFor('it is reported', () =>
    lab.logs.some((line) => line.includes('a cached file is damaged')),
  );
  await lab.waitFor('it is a hit again', hit(small));
  await lab.waitFor('a changed file is cached anew', hit(put(join(lab.folder, 'a.bin'), 60_000)));
  expect(readdirSync(lab.shelf('sbs-0'))).toHaveLength(2);
  expect(lab.result().violations).toBe(0);
});

test('an upstream is fronted, and what was asked of it is cached', async () => {
  const box = sandbox();
  const data = put(join(box.folder, 'film'), 2_000_000);
  const asked = [];
  const upstream = await httpServer(box, ({ url }, response) => {
    asked.push(url);
    if (url !== '/media/film.bin') return response.writeHead(404).end();
    response.write(data);
    response.end();
  });
  const lab = await startLab(box, {
    cells: ONE_CELL,
    testbed: { upstream: `${upstream}/media`, refreshMs: 200 },
  });
  const url = () => lab.url('alice', 'film.bin');
  expect(await fetchAll(url())).toMatchObject({ sha256: sha256(data), headers: { 'x-cache': 'MISS' } });
  await lab.waitFor('it is cached', () => lab.held('sbs-0').includes('film.bin'));
  expect(await fetchAll(url())).toMatchObject({ sha256: sha256(data), headers: { 'x-cache': 'HIT' } });
  // It states no lifetime, so only the upstream can say that the cell's copy is still right.
  expect(asked).toEqual(['/media/film.bin', '/media/film.bin']);
  expect((await fetchAll(lab.url('alice', 'other.bin'))).status).toBe(404);
});

test('under lru a miss is kept as it is served, even across a restart of the provider', async () => {
  const box = sandbox();
  put(join(box.folder, 'content/a.bin'), 1000);
  const data = put(join(box.folder, 'content/b.bin'), 2_000_000);
  const lab = await startLab(box, { cells: { ...ONE_CELL, cacheItems: 1 }, placement: { policy: 'lru' } });
  await lab.waitFor('the starting fill is in', () => lab.held('sbs-0').includes('a.bin'));
  const download = await open(lab.url('alice', 'b.bin'));
  await lab.stopProvider();
  lab.part('provider-0').start();
  expect([await download.done, sha256(download.body())]).toEqual([true, sha256(data)]);
  await lab.waitFor('it replaces the other', () => `${lab.held('sbs-0')}` === 'b.bin');
  await lab.opened();
  const again = await fetchAll(lab.url('alice', 'b.bin'));
  expect(again).toMatchObject({ sha256: sha256(data), headers: { 'x-cache': 'HIT' } });
  expect(lab.outcomes.at(-1).traffic.prefetchBytes).toBe(1000);
});

test("simultaneous misses cross a cell's backhaul once, and the counters say so", async () => {
  const box = sandbox();
  put(join(box.folder, 'content/a.bin'), 0);
  const data = put(join(box.folder, 'content/b.bin'), 500_000);
  const lab = await startLab(box, { cells: { ...ONE_CELL, cacheItems: 1 } });
  const downloads = await Promise.all(['a', 'b', 'c'].map((user) => fetchAll(lab.url(user, 'b.bin'))));
  expect(downloads.map((download) => download.sha256)).toEqual(Array(3).fill(sha256(data)));
  expect(lab.originReads.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(data.length);
  const { traffic } = await lab.nextOutcome(
    'they are counted',
    'sbs-0',
    (o) => o.traffic.missBytes === 3 * data.length,
  );
  expect(traffic).toMatchObject({ originBytes: data.length, prefetchBytes: 0 });
});
