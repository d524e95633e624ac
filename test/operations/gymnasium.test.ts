import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

/** Every kind of traffic, two zones, more users than blocks, and cells that fail. */
const MIXED = {
  ...SMALL,
  cells: {
    ...SMALL.cells,
    zones: 2,
    overrides: { 'sbs-0': { resourceBlocks: 2 }, 'sbs-1': { backhaulMbps: 0 } },
  },
  users: {
    count: 24,
    classes: {
      gold: { share: 0.25, weight: 4, maxRateMbps: 3 },
      files: { share: 0.5, traffic: { kind: 'downloads', fileBytes: 200_000, offeredMbps: 20 } },
      viewers: { share: 0.25, traffic: { kind: 'video', ladderMbps: [0.1], segmentSeconds: 1 } },
    },
  },
  events: [
    { type: 'fail-cell', cell: 'sbs-2', slot: 2, slots: 3 },
    { type: 'flash-crowd', slot: 4, slots: 2 },
  ],
};

test('the Gymnasium environments pass the checks in gym_checks.py', async ({ skip }) => {
  const python = ['gymnasium-python', 'python3'].find(
    (program) => spawnSync(program, ['-c', 'import gymnasium']).status === 0,
  );
  const absent =
    'Gymnasium is absent, so its test is skipped. Install it for python3, or install micromamba.';
  if (!python) console.warn(absent);
  skip(!python, absent);

  const box = sandbox();
  box.file('small.json', SMALL);
  box.file('mixed.json', MIXED);
  const env = { PYTHONPATH: join(ROOT, 'deploy/python'), PYTHONDONTWRITEBYTECODE: '1' };
  const { code, stderr } = await box.finish(
    box.spawn(python, [join(ROOT, 'test/operations/gym_checks.py')], { env }),
  );
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Ran [1-9]\d* tests/);
});
