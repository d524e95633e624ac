import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT, sandbox, until } from '../support/sandbox.js';

const TINY = {
  radio: { preset: 'paper' },
  cells: { grid: { rows: 2, columns: 2 }, cacheItems: 5 },
  users: { count: 8, locations: 2 },
  demand: { contents: 40 },
};

/** Either event alone does it no harm, nor do the two on other cells. */
const FRAGILE = `({ cells }) => {
  const [first, , , last] = cells;
  if (first.resourceBlocks === 0 && last.resourceBlocks > 0 && last.backhaulMbps < 1) throw new Error('no way out');
  return [];
}`;

test('a controller that breaks only when two events overlap is shrunk to those two', async () => {
  const box = sandbox();
  box.file('fragile.mjs', `export default ${FRAGILE};`);
  box.file('s.json', {
    ...TINY,
    delivery: { controller: { module: 'fragile.mjs' } },
    events: [{ slot: 3, type: 'shift-popularity' }],
  });
  const found = await box.cli(['chaos', 's.json']);
  expect(found.code, found.stderr).toBe(1);
  const file = join(box.folder, 'chaos-failure.yaml');
  const events = parse(readFileSync(file, 'utf8')).events.sort((a, b) => a.type.localeCompare(b.type));
  const { slot } = events[0];
  expect(events).toMatchObject([
    { cell: 'sbs-0', slot, slots: 1 },
    { type: 'set-backhaul', slot, slots: 1 },
  ]);
  expect(found.stdout).toContain(`cellhaul up ${file} --embedded --slots 100`);
  const repeat = await box.cli(['up', file, '--embedded', '--slots', '100'], {
    cwd: sandbox().folder,
  });
  expect(repeat.code).toBe(1);
  expect(repeat.stderr).toContain(`first in slot ${slot}, `);
  expect(repeat.stderr).toContain('no way out');
});

test('the same seeds give the same file, whatever the jobs', async () => {
  const box = sandbox();
  box.file('s.json', { ...TINY, expect: [{ figure: 'fallbackCellSlots', max: 2 }] });
  const [one, three] = await Promise.all(
    ['1', '3'].map(async (jobs) => {
      await box.cli(['chaos', 's.json', '--slots', '8', '--jobs', jobs, '--out', `${jobs}/found.yaml`]);
      return readFileSync(join(box.folder, jobs, 'found.yaml'), 'utf8');
    }),
  );
  expect(parse(one).events).toMatchObject([{ slots: 1 }]);
  expect(three).toBe(one);
});

test('the library tries a function, and keeps the scripted event that the failure needs', async () => {
  const box = sandbox();
  const { chaos } = createRequire(import.meta.url)(join(ROOT, 'dist/services/launcher/thread/index.cjs'));
  const outage = { slot: 2, type: 'fail-cell', cell: 'sbs-0', slots: 4 };
  const { passed, failure } = await chaos({
    scenario: { ...TINY, events: [outage] },
    controller: eval(FRAGILE),
    slots: 8,
    skip: ['fail-cell', 'lose-messages', 'delay-messages'],
    out: join(box.folder, 'found.json'),
    log() {},
  });
  expect(passed).toBe(false);
  expect(failure).toMatchObject({
    verdict: { name: 'the controller decides' },
    events: [outage, { type: 'set-backhaul', slots: 1 }],
    repeats: true,
  });
  expect((await box.cli(['check', 'found.json'])).code).toBe(0);
});

test('our own policies recover, and then no file is written', async () => {
  const box = sandbox();
  const recovers = { max: 0, from: 10, recoversWithin: 2 };
  const expected = ['fallbackCellSlots', 'unservedShare'].map((figure) => ({ figure, ...recovers }));
  box.file('s.json', { ...TINY, radio: {}, placement: { everySlots: 5 }, expect: expected });
  const result = await box.json(['chaos', 's.json', '--seeds', '5', '--slots', '14', '--jobs', '1']);
  expect(result).toEqual({ passed: true, seeds: 5, slots: 14, window: { from: 0, to: 9 } });
  expect(existsSync(join(box.folder, 'chaos-failure.yaml'))).toBe(false);
});

test('what cannot be searched is refused, and no other file is replaced', async () => {
  const box = sandbox();
  const earlier = `# Found by cellhaul chaos\n${JSON.stringify(TINY)}`;
  box.file('earlier.yaml', earlier);
  symlinkSync('earlier.yaml', join(box.folder, 'link.yaml'));
  box.file('broken.json', { ...TINY, expect: [{ figure: 'geomeanMbps', min: 1e6 }] });
  box.file('driven.json', { radio: { driver: { command: 'true' } } });
  const refusals: [string[], string][] = [
    [['broken.json', '--slots', '3'], 'fails with no fault added, in 3 slots'],
    [['earlier.yaml', '--out', 'link.yaml'], 'it is the scenario itself'],
    [['earlier.yaml', '--out', 'broken.json'], 'is not a scenario that chaos wrote'],
    [['driven.json'], 'Remove radio.driver'],
  ];
  for (const [args, message] of refusals)
    expect(await box.cli(['chaos', ...args])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  expect(readFileSync(join(box.folder, 'earlier.yaml'), 'utf8')).toBe(earlier);
});

test('Ctrl-C ends the search and its controller, and is no pass', async () => {
  const box = sandbox();
  const pidFile = join(box.folder, 'pid');
  box.file('stuck.sh', 'echo $$ > pid.new; mv pid.new pid; exec sleep 600');
  box.file('s.json', {
    ...TINY,
    delivery: { controller: { stdio: ['sh', 'stuck.sh'], timeoutMs: 600_000 } },
  });
  const search = box.start(['chaos', 's.json']);
  await until('the controller runs', () => existsSync(pidFile));
  search.child.kill('SIGINT');
  expect(await box.finish(search)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: 'cellhaul: it was stopped after 0 of 100 seeds.\n',
  });
  const probe = ['-o', 'stat=', '-p', readFileSync(pidFile, 'utf8').trim()];
  await expect
    .poll(async () => (await box.finish(box.spawn('ps', probe))).stdout, { timeout: 20_000 })
    .toMatch(/^(Z|$)/);
});
