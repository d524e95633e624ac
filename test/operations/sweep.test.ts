import { spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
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
  expect(read('one/report.html').match(/<svg/g)).toHaveLength(11);
  expect(one.stdout).toMatch(/\nfairness +higher +20 +(ba1|lru) /);
  const gap = records('one/differences.csv').find(
    ({ value, metric }) => value === '20' && metric === 'geomean_mbps',
  );
  expect(gap).toMatchObject({ policy: 'ba1', against: 'lru', seeds: '3' });
  expect(Number(gap.difference)).toBeCloseTo(
    high.geomean_mbps - records('one/summary.csv')[3].geomean_mbps,
    4,
  );
  expect(read('one/report.html')).not.toMatch(/<script|src=|href=|url\(/);

  expect(cellhaul(`${line} --jobs 3 --out three`).stdout).toBe(one.stdout);
  for (const name of ['trials.csv', 'cdf.csv', 'report.html'])
    expect(read(`three/${name}`)).toBe(read(`one/${name}`));
});

test.each([
  ['priced', 'priced', 8],
  ['lru', 'max-sinr', 100],
  ['paper', 'paper', 100],
])(
  'a sweep point of %s and %s equals `up --embedded`, with zones and faults',
  (placement, delivery, everySlots) => {
    const scenario = {
      users: { count: 40 },
      demand: { contents: 100 },
      cells: { cacheItems: 10, zones: 2, backhaulMbps: 20 },
      placement: { policy: placement, everySlots },
      delivery: { policy: delivery, handoverCost: 0.1 },
      events: [
        { slot: 2, type: 'fail-cell', cell: 'sbs-1', slots: 3 },
        { slot: 3, type: 'shift-popularity' },
        { slot: 9, type: 'lose-messages', share: 0.3, slots: 4 },
        { slot: 14, type: 'stop-scheduler', slots: 3 },
      ],
    };
    writeFileSync(join(folder, 'faults.json'), JSON.stringify(scenario));
    const run = JSON.parse(cellhaul('up faults.json --embedded --slots 24 --json').stdout);
    expect(run.fallbackCellSlots).toBeGreaterThan(0);
    expect(
      cellhaul(`sweep faults.json --policies ${placement}+${delivery} --seeds 1 --slots 24`).status,
    ).toBe(0);
    const [trial] = records('sweep-results/trials.csv');
    expect([trial.geomean_mbps, trial.qos_share, trial.hit_ratio, trial.unserved_share].map(Number)).toEqual(
      [run.geomeanMbps, run.qosShare, run.hitRatio, run.unservedShare].map((value) => +value.toPrecision(6)),
    );
  },
);

test('bad input exits 2 before anything is written', () => {
  const bad = cellhaul('sweep --vary cells.cacheItems=5,many --out never');
  expect([bad.status, existsSync(join(folder, 'never'))]).toEqual([2, false]);
  expect(bad.stderr).toMatch(/^cellhaul: .*cells\.cacheItems: must be a whole number.*\n$/);
  expect(cellhaul('sweep --out small.yaml/results').stderr).toContain('--out: cannot write to');
});

const BRIEF = 'sweep small.yaml --set radio.preset=paper --policies ba1 --seeds 1 --slots 1 --jobs 1';

test.each([
  ['summary.csv', 'sweep,cost\nchimney,40\n'],
  ['trials.csv', 'user,item,time\n'],
  ['report.html', '<!doctype html>\n<html lang="en">\n<h1>My thesis</h1>\n<p>Years of work'],
  ['sweep-hit-ratio.svg', '<svg xmlns="http://www.w3.org/2000/svg"><path/></svg>'],
])('a %s that no sweep wrote is kept, and no trial runs', (name, text) => {
  const out = `own-${name}`;
  mkdirSync(join(folder, out));
  writeFileSync(join(folder, out, name), text);
  const { status, stdout, stderr } = cellhaul(`${BRIEF} --out ${out}`);
  expect([status, stdout, readdirSync(join(folder, out)), read(`${out}/${name}`)]).toEqual([
    2,
    '',
    [name],
    text,
  ]);
  expect(stderr).toContain(`${name}: it exists and is not a sweep's`);
});

test("a sweep replaces an earlier one's files, whatever their titles", () => {
  const title = '<\n'.repeat(100);
  const sweeps = [{ name: 'a', key: 'users.count', values: [3], plots: [{ metric: 'hitRatio', title }] }];
  writeFileSync(join(folder, 'titled.json'), JSON.stringify({ title, sweeps }));
  for (const seed of ['1', '2']) {
    expect(cellhaul(`${BRIEF} --plan titled.json --set seed=${seed} --out again`).status).toBe(0);
    expect(records('again/trials.csv')).toMatchObject([{ seed }]);
  }
});
