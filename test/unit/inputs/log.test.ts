import {
  chmodSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { cacheFolder, prune } from '../../../lib/inputs/cache-folder.js';
import { compiled } from '../../../lib/inputs/cache.js';
import { DiskSort } from '../../../lib/inputs/disk-sort.js';
import { compileLog } from '../../../lib/inputs/log-compile.js';
import { replayLog } from '../../../lib/inputs/log-replay.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { contentOf, folder, log, refusal, save } from './scratch.js';

const names = (read, user, steps) =>
  Array.from(
    { length: steps },
    (_, step) => read.inputs.log.contentIds[read.inputs.log.requestAt(user, step)?.content] ?? '-',
  ).join('');

test('each user replays their own requests after their history, once unless the log loops', async () => {
  const text = 'user,item,time\nu,e,5\nu,a,1\nv,z,0\nu,c,3\nu,b,2\nu,d,3\n';
  const [read, looped] = [await log(text), await log(text, { loop: true })];
  expect([names(read, 0, 6), names(read, 1, 3)]).toEqual(['bcde--', 'z--']);
  expect([names(looped, 0, 6), names(looped, 1, 3)]).toEqual(['bcdebc', 'zzz']);
  expect(contentOf(read).log).toMatchObject({
    past: [[0, -1, { content: 0 }]],
    steps: 4,
    historySteps: 1,
    requestCount: 6,
  });
});

test("clock replay keeps the log's timing and queues a burst", async () => {
  const text = 'user,item,time\nu,a,0\nv,b,100\nu,c,100\nu,d,101\nu,e,102\nv,f,150\n';
  const read = await log(text, { replay: 'clock', stepSeconds: 10, historyShare: 0.4 });
  expect([names(read, 0, 7), names(read, 1, 7)]).toEqual(['cde----', 'b----f-']);
  expect(contentOf(read).log.past).toEqual([[0, -10, { content: 0 }]]);
});

/** The rules of both modes, written without regard to memory. */
function expectedReplay(rows, historyShare, stepSeconds) {
  const sorted = rows
    .map(([user, time], content) => ({ user, time, content }))
    .sort((a, b) => a.time - b.time);
  const start = sorted[Math.floor(rows.length * historyShare)].time;
  return [...new Set(rows.map(([user]) => user))].sort().map((user) => {
    const own = sorted.filter((row) => row.user === user);
    const past = stepSeconds
      ? own.filter((row) => row.time < start).length
      : Math.floor(own.length * historyShare);
    const byStep = [];
    for (const { time, content } of own.slice(past))
      byStep[
        stepSeconds ? Math.max(byStep.length, Math.floor((time - start) / stepSeconds)) : byStep.length
      ] = content;
    return { past: own.slice(0, past).map((row) => row.content), byStep };
  });
}

test('any log, paged in tiny windows and asked in any order, follows those rules', async () => {
  const rows = fc.array(fc.tuple(fc.nat(3), fc.nat(60)), { minLength: 1, maxLength: 80, size: 'max' });
  const asks = fc.array(fc.nat(200), { size: 'medium' });
  const property = fc.asyncProperty(
    rows,
    asks,
    fc.constantFrom(0, 0.25, 0.5),
    fc.constantFrom(0, 1, 7),
    fc.boolean(),
    async (rows, asks, historyShare, stepSeconds, loop) => {
      const file = save(
        `user,item,time\n${rows.map(([user, time], i) => `${user},${i},${time}\n`).join('')}`,
      );
      const shape = { cellIds: [], historyShare, defaultBytes: 1, stepMs: stepSeconds * 1000 || undefined };
      const { value, descriptor } = await compiled(file, shape, (output) =>
        compileLog({ key: 'demand', file }, shape, output),
      );
      const replay = replayLog(value.index, descriptor, { loop, budgetBytes: 0 });
      const expected = expectedReplay(rows, historyShare, stepSeconds);
      const past = expected.map(() => []);
      replay.eachPastRequest((user, _, { content }) => past[user].push(content));
      expect(past).toEqual(expected.map((user) => user.past));
      expect(replay.steps).toBe(Math.max(...expected.map(({ byStep }) => byStep.length)));
      const steps = [...Array(100).keys(), ...asks];
      expect(steps.map((step) => expected.map((_, user) => replay.requestAt(user, step)?.content))).toEqual(
        steps.map((step) =>
          expected.map(
            ({ byStep }) =>
              byStep[loop ? (step % replay.steps) % (stepSeconds ? replay.steps : byStep.length) : step],
          ),
        ),
      );
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 40 });
});

test('the disk sort is stable across runs and pages', () => {
  const records = fc
    .sample(fc.tuple(fc.nat(5), fc.nat(20)), { seed: 1, numRuns: 5000 })
    .map((keys, i) => [...keys, i]);
  const sort = new DiskSort(openSync(join(folder, 'runs'), 'w+'), 3, 700);
  records.forEach((record) => sort.add(record));
  const drained = [];
  sort.drain((values, at) => drained.push([...values.subarray(at, at + 3)]));
  expect(drained).toEqual(records.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]));
});

