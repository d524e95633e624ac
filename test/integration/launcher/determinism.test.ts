import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRecording } from '../../../dist/lib/recording/index.js';
import { EVENT_TYPES } from '../../../dist/lib/model/settings.js';
import { sandbox, SMALL } from '../../support/sandbox.js';

const EVENTS = [
  { slot: 3, type: 'fail-cell', cell: 'sbs-1' },
  { slot: 12, type: 'restore-cell', cell: 'sbs-1' },
  { slot: 8, type: 'set-backhaul', cell: 'sbs-2', backhaulMbps: 40, slots: 20 },
  { slot: 14, type: 'flash-crowd', share: 0.5, cell: 'sbs-0', slots: 8 },
  { slot: 18, type: 'shift-popularity', share: 0.7 },
  { slot: 24, type: 'move-users', cell: 'sbs-3', share: 0.4, slots: 6 },
  { slot: 26, type: 'lose-messages', share: 0.3, slots: 8 },
  { slot: 33, type: 'delay-messages', delayMs: 70, share: 0.5, slots: 4 },
  { slot: 36, type: 'delay-messages', delayMs: 10, slots: 2 },
  { slot: 38, type: 'stop-scheduler', slots: 4 },
];
const BUSY = {
  ...SMALL,
  users: { ...SMALL.users, walkMps: 8, activity: { profile: [0.4, 1, 0.7] } },
  placement: { everySlots: 10 },
  events: EVENTS,
};
const SLOTS = ['--slots', '55'];

/** Everything but the times and the mode. */
const repeatable = (result) => ({ ...result, mode: '', loopMs: 0, solveMs: 0 });

test('the scenario has an event of every type', () => {
  expect(new Set(EVENTS.map(({ type }) => type))).toEqual(new Set(EVENT_TYPES));
});

test.each([
  ['one zone', BUSY, ['1', '3']],
  [
    'two zones',
    {
      ...BUSY,
      cells: { ...SMALL.cells, zones: 2 },
      placement: { policy: 'weighted', everySlots: 10 },
      delivery: { handoverCost: 0.1 },
    },
    ['2'],
  ],
  ['reactive caches', { ...BUSY, placement: { policy: 'lru', warmStart: false } }, ['4']],
])('with %s, every way to run gives one digest', async (_name, scenario, packings) => {
  const box = sandbox();
  const up = (...args) => box.json(['up', box.file('s.json', scenario), ...SLOTS, ...args]);
  const embedded = await up('--embedded');
  expect(embedded).toMatchObject({ slots: 55, missedSlots: 4, violations: 0 });
  expect(repeatable(await up('--embedded'))).toEqual(repeatable(embedded));

  const load = [0, 1].map(() => box.spawn(process.execPath, ['-e', 'for (;;);']));
  let last;
  for (const packing of packings) {
    last = await up('--lockstep', '--agents-per-process', packing, '--record', 'run.rec');
    expect(last.mode).toBe('processes');
    expect(repeatable(last)).toEqual(repeatable(embedded));
  }
  for (const { child } of load) child.kill();

  const replayed = await box.cli(['replay', 'run.rec', '--json']);
  expect(replayed).toMatchObject({
    code: 0,
    stderr: 'Solved 51 of 55 slots again: the grants are the same.\n',
  });
  expect(JSON.parse(replayed.stdout)).toEqual(last);
});

test('another seed changes the digest, and another policy changes no channel or request', async () => {
  const box = sandbox();
  const run = async (scenario, ...args) => {
    const file = box.file('s.json', scenario);
    const { digest } = await box.json(['up', file, ...SLOTS, '--embedded', '--record', 'run.rec', ...args]);
    const recording = openRecording(join(box.folder, 'run.rec'));
    const heard = [...recording].map(({ reports }) =>
      reports.map(({ cell, users }) => [
        cell,
        users.map(({ user, content, gainDb }) => [user, content, gainDb]),
      ]),
    );
    recording.close();
    return { digest, heard };
  };
  const first = await run(BUSY);
  const reseeded = await run(BUSY, '--seed', '2');
  const other = await run({
    ...BUSY,
    placement: { policy: 'local-popularity', everySlots: 10 },
    delivery: { policy: 'max-sinr' },
  });
  expect(new Set([first.digest, reseeded.digest, other.digest]).size).toBe(3);
  expect(reseeded.heard).not.toEqual(first.heard);
  expect(other.heard).toEqual(first.heard);
  expect(first.heard.flat(2).flat().length).toBeGreaterThan(2000);
});
