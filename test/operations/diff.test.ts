import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diffRecordings, InputError, startNetwork } from '../../dist/services/launcher/index.js';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

const [SLOTS, FAULT_SLOT] = [30, 12];
const MODULE = join(ROOT, 'test/fixtures/regressing.mjs');

async function record(box, name, scenario, { slots = SLOTS, event = undefined, ...options } = {}) {
  const path = join(box.folder, `${name}.rec`);
  const network = await startNetwork({ scenario, record: path, log: () => {}, ...options });
  try {
    if (event) await network.inject(event);
    await network.step(slots);
    return { path, ...network.result() };
  } finally {
    await network.dispose();
  }
}

const planted = (fault, expectations = []) => ({
  ...SMALL,
  cells: { ...SMALL.cells, backhaulMbps: 1 },
  radio: { preset: 'paper' },
  placement: { policy: 'priced' },
  delivery: { controller: { module: MODULE, options: { fault } } },
  expect: expectations,
});

test('three regressions planted in a controller are named with their slot and their user or cell', async () => {
  const box = sandbox();
  const good = await record(box, 'good', planted('none'));
  const overall = { figure: 'geomeanMbps', min: 0.99 * good.geomeanMbps, overall: true };
  const run = async (fault, expectations) => {
    const bad = await record(box, fault, planted(fault, expectations));
    const diff = await diffRecordings(good.path, bad.path);
    expect(diff).toMatchObject({ agree: false, firstSlot: FAULT_SLOT, differsIn: 'decisions' });
    expect(diff.settings).toContainEqual({ key: 'delivery.controller.options.fault', a: 'none', b: fault });
    return { diff, failures: bad.expectations.filter(({ passed }) => !passed) };
  };

  const crash = await run('crash');
  expect(crash.failures).toMatchObject([{ slot: FAULT_SLOT, message: expect.stringContaining('planted') }]);
  expect(crash.diff.changes[0]).toMatchObject({ of: 'zone', a: null, b: expect.stringContaining('planted') });
  expect(crash.diff.cells).toHaveLength(4);

  const own = ['ue-7', 'ue-8'].map((user) => ({ figure: 'unservedShare', max: 0, user }));
  const starved = await run('starve', [overall, ...own]);
  expect(starved.diff.users[0]).toBe('ue-7');
  expect(starved.failures).toHaveLength(2);
  expect(starved.failures[0].worst.users[0]).toMatchObject({ id: 'ue-7', unservedFrom: FAULT_SLOT });
  expect(starved.failures[1].message).toBe('in slot 12, unservedShare of user ue-7 was 1, above 0');

  const blind = await run('caches', [overall]);
  // The rate varies from slot to slot, so the failure can only estimate the start that diff gives exactly.
  expect(blind.failures[0].message).toMatch(
    /worst from about slot \d+ on.*worst users: ue-.*worst cells: sbs-/,
  );
  expect(Math.abs(blind.failures[0].slot - FAULT_SLOT)).toBeLessThan(5);
  const lostHit = { id: blind.diff.users[0], what: 'cache hit', a: true, b: false };
  expect(blind.diff.changes).toContainEqual(expect.objectContaining(lostHit));

  const [text, json, replayed] = await Promise.all([
    box.cli(['diff', 'good.rec', 'starve.rec']),
    box.cli(['diff', good.path, join(box.folder, 'starve.rec'), '--json']),
    box.cli(['replay', 'starve.rec', '--junit', 'report.xml']),
  ]);
  expect([text.code, json.code, replayed.code]).toEqual([1, 1, 1]);
  expect(text.stdout).toMatch(
    /part in slot 12\. Their inputs are the same[^]*ue-7 +decisions +granted cell +sbs-\d +none/,
  );
  expect(JSON.parse(json.stdout)).toEqual(starved.diff);
  for (const { message } of starved.failures)
    for (const output of [replayed.stderr, readFileSync(join(box.folder, 'report.xml'), 'utf8')])
      expect(output).toContain(message);
});

test('an embedded run agrees with the same run as processes, and a scripted event with an injected one', async () => {
  const box = sandbox();
  const event = { slot: 3, type: 'lose-messages', share: 0.3, slots: 3 };
  const events = [{ slot: 6, type: 'stop-scheduler', slots: 2 }];
  const scenario = { ...SMALL, cells: { ...SMALL.cells, zones: 2 }, traffic: { kind: 'video' }, events };
  await record(box, 'a', { ...scenario, events: [...events, event] }, { slots: 12 });
  await record(box, 'b', scenario, { slots: 12, event, mode: 'processes', agentsPerProcess: 4 });
  expect(await box.json(['diff', 'a.rec', 'b.rec'])).toMatchObject({
    agree: true,
    firstSlot: null,
    settings: [{ key: 'events' }],
    figures: [],
  });
});

test('bad input exits 2, and the CommonJS entry compares and refuses too', async () => {
  const box = sandbox();
  const paper = { ...SMALL, radio: { preset: 'paper' } };
  const { path } = await record(box, 'a', paper, { slots: 2 });
  await record(box, 'b', { ...paper, users: { count: 5 } }, { slots: 2 });
  writeFileSync(join(box.folder, 'notes.txt'), 'hello');
  const { code, stderr } = await box.cli(['diff', 'a.rec', 'b.rec']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('different networks: the first has 24 users')]);
  await expect(diffRecordings(path, join(box.folder, 'notes.txt'))).rejects.toThrow(InputError);
  const program = `const { diffRecordings, InputError } = require(process.argv[1]);
    diffRecordings('a.rec', 'a.rec').then(({ agree }) =>
      diffRecordings('a.rec', 'b.rec').catch((error) => console.log(agree, error instanceof InputError)));`;
  const entry = join(ROOT, 'dist/services/launcher/thread/index.cjs');
  expect((await box.finish(box.spawn(process.execPath, ['-e', program, entry]))).stdout).toBe('true true\n');
});
