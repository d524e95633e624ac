// Contents far too large to wait for, behind real daemons.
import { appendFileSync, statSync, truncateSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nginxServer } from '../support/nginx.js';
import { sandbox } from '../support/sandbox.js';
import { fetchAll, open, put, sha256, startLab } from './lab.js';

/** A sparse file, which would take many minutes to read. */
const HOLE_BYTES = 2 ** 39;

test.each(['folder', 'upstream'])(
  'HEAD, the first byte and a far range come at once from the %s',
  async (source) => {
    const box = sandbox();
    const folder = join(box.folder, 'content');
    const path = join(folder, 'huge.bin');
    put(path, 'first');
    truncateSync(path, HOLE_BYTES);
    appendFileSync(path, 'last');
    const film = put(join(folder, 'film.bin'), 20_000_000);
    for (const name of ['huge.bin', 'film.bin']) utimesSync(join(folder, name), 1e9, 1e9);
    const upstream = source === 'upstream' ? (await nginxServer(box, `root "${folder}";`)).url : undefined;
    const lab = await startLab(box, {
      cells: { grid: { rows: 1, columns: 1 }, backhaulMbps: 1000 },
      testbed: { upstream },
    });
    const url = lab.url('alice', 'huge.bin');
    const range = async (span) => `${(await fetchAll(url, { headers: { range: `bytes=${span}` } })).body()}`;
    expect((await fetchAll(url, { method: 'HEAD' })).headers['content-length']).toBe(
      `${statSync(path).size}`,
    );
    expect([await range('0-0'), await range('-4'), await range(`${HOLE_BYTES}-`)]).toEqual([
      'f',
      'last',
      'last',
    ]);
    // Long enough to pass from the source to the copy.
    const tail = await fetchAll(lab.url('alice', 'film.bin'), { headers: { range: 'bytes=16000000-' } });
    expect(tail.sha256).toBe(sha256(film.subarray(16_000_000)));
    const whole = await open(url);
    await lab.waitFor('the first bytes come', () => whole.bytes >= 5);
    whole.response.destroy();
    expect(`${whole.body().subarray(0, 5)}`).toBe('first');
  },
);

test('a large file that a cell keeps as it passes is a hit next time, under the same tag', async () => {
  const box = sandbox();
  const lab = await startLab(box, {
    cells: { grid: { rows: 1, columns: 1 }, backhaulMbps: 1000 },
    placement: { policy: 'lru' },
    testbed: { refreshMs: 86_400_000 },
  });
  const data = put(join(lab.folder, 'film.bin'), 17_000_000);
  const miss = await fetchAll(lab.url('alice', 'film.bin'));
  expect(miss).toMatchObject({ sha256: sha256(data), headers: { 'x-cache': 'MISS' } });
  await lab.waitFor('it is kept', () => lab.held('sbs-0').includes('film.bin'));
  const hit = await fetchAll(lab.url('alice', 'film.bin'), { headers: { range: 'bytes=-9' } });
  expect(hit.headers).toMatchObject({ 'x-cache': 'HIT', etag: miss.headers.etag });
});
