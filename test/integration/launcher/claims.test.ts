// A run claims only what happened.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startNetwork } from '../../../dist/services/launcher/index.js';
import { sandbox, SMALL, until } from '../../support/sandbox.js';

test.each(['SIGTERM', 'SIGKILL'])('a run that %s stops early leaves no green report', async (signal) => {
  const box = sandbox();
  box.file('report.xml', '<testsuites tests="1" failures="0"/>');
  const scenario = box.file('s.json', { ...SMALL, expect: [{ figure: 'violations', max: 0 }] });
  const up = box.start([
    'up',
    scenario,
    '--embedded',
    '--slots',
    '1000000',
    '--junit',
    'report.xml',
    '--record',
    'run.rec',
    '--json',
  ]);
  await until('slots are running', () => up.stderr.includes('Mbit/s'));
  up.child.kill(signal);
  expect(await up.ended).not.toBe(0);
  expect(readFileSync(join(box.folder, 'report.xml'), 'utf8')).toMatch(/"the run completes">\s*<failure/);
  if (signal === 'SIGKILL') return;
  expect(JSON.parse(up.stdout).expectations).toMatchObject([
    { passed: false, message: expect.stringMatching(/stopped after \d+ of 1000000 slots/) },
    { passed: false, message: expect.stringContaining('it needs slot 999999') },
  ]);
  for (const flags of [[], ['--policy', 'max-sinr']]) {
    const replay = box.start(['replay', 'run.rec', '--json', ...flags]);
    expect(await replay.ended).toBe(1);
    expect(JSON.parse(replay.stdout).expectations).toEqual(JSON.parse(up.stdout).expectations);
  }
});

test('a controller that serves one user has no proof, live or in replay', async () => {
  const box = sandbox();
  const module = box.file(
    'one.mjs',
    'export default ({ users: [{ id, links }] }) => [{ user: id, cell: links[0].cell, resourceBlocks: 100 }];',
  );
  const scenario = box.file('s.json', { ...SMALL, delivery: { controller: { module } } });
  const unproven = { boundGap: 1, unprovenSlots: 3, controllerFaults: { invalid: 0 } };
  expect(await box.json(['up', scenario, '--embedded', '--slots', '3', '--record', 'r'])).toMatchObject(
    unproven,
  );
  expect(await box.json(['replay', 'r', '--policy', 'priced'])).toMatchObject({ unprovenSlots: 0 });
});

test('nightly placement costs little while demand holds, and follows it when it shifts', async () => {
  const rates = async (placement) => {
    const events = [{ slot: 120, type: 'shift-popularity' }];
    const scenario = {
      slotMs: 300,
      radio: { preset: 'paper' },
      cells: { grid: { rows: 2, columns: 2 } },
      users: { count: 20 },
    };
    const network = await startNetwork({ scenario: { ...scenario, placement, events } });
    onTestFinished(() => network.dispose());
    const steady = await network.step(120);
    await network.step(240);
    return [steady, await network.step(60)].map(({ geomeanMbps }) => geomeanMbps);
  };
  const [fixed, nightly] = [await rates({}), await rates({ everySlots: 60 })];
  expect(nightly[0] / fixed[0]).toBeGreaterThan(0.97);
  expect(nightly[1] / fixed[1]).toBeGreaterThan(1.2);
});
