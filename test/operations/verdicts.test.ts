import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { TIMING } from '../../dist/lib/limits.js';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { serving } from '../browser/consoles.js';
import { ROOT, sandbox, SMALL, until } from '../support/sandbox.js';

const QUICK = { ...SMALL, radio: { preset: 'paper' } };
const THROWING = 'export default () => { throw new Error("no idea"); };';

/** Runs a command that must fail this verdict, on stderr and in its JUnit report. */
async function expectFailure(box, name: string, args: string[]) {
  const { code, stdout, stderr } = await box.cli([...args, '--json', '--junit', 'report.xml']);
  expect([code, stderr]).toEqual([1, expect.stringContaining(`failed "${name}"`)]);
  expect(readFileSync(join(box.folder, 'report.xml'), 'utf8')).toMatch(new RegExp(`"${name}">\\s*<failure`));
  return JSON.parse(stdout);
}

test.each([
  ['delivery', 'the controller decides'],
  ['placement', 'the placement controller plans'],
])('a %s policy that crashes fails the run, the library and their replays', async (half, name) => {
  const box = sandbox();
  const scenario = box.file('s.json', {
    ...QUICK,
    [half]: { controller: { module: box.file('bad.mjs', THROWING) } },
  });
  const run = await expectFailure(box, name, [
    'up',
    scenario,
    '--embedded',
    '--slots',
    '3',
    '--record',
    'up.rec',
  ]);
  const network = await startNetwork({ scenario, record: join(box.folder, 'library.rec'), log() {} });
  await network.step(3).finally(() => network.dispose());
  expect(network.result().expectations).toEqual(run.expectations);
  for (const recording of ['up.rec', 'library.rec'])
    expect((await expectFailure(box, name, ['replay', recording])).expectations).toEqual(run.expectations);
});

test('a recording fails when it is cut short, or under a policy that crashes', async () => {
  const box = sandbox();
  await box.json(['up', box.file('s.json', QUICK), '--embedded', '--slots', '10', '--record', 'run.rec']);
  expect(await box.json(['replay', 'run.rec'])).toMatchObject({ slots: 10, expectations: [] });
  await expectFailure(box, 'the controller decides', [
    'replay',
    'run.rec',
    '--policy',
    box.file('bad.mjs', THROWING),
  ]);
  const bytes = readFileSync(join(box.folder, 'run.rec'));
  writeFileSync(join(box.folder, 'cut.rec'), bytes.subarray(0, bytes.length >> 1));
  const { slots } = await expectFailure(box, 'the run completes', ['replay', 'cut.rec']);
  expect(slots).toBeGreaterThan(0);
});

test('the recording of an open-ended run that ended in an error fails', async () => {
  const box = sandbox();
  const driver = `"${process.execPath}" "${join(ROOT, 'test/fixtures/scripted-driver.mjs')}" '{"share":1}'`;
  const command = `echo $$ > pid; exec ${driver}`;
  const scenario = box.file('s.json', { ...SMALL, radio: { driver: { command } } });
  const up = box.start(['up', scenario, '--embedded', '--record', 'run.rec']);
  await until('slots are running', () => up.stderr.includes('Mbit/s'));
  process.kill(Number(readFileSync(join(box.folder, 'pid'), 'utf8')), 'SIGKILL');
  expect(await up.ended).toBe(1);
  await expectFailure(box, 'the run completes', ['replay', 'run.rec']);
});

test('a run whose parts stand still for most of it fails, and meets nothing in every slot', async () => {
  const scenario = { ...QUICK, slotMs: 100, expect: [{ name: 'any', figure: 'hitRatio', min: 0 }] };
  const network = await sandbox().network(scenario, { slots: 60, agentsPerProcess: 4 });
  await network.waitFor('a slot has run', () => network.seen.length > 0);
  const parts = [...network.deployment.parts.values()];
  for (const part of parts) part.pause();
  await delay(60 * scenario.slotMs);
  for (const part of parts) part.resume();
  await network.ended;
  expect(network.result().expectations).toMatchObject([
    { name: 'the run keeps its slots', passed: false },
    { name: 'any', passed: false, message: expect.stringContaining('nothing was heard') },
  ]);
});

/** Its scheduler carries prices and bands from slot to slot, which a successor would lack. */
const PLANNING = {
  ...SMALL,
  radio: { preset: 'lte' },
  delivery: { policy: 'coordinated' },
  placement: { policy: 'adaptive', everySlots: 10 },
};

