import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { MAIN, SMALL } from '../support/harness.js';
import { sandbox } from '../support/sandbox.js';

const SCENARIO = {
  ...SMALL,
  traffic: { kind: 'downloads', fileBytes: 200_000, offeredMbps: 8 },
  users: {
    count: 12,
    classes: {
      tv: { share: 0.25, weight: 2, traffic: { kind: 'video' } },
      greedy: { share: 0.25, traffic: { kind: 'saturated' } },
      files: {},
    },
  },
};

test('a run, its recording and a sweep give the same figures of traffic and classes', () => {
  const box = sandbox();
  const cellhaul = (line: string) =>
    spawnSync(process.execPath, [MAIN, ...line.split(' ')], { cwd: box.folder, encoding: 'utf8' });
  const csv = (name: string) => parse(readFileSync(join(box.folder, name)), { columns: true, cast: true });
  const scenario = box.file('mixed.json', SCENARIO);
  const run = JSON.parse(cellhaul('up mixed.json --embedded --slots 40 --json --record run.rec').stdout);
  expect(run).toMatchObject({ missedSlots: 0, classes: { tv: { users: 3, smoothShare: run.smoothShare } } });
  expect(run.classes.files.downloads).toBeGreaterThan(5);
  expect(Object.keys(run.classes.greedy)).not.toContain('downloads');

  const { stdout } = cellhaul(
    'sweep mixed.json --vary traffic.offeredMbps=80,8 --policies adaptive+coordinated --seeds 1 --slots 40 --jobs 1',
  );
  expect(stdout).toMatch(/^traffic.offeredMbps +policy +smoothShare +downloadMbps.p50 /);
  const [heavy, same] = csv('sweep-results/trials.csv');
  expect(same).toMatchObject({
    downloads: run.downloads,
    download_ms_p95: run.downloadMs.p95,
    fairness: expect.closeTo(run.fairness, 5),
    'classes.tv.video_mbps': expect.closeTo(run.videoMbps, 4),
  });
  expect(heavy.unfinished_downloads).toBeGreaterThan(same.unfinished_downloads + 20);

  rmSync(scenario);
  expect(JSON.parse(cellhaul('replay run.rec --json --csv out').stdout)).toEqual(run);
  const finished = csv('out/slots.csv').reduce((sum, row) => sum + row['classes.files.downloads'], 0);
  expect(finished).toBe(run.downloads);
  expect(cellhaul('replay run.rec --policy max-sinr')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cellhaul sweep'),
  });
});
