import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRecording, RecordingWriter } from '../../dist/lib/recording/index.js';
import { ROOT, sandbox, SMALL, until } from '../support/sandbox.js';

const FIXTURE = join(ROOT, 'test/fixtures/recordings/format-1');
const read = (box, name) => readFileSync(join(box.folder, name), 'utf8');
const record = (box, scenario) =>
  box.json(['up', box.file('s.json', scenario), '--embedded', '--slots', '12', '--record', 'run.rec']);

// Only the figures are held to it: a later solver may grant differently, which replay reports.
test('a recording of format 1 gives the figures that its run printed', async () => {
  const { stdout } = await sandbox().cli(['replay', `${FIXTURE}.rec`, '--json']);
  const printed = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'));
  // Its run left the missed slot out of the gap.
  const boundGap = expect.closeTo((9 * printed.boundGap + 1) / 10, 12);
  expect(JSON.parse(stdout)).toMatchObject({ ...printed, boundGap, unprovenSlots: 1 });
});

test('another policy on the same reports gives what a run of that policy gives', async () => {
  const box = sandbox();
  // Its caches are the same under either policy.
  const placement = { policy: 'global-popularity' };
  const scenario = {
    ...SMALL,
    placement,
    events: [{ slot: 4, type: 'lose-messages', share: 0.3, slots: 4 }],
  };
  const live = await record(box, { ...scenario, delivery: { policy: 'max-sinr' } });
  const recorded = await record(box, scenario);
  const { digest, geomeanMbps, boundGap } = live;
  const replayed = await box.json(['replay', 'run.rec', '--policy', 'max-sinr']);
  expect(replayed).toMatchObject({
    digest,
    geomeanMbps,
    boundGap,
    recorded,
    policy: 'max-sinr',
    violations: 0,
  });
  expect(replayed.changedSlots).toBeGreaterThan(8);
  expect((await box.cli(['replay', 'run.rec', '--policy', 'max-sinr'])).stdout).toMatch(
    /Geometric-mean rate, Mbit\/s .* -\d+\.\d%/,
  );
});

test('it exits 1 and names the slot when the solver does not give the recorded grants', async () => {
  const box = sandbox();
  await record(box, SMALL);
  const recording = openRecording(join(box.folder, 'run.rec'));
  const writer = new RecordingWriter(join(box.folder, 'altered.rec'), recording.header);
  for (const slot of recording) {
    if (slot.slot === 7) slot.grants[2].users[0].mbps /= 2;
    writer.add(slot);
  }
  writer.close(recording.end);
  recording.close();
  const { code, stderr } = await box.cli(['replay', 'altered.rec']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('first in slot 7, at cell "sbs-2"')]);
});

test('it needs no input file, and exports CSV in which ids stay text', async () => {
  const box = sandbox();
  const sites = box.file('cells.csv', 'id,x,y\n=1+1,0,0\n"a,""b",30,0\n');
  const rows = Array.from({ length: 60 }, (_, i) => `@u${i % 3},-f${i % 7},${1_700_000_000 + i}`);
  const log = box.file('log.csv', `user,item,time\n${rows.join('\n')}\n`);
  const result = await record(box, { cells: { file: sites }, demand: { file: log } });

  const refused = await box.cli(['replay', 'run.rec', '--csv', '.']);
  expect([refused.code, read(box, 'cells.csv')]).toEqual([2, expect.stringMatching(/^id,x,y/)]);
  for (const file of [sites, log]) rmSync(file);
  expect(await box.json(['replay', 'run.rec', '--csv', '.'])).toEqual(result);
  const { parse } = await import('csv-parse/sync');
  const [slots, users, cells] = ['slots', 'users', 'cells'].map((name) =>
    parse(read(box, `${name}.csv`), { columns: true }),
  );
  expect([slots.length, users.length, cells.length]).toEqual([12, 36, 24]);
  expect(cells.slice(0, 2).map(({ cell }) => cell)).toEqual(["'=1+1", 'a,"b']);
  expect(users[0]).toMatchObject({
    user: "'@u0",
    content: expect.stringMatching(/^'-f/),
    x_m: expect.stringMatching(/\d/),
  });
  const meanLog = users.reduce((sum, { mbps }) => sum + Math.log(mbps), 0) / users.length;
  expect(Math.exp(meanLog)).toBeCloseTo(result.geomeanMbps, 9);
});

test('the recording of a killed run by the clock replays, and fails', async () => {
  const box = sandbox();
  const file = box.file('s.json', { ...SMALL, slotMs: 50 });
  const up = box.start(['up', file, '--record', 'run.rec', '--agents-per-process', '4']);
  await until('two progress lines are out', () => up.stderr.match(/Mbit\/s/g)?.length > 1);
  up.child.kill('SIGKILL');
  await up.ended;
  const { code, stdout, stderr } = await box.cli(['replay', 'run.rec', '--json']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('failed "the run completes"')]);
  expect(JSON.parse(stdout).slots).toBeGreaterThan(1);
});

test.each([
  [['up', 's.json', '--embedded', '--record', 's.json'], /not a recording, so it is kept/],
  [['up', 's.json', '--embedded', '--junit', 's.json'], /not a JUnit report, so it is kept/],
  [['up', 's.json', '--embedded', '--record', 'no/such.rec'], /folder does not exist/],
  [['replay', 's.json'], /s.json: it is not a recording/],
  [['replay', `${FIXTURE}.rec`, '--policy', 'best'], /"best" is no policy and no file/],
])('%j exits 2 and loses nothing', async (args, message) => {
  const box = sandbox();
  box.file('s.json', SMALL);
  const { code, stderr } = await box.cli(args);
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(JSON.parse(read(box, 's.json'))).toEqual(SMALL);
});
