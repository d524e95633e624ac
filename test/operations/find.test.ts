import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'cellhaul-find-'));
afterAll(() => rmSync(folder, { recursive: true }));
const save = (name: string, text: string) => writeFileSync(join(folder, name), text);
// One cell with no cache, whose users share the backhaul equally.
const CELL = 'radio: { preset: paper }\ncells: { grid: { rows: 1, columns: 1 }, cacheItems: 0 }\n';
save('cell.yaml', `${CELL}users: { count: 4, minRateMbps: 0 }\ndemand: { contents: 20 }`);
save('log.yaml', `${CELL}users: { minRateMbps: 0 }\ndemand: { file: log.csv }`);
save('log.csv', `user,item\n${Array.from({ length: 200 }, (_, i) => `u${i % 20},c${i % 7}\n`).join('')}`);

const sweep = (line: string) =>
  spawnSync(process.execPath, [resolve('dist/services/cli/main.js'), 'sweep', ...line.split(' ')], {
    cwd: folder,
    encoding: 'utf8',
    env: { ...process.env, XDG_CACHE_HOME: join(folder, 'cache') },
  });
const read = (path: string) => readFileSync(join(folder, path), 'utf8');
const records = (path: string) => parse<Record<string, string>>(read(path), { columns: true });
const QUICK = '--policies priced --seeds 2 --slots 2';

test('the least backhaul is the users times their rate, on any number of threads', () => {
  const line = `cell.yaml ${QUICK} --find cells.backhaulMbps=0.1:2 --until geomeanMbps>=0.1 --vary users.count=4,8`;
  const one = sweep(`${line} --jobs 1 --out one`);
  expect(one.status, one.stderr).toBe(0);
  const answers = records('one/find.csv');
  expect(answers.map(({ variant, result, value }) => [variant, result, Number(value)])).toEqual([
    ['users.count=4', 'least', expect.closeTo(0.4, 2)],
    ['users.count=8', 'least', expect.closeTo(0.8, 2)],
  ]);
  expect(records('one/find-trials.csv')).toHaveLength(Number(answers[0].trials) + Number(answers[1].trials));
  expect(sweep(`${line} --jobs 3 --out three`).stdout).toBe(one.stdout);
  expect(read('three/find-trials.csv')).toBe(read('one/find-trials.csv'));
});

test("the most of a log's users is found by sampling them", () => {
  const line = `log.yaml ${QUICK} --jobs 1 --set cells.backhaulMbps=1.15 --until geomeanMbps>=0.1 --find`;
  expect(sweep(`${line} demand.sampleUsers=2:20`).stdout).toMatch(/\npriced +up to 11 +11 to 11 /);
  expect(sweep(`${line} users.count=2:20`).stderr).toContain('Search demand.sampleUsers instead');
});

test.each([
  ['geomeanMbps>=50', /geomeanMbps>=50 is never met with cells.backhaulMbps from 1 to 2: .* 0.5 at 2/],
  ['geomeanMbps<=50', /geomeanMbps<=50 always holds/],
])('--until %s has no answer, and says why', (until, message) => {
  const { status, stderr } = sweep(
    `cell.yaml ${QUICK} --jobs 1 --find cells.backhaulMbps=1:2 --until ${until}`,
  );
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
});

test('a warm-up leaves out its slots, by flag or by plan', () => {
  save('late.yaml', `${read('cell.yaml')}\nevents: [{ slot: 0, type: fail-cell, cell: sbs-0, slots: 3 }]`);
  const plan = 'scenario: late.yaml\nwarmUpSlots: 6\nsweeps: [{ name: a, key: users.count, values: [4] }]';
  save('plan.yaml', plan);
  const rateOf = (flags: string): number => {
    sweep(`--plan plan.yaml --policies priced --seeds 1 --set cells.backhaulMbps=1 --out warm ${flags}`);
    return Number(records('warm/trials.csv')[0].geomean_mbps);
  };
  expect(rateOf('--slots 8')).toBeCloseTo(0.25, 3);
  expect(rateOf('--slots 8 --warm-up 0')).toBeLessThan(0.1);
  expect(sweep('--plan plan.yaml --slots 6').stderr).toContain('a warm-up of 6 slots leaves none of the 6');
});
