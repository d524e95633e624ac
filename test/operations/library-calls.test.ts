import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { InputError, startNetwork } from '../../dist/services/launcher/index.js';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

const EXAMPLES = join(ROOT, 'deploy/examples/kit');
const ZONED = { ...SMALL, cells: { ...SMALL.cells, zones: 2 } };

async function start(options) {
  const network = await startNetwork(options);
  onTestFinished(() => network.dispose());
  return network;
}

test('the same calls give the same run, embedded and as processes', async () => {
  const script = async (options) => {
    const network = await start({ scenario: ZONED, ...options });
    const seen = [await network.plan()];
    await network.step(5);
    await network.inject({ type: 'shift-popularity' });
    await network.inject({ type: 'fail-cell', cell: 'sbs-2', slots: 3 });
    await network.step();
    seen.push(network.state());
    await network.setPolicy('paper');
    await network.step(10);
    seen.push(await network.replan('weighted'));
    expect(await network.step(10)).toMatchObject({ slots: 10, missedSlots: 0 });
    expect(network.slot).toBe(26);
    return [...seen, network.state(), network.result().digest];
  };
  const embedded = await script({});
  const [first, failed, second, last] = embedded;
  expect([first.version, second.version, second.policy]).toEqual([1, 2, 'weighted']);
  expect(second.cells[0].contents).not.toEqual(first.cells[0].contents);
  expect(failed.cells.map(({ state }) => state)).toEqual(['serving', 'serving', 'down', 'serving']);
  expect([failed.slot, failed.policy, last.policy]).toEqual([5, 'coordinated', 'paper']);
  expect(await script({ mode: 'processes', agentsPerProcess: 2 })).toEqual(embedded);
});

test('calls that overlap are carried out in order, and disposal ends those that wait', async () => {
  const network = await start({ scenario: SMALL });
  const steps = await Promise.all([network.step(2), network.step(3)]);
  expect([...steps.map(({ slots }) => slots), network.slot]).toEqual([2, 3, 5]);
  const endless = expect(network.step(1e9)).rejects.toThrow(/disposed/);
  await new Promise(setImmediate);
  await network[Symbol.asyncDispose]();
  await endless;
  await expect(network.step()).rejects.toThrow(/disposed/);
});

test('bad arguments are InputErrors, and the network goes on', async () => {
  const network = await start({ scenario: SMALL });
  expect(() => network.state()).toThrow(/step/);
  for (const [call, message] of [
    [() => network.step(1.5), /whole number/],
    [() => network.inject({ type: 'fail-cell', cell: 'sbs-44' }), /no cell "sbs-44"/],
    [() => network.inject({ type: 'lose-messages', share: 50 }), /share: must be a number from 0 to 1/],
    [() => network.setPolicy('controller'), /no delivery.controller/],
    [() => network.replan('best'), /no placement policy/],
    [() => startNetwork({ mode: 'docker' }), /mode: give one of/],
    [() => startNetwork({ users: { count: 3 } }), /users: unknown option/],
    [() => startNetwork({ scenario: { user: {} } }), /Did you mean "users"/],
  ]) {
    const error = await call().catch((thrown) => thrown);
    expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(message)]);
  }
  expect((await network.step()).slots).toBe(1);
});

test('pausing zones in mid-run leaves them on one slot', async () => {
  const run = await sandbox().network(ZONED, { mode: 'embedded', lockstep: { paced: false, paused: false } });
  await run.settled();
  for (let round = 0; round < 20; round++) {
    await run.commands.send('scheduler', { pause: true }, 15_000);
    await run.commands.send('scheduler', { pause: false }, 15_000);
    for (let turns = round; turns > 0; turns--) await new Promise(setImmediate);
  }
  await run.settled();
  expect(run.result().missedSlots).toBe(0);
});

test('zones in lockstep go on without a timeout when either scheduler is killed', async () => {
  const run = await sandbox().network(ZONED, {
    lockstep: { paced: false, paused: false },
    agentsPerProcess: 4,
  });
  for (const zone of run.world.zones) {
    await run.settled();
    const epoch = () => run.seen.at(-1).record.summaries.find((summary) => summary.zone === zone)?.epoch;
    const before = epoch();
    process.kill(run.deployment.parts.get(`scheduler-${zone}-0`).pid, 'SIGKILL');
    await run.waitFor('a new leader has run a slot', () => epoch() > before);
  }
  expect(run.logs.join()).not.toContain('silent zone');
});

test('the example test passes in at most 20 lines, and so does the example scenario', async () => {
  const box = sandbox();
  const example = join(EXAMPLES, 'failover.test.mjs');
  expect(readFileSync(example, 'utf8').trimEnd().split('\n').length).toBeLessThanOrEqual(20);
  const { code, stdout } = await box.finish(box.spawn(process.execPath, ['--test', example]));
  expect([code, stdout]).toEqual([0, expect.stringContaining('pass 1')]);
  const { expectations } = await box.json([
    'up',
    join(EXAMPLES, 'outage.yaml'),
    '--embedded',
    '--slots',
    '40',
  ]);
  expect(expectations.map(({ passed }) => passed)).toEqual([true, true, true]);
});

test.each([
  ['testing.md', ['failover.test.mjs', 'outage.yaml']],
  ['controllers.md', ['policy.mjs', 'module.yaml', 'policy.py', 'command.yaml']],
])('docs/%s shows the examples as they are run', (page, files) => {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  for (const file of files) expect(text).toContain(readFileSync(join(EXAMPLES, file), 'utf8'));
});