async function inLockstep(box, options) {
  const lockstep = { paced: false, paused: true };
  const network = await box.network(PLANNING, { lockstep, agentsPerProcess: 4, ...options });
  const step = async (slots: number) => {
    const { slot } = await network.commands.send('scheduler', { step: slots }, 100_000);
    await network.waitFor('the slots are counted', () => network.scorecard.slots >= slot);
  };
  await step(5);
  return { network, step };
}

test('in lockstep, stalls of the leaders and the agents change nothing, even with standbys', async () => {
  const box = sandbox();
  const { network, step } = await inLockstep(box, { standbys: 1 });
  const leaderOf = (service: string) =>
    network.logs
      .map((line) => JSON.parse(line))
      .find((line) => line.service === service && line.msg === 'now the leader').pid;
  await network.waitFor(
    'the standbys are there',
    () => network.directory.live().filter(({ state }) => state === 'standby').length === 2,
  );
  for (const pid of [
    leaderOf('scheduler'),
    leaderOf('provider'),
    network.deployment.parts.get('agent-sbs-0').pid,
  ]) {
    process.kill(pid, 'SIGSTOP');
    const stepped = step(10);
    await delay(TIMING.presenceTimeoutMs + TIMING.presenceMs);
    process.kill(pid, 'SIGCONT');
    await stepped;
  }
  const { digest } = await box.json(['up', box.file('s.json', PLANNING), '--embedded', '--slots', '35']);
  expect(network.result()).toMatchObject({ digest, missedSlots: 0, expectations: [] });
});

test('in lockstep, a scheduler that is replaced fails the run and its replay', async () => {
  const box = sandbox();
  const { network, step } = await inLockstep(box, { record: join(box.folder, 'run.rec') });
  const scheduler = network.deployment.parts.get('scheduler-zone-0-0');
  await scheduler.stop();
  scheduler.start();
  await network.waitFor(
    'another is ready',
    () => network.logs.filter((line) => line.includes('opening slots')).length > 1,
  );
  await step(2);
  await network.close();
  const { expectations } = await expectFailure(box, 'the run stays in lockstep', ['replay', 'run.rec']);
  expect(expectations).toEqual(network.result().expectations);
  expect(expectations[0].message).toContain('in slot 5, another scheduler took over');
});

test('replan, join, retire and the console fail when the agents reject the plan', async () => {
  const box = sandbox();
  const { env } = await box.servers();
  const scenario = box.file('s.json', QUICK);
  const cramped = box.file('cramped.json', { ...QUICK, cells: { ...SMALL.cells, cacheItems: 5 } });
  for (const role of ['provider', 'scheduler']) box.start([role, '--scenario', scenario], { env });
  const cells = [0, 1, 2, 3].flatMap((i) => ['--cell', `sbs-${i}`]);
  const agents = box.start(['agent', '--scenario', cramped, ...cells], { env });
  const { url } = await serving(box, ['console', '--scenario', scenario], { env });
  await until('the agents reject the first plan', () => agents.stderr.includes('rejected a manifest'));
  const cause = /plan \d+ was rejected by sbs-0, sbs-1, sbs-2.* it lists 20 contents and the cache holds 5/;
  for (const args of [['replan'], ['retire', 'sbs-3'], ['join', 'sbs-3']]) {
    const { code, stdout, stderr } = await box.cli([...args, '--json'], { env });
    expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
    expect(JSON.parse(stdout).refusingCells).toContain('sbs-0');
  }
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(`${url}/api/replan`, { method: 'POST', headers, body: '{}' });
  expect([response.status, await response.json()]).toEqual([409, { error: expect.stringMatching(cause) }]);
});

test('a module that throws outside its function fails the run too', async () => {
  const box = sandbox();
  box.file('stray.mjs', 'export default () => (setImmediate(() => { throw new Error("stray"); }), []);');
  const scenario = box.file('s.json', { ...QUICK, delivery: { controller: { module: 'stray.mjs' } } });
  const { expectations } = await expectFailure(box, 'the controller decides', [
    'up',
    scenario,
    '--embedded',
    '--slots',
    '4',
  ]);
  expect(expectations[0].message).toContain('the controller crashed: it threw Error: stray');
});
