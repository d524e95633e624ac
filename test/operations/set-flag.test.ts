import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRecording } from '../../dist/lib/recording/index.js';
import { flaggedScenario } from '../../dist/services/cli/flagged-scenario.js';
import { sandbox, SMALL } from '../support/sandbox.js';

test('up --set reaches every process and the recording', async () => {
  const box = sandbox();
  const edited = box.file('edited.json', { ...SMALL, seed: 4, cells: { ...SMALL.cells, backhaulMbps: 2 } });
  const { digest } = await box.json(['up', edited, '--embedded', '--slots=3']);
  const flags = ['--set', 'cells.backhaulMbps=2', '--set', 'seed=4', '--lockstep', '--agents-per-process=4'];
  const set = await box.json(['up', box.file('s.json', SMALL), ...flags, '--slots=3', '--record=set.rec']);
  expect([set.mode, set.digest.length > 0, set.digest]).toEqual(['processes', true, digest]);
  const { header } = await openRecording(join(box.folder, 'set.rec'));
  expect(header.settings).toMatchObject({ seed: 4, cells: { backhaulMbps: 2 } });
});

test('check and deploy take it too', async () => {
  const box = sandbox();
  expect(await box.json(['check', '--set', 'users.count=7'])).toMatchObject({ users: 7 });
  await box.cli(['deploy', 'systemd', '--out=units', '--set', 'users.count=7']);
  expect(JSON.parse(readFileSync(join(box.folder, 'units/scenario/scenario.json'), 'utf8')).users.count).toBe(
    7,
  );
});

test('the last value wins, and changes the testbed that --load adds', async () => {
  const set = ['users.count=5', 'users={count: 6}', 'users.count=7', 'testbed.port=9000'];
  const { settings } = await flaggedScenario(undefined, { set, load: true }, 0);
  expect(settings).toMatchObject({ users: { count: 7 }, testbed: { synthetic: true, port: 9000 } });
});

test.each([
  [{ set: ['users.count'] }, /^--set "users.count": write a scenario key/],
  [{ set: ['users.count=[1'] }, /^--set: cannot read/],
  [{ set: ['users.count=-1'] }, /^--set: users.count: must be/],
  [{ set: ['cell.zones=1'] }, /^--set: cell: .*"cells"/],
  [{ set: ['seed=1'], seed: 2 }, /^--seed and --set both/],
])('%j is refused', (flags, message) => expect(flaggedScenario(undefined, flags)).rejects.toThrow(message));