test('keeps the cell or position of a request', async () => {
  const read = await log('client,url,cell,x,y\nu,a,sbs-4,,\nu,b,,15,250\nu,c,elsewhere,,\n');
  expect(contentOf(read).log.replayed).toEqual([
    [
      { content: 0, cell: 4 },
      { content: 1, xM: 15, yM: 250 },
    ],
  ]);
  expect(read.warnings.join()).toMatch(/left out 1 request .*"elsewhere"/);
  expect(await refusal(log('user,item,cell\nu,a,far\n'))).toMatch(/line 2: .*demand.columns.cell to false/);
});

test('with sizes, caches are budgeted in bytes', async () => {
  const text = 'user,item,size\nu,a,"1,000"\nu,a,400\nu,b,2 kB\nu,c,-\n';
  const cells = { cacheItems: 1, overrides: { 'sbs-1': { cacheItems: 0 } } };
  const { inputs, settings } = await log(text, { contentBytes: 3000 }, { cells });
  expect([...inputs.log.contentBytes]).toEqual([1000, 2000, 3000]);
  expect(settings.cells).toMatchObject({
    cacheBytes: 2000,
    cacheItems: 2,
    overrides: { 'sbs-1': { cacheBytes: 0 } },
  });
  expect((await loadScenario(settings)).settings).toEqual(settings);
  expect((await log(text, {}, { cells: { cacheBytes: 5000, cacheItems: 1 } })).settings.cells).toMatchObject({
    cacheBytes: 5000,
    cacheItems: 1,
  });
  expect([...(await log('user,item,Size (MiB)\nu,a,1.5\n')).inputs.log.contentBytes]).toEqual([
    1.5 * 2 ** 20,
  ]);
});

test('does not pass over times under an unknown heading', async () => {
  const text = 'user,item,seen\nu,b,1700000009\nu,a,1700000001\n';
  expect(await refusal(log(text))).toMatch(/"seen" may hold the times. Set demand.columns.time to 3/);
  expect(names(await log(text, { columns: { time: 'seen' } }), 0, 2)).toBe('ab');
  expect(names(await log(text, { columns: { time: false } }), 0, 2)).toBe('ba');
});

describe('the cache', () => {
  afterEach(() => vi.unstubAllEnvs());
  const fresh = (name) => (vi.stubEnv('XDG_CACHE_HOME', join(folder, name)), cacheFolder());
  const TEXT = 'user,item,time\nu,a,1\nu,b,2\n';

  test('is used again, and rebuilt when damaged or when the file changes', async () => {
    const cache = fresh('reuse');
    const file = save(TEXT);
    const load = async () => {
      let parsed = false;
      const read = await loadScenario({ demand: { file } }, {}, { onProgress: () => (parsed = true) });
      return [parsed, names(read, 0, 2)];
    };
    expect([await load(), await load()]).toEqual([
      [true, 'ab'],
      [false, 'ab'],
    ]);
    const index = join(cache, readdirSync(cache)[0]);
    for (const damaged of [readFileSync(index).fill(1, 7, 8), readFileSync(index).subarray(0, 50), '']) {
      writeFileSync(index, damaged);
      expect(await load()).toEqual([true, 'ab']);
    }
    writeFileSync(file, TEXT.replace('1', '3'));
    expect(await load()).toEqual([true, 'ba']);
  });

  test('serves loads that race, and keeps nothing of one that fails', async () => {
    const cache = fresh('race');
    expect((await Promise.all([log(TEXT), log(TEXT), log(TEXT)])).map((read) => names(read, 0, 2))).toEqual([
      'ab',
      'ab',
      'ab',
    ]);
    await refusal(log('user,item\n'));
    expect(readdirSync(cache)).toHaveLength(1);
  });

  test('falls back to a temporary folder that only its owner can use', async () => {
    vi.stubEnv('XDG_CACHE_HOME', save('a file, not a folder'));
    vi.stubEnv('TMPDIR', join(folder, 'tmp'));
    expect(names(await log(TEXT), 0, 2)).toBe('ab');
    const first = cacheFolder();
    expect([first.startsWith(join(folder, 'tmp')), statSync(first).mode & 0o777]).toEqual([true, 0o700]);
    chmodSync(first, 0o777);
    expect(cacheFolder()).not.toBe(first);
  });

  test('is pruned of old and surplus files, and of nothing else', () => {
    const cache = join(folder, 'prune');
    mkdirSync(cache);
    const add = (name, days) => (
      writeFileSync(join(cache, name), ''),
      utimesSync(join(cache, name), 0, Date.now() / 1000 - days * 86_400)
    );
    Object.entries({ 'a.index': 1, 'b.index': 40, 'c.partial': 0, 'd.partial': 2, 'notes.txt': 99 }).forEach(
      (file) => add(...file),
    );
    prune(cache);
    expect(readdirSync(cache)).toEqual(['a.index', 'c.partial', 'notes.txt']);
    rmSync(join(cache, 'c.partial'));
    for (let i = 0; i < 70; i++) add(`${i}.index`, 2 + i / 100);
    prune(cache);
    expect(readdirSync(cache)).toHaveLength(65);
  });
});
