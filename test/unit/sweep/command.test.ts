import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'cellhaul-sweep-'));
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(
  join(folder, 'small.yaml'),
  `users: { count: 20 }
demand: { contents: 100 }
cells: { cacheItems: 10 }
placement: { everySlots: 4 }
delivery: { handoverCost: 0.1 }
events: [{ slot: 2, type: fail-cell, cell: sbs-1, slots: 3 }, { slot: 3, type: shift-popularity }]`,
);

const cellhaul = (line: string) =>
  spawnSync(process.execPath, [resolve('dist/services/cli/main.js'), ...line.split(' ')], {
    cwd: folder,
    encoding: 'utf8',
  });
const read = (path: string) => readFileSync(join(folder, path), 'utf8');
const records = (path: string) => parse<Record<string, string>>(read(path), { columns: true });

test('a sweep writes tables and a self-contained report, the same on any number of threads', () => {
  const line = 'sweep small.yaml --vary cells.backhaulMbps=2,20 --policies ba1,lru --seeds 3 --slots 3';
  const one = cellhaul(`${line} --jobs 1 --out one`);
  expect(one.status).toBe(0);
  expect(one.stdout).toMatch(/^cells\.backhaulMbps +policy +geomeanMbps.*\n2 +ba1 +[\d.]+ ± /);
  expect(one.stderr).toContain('12 of 12 trials');
  expect(records('one/trials.csv')).toHaveLength(12);
  const [low, , high] = records('one/summary.csv');
  expect([low.value, high.value, high.policy]).toEqual(['2', '20', 'ba1']);
  expect(Number(high.geomean_mbps)).toBeGreaterThan(2 * Number(low.geomean_mbps));
  expect(read('one/report.html').match(/<svg/g)).toHaveLength(4);
  expect(read('one/report.html')).not.toMatch(/<script|src=|href=|url\(/);

  expect(cellhaul(`${line} --jobs 3 --out three`).stdout).toBe(one.stdout);
  expect(read('three/trials.csv')).toBe(read('one/trials.csv'));
});

test('a trial gives the figures of a lockstep run, through a failure and two replans', () => {
  const run = JSON.parse(cellhaul('up small.yaml --embedded --lockstep --slots 12 --json').stdout);
  expect(cellhaul('sweep small.yaml --policies priced --seeds 1 --slots 12').status).toBe(0);
  const [trial] = records('sweep-results/trials.csv');
  expect(Number(trial.geomean_mbps)).toBeCloseTo(run.geomeanMbps, 2);
  expect(Number(trial.qos_share)).toBeCloseTo(run.qosShare, 2);
  expect(Number(trial.hit_ratio)).toBeCloseTo(run.hitRatio, 2);
});

test('bad input exits 2 before anything is written', () => {
  const bad = cellhaul('sweep --vary cells.cacheItems=5,many --out never');
  expect([bad.status, existsSync(join(folder, 'never'))]).toEqual([2, false]);
  expect(bad.stderr).toMatch(/^cellhaul: .*cells\.cacheItems: must be a whole number.*\n$/);
  expect(cellhaul('sweep --out small.yaml/results').stderr).toContain('--out: cannot write to');
});
