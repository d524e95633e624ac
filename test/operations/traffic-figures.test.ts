import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { MAIN, SMALL, until } from '../support/harness.js';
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

test('a live console knows its own scenario, and waits for the experience of each slot', async () => {
  const scenario = sandbox().file('mixed.json', SCENARIO);
  const up = spawn(process.execPath, [MAIN, 'up', scenario, '--embedded', '--console', '0']);
  const ended = once(up, 'exit');
  onTestFinished(async () => void (up.kill('SIGINT'), await ended));
  let said = '';
  for (const stream of [up.stdout, up.stderr]) stream.on('data', (text) => (said += text));
  const url = await until('it listens', () => /http:\/\/127[^\s/]+/.exec(said)?.[0]);
  const state = async () => (await fetch(`${url}/api/state`)).json();
  await until('slots have passed', async () => (await state()).slot > 15);
  expect(await state()).toMatchObject({
    notices: [],
    figures: { 'classes.tv.videoMbps': expect.any(Number) },
  });
  expect(await (await fetch(`${url}/metrics`)).text()).toContain('cellhaul_missed_slots_total 0\n');
});
