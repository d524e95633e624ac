import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wire } from '../../../lib/protocol/messages.js';
import { diffFiles } from '../../../lib/recording/diff/index.js';
import { openRecording, RecordingWriter } from '../../../lib/recording/index.js';
import { formatDiff } from '../../../services/cli/diff.js';
import { ROOT, sandbox } from '../../support/sandbox.js';

const RUN = join(ROOT, 'test/fixtures/releases/3-9b92e2c/recording/run.rec');
const OLDER = [1, 2].map((format) => join(ROOT, `test/fixtures/recordings/format-${format}.rec`));

/** A copy in today's format, with whatever `edit` does to its slots and header. */
function edited(edit, source = RUN) {
  const recording = openRecording(source);
  const [slots, header] = [[...recording], structuredClone(recording.header)];
  recording.close();
  edit(slots, header);
  const path = join(sandbox().folder, 'edited.rec');
  const writer = new RecordingWriter(path, header);
  for (const slot of slots) writer.add(slot, slot.positions, slot.channels);
  writer.close({ skippedSlots: 0 });
  return path;
}

const busy = (messages) => messages.find(({ users }) => users.length > 0);

test('times, instances, epochs and the order of users are no difference', () => {
  const other = edited((slots) => {
    for (const { summaries, reports, grants, outcomes } of slots) {
      for (const summary of summaries) Object.assign(summary, { loopMs: 77, solveMs: 55 });
      for (const message of [...reports, ...grants, ...outcomes]) {
        Object.assign(message, { instance: 'another', epoch: message.epoch + 4 });
        message.users.reverse();
      }
    }
  });
  const diff = diffFiles(RUN, other);
  expect(diff).toMatchObject({ agree: true, firstSlot: null, users: [], settings: [], figures: [] });
  expect(formatDiff(diff)).toContain('The runs agree in all');
});

test.each([
  ['inputs', 'reports', (heard) => (heard.cached = !heard.cached), /^cached at/],
  ['inputs', 'reports', (heard) => (heard.gainDb += 1e-9), /^gain dB at/],
  ['decisions', 'grants', (grant) => grant.resourceBlocks++, /^granted blocks$/],
  ['outcomes', 'outcomes', (delivery) => (delivery.mbps /= 2), /^Mbit\/s$/],
])('a change of %s in %s names its user and cell', (stage, list, change, what) => {
  let [cell, user] = ['', ''];
  const other = edited((slots) => {
    const message = busy(slots[2][list]);
    [cell, user] = [message.cell, message.users[0].user];
    change(message.users[0]);
  });
  const diff = diffFiles(RUN, other);
  expect(diff).toMatchObject({ firstSlot: 2, differsIn: stage, cells: [cell], users: [user] });
  expect(diff.firstSlots).toEqual({ inputs: null, decisions: null, outcomes: null, [stage]: 2 });
  expect(diff.changes.filter(({ of }) => of === 'user')).toMatchObject([
    { what: expect.stringMatching(what) },
  ]);
  const [a, b] = new RegExp(`^${user} .*?  (\\S+) +(\\S+)$`, 'm').exec(formatDiff(diff)).slice(1);
  expect(a).not.toBe(b);
});

test('an event is an input while it is in force', () => {
  const lasting = (slots) =>
    edited((_, { settings }) => settings.events.push({ slot: 1, type: 'fail-cell', cell: 'sbs-1', slots }));
  expect(diffFiles(lasting(1), lasting(3))).toMatchObject({
    firstSlot: 2,
    differsIn: 'inputs',
    cells: ['sbs-1'],
    settings: [{ key: 'events' }],
  });
});

test('the lists are bounded, with the user whose rate moved most first', () => {
  const crowd = (mbpsOf) =>
    edited((slots) => {
      const users = Array.from({ length: 150 }, (_, i) => ({ user: `u${i}`, mbps: mbpsOf(i) }));
      slots[1].outcomes[0].users = users.map((one) => new wire.Delivery(one));
    });
  const diff = diffFiles(
    crowd(() => 200),
    crowd((i) => 150 - i),
  );
  expect([diff.differingUsers, diff.users.length, ...diff.users.slice(0, 2)]).toEqual([
    150,
    100,
    'u149',
    'u148',
  ]);
});

test('a gap, a shorter run and a recording cut by a crash each say where', () => {
  const gap = edited((slots) => {
    slots.splice(2, 1);
    slots[2].skippedSlots = 1;
  });
  expect(formatDiff(diffFiles(RUN, gap))).toContain('part in slot 2. B heard nothing');
  expect(formatDiff(diffFiles(gap, RUN))).toContain('part in slot 2. A heard nothing');
  expect(diffFiles(gap, gap).agree).toBe(true);

  const short = edited((slots) => slots.splice(3));
  expect(diffFiles(short, RUN)).toMatchObject({
    agree: false,
    firstSlot: 3,
    differsIn: 'length',
    figures: [],
  });
  writeFileSync(short, readFileSync(short).subarray(0, -100));
  expect(diffFiles(RUN, short)).toMatchObject({ firstSlot: 2, b: { slots: 2, cutShort: true } });
});

test.each(OLDER)('%s agrees with its slots in the present format', (path) => {
  const copy = edited(() => {}, path);
  expect(diffFiles(path, copy)).toMatchObject({ agree: true, figures: [], b: { format: 3 } });
});

test("a testbed's responses differ by what was sent, not by how long it took", () => {
  const testbed = (response) =>
    edited((slots, { settings }) => {
      settings.testbed = {};
      const downloads = [
        { user: 'phone', content: 'a.mp4', status: 200, bytes: 9, complete: true, ...response },
      ];
      slots[1].outcomes[0].traffic = wire.Traffic.decode(wire.Traffic.encode({ downloads }).finish());
    });
  const first = testbed({ waitMs: 5 });
  expect(diffFiles(first, testbed({ waitMs: 50 })).agree).toBe(true);
  expect(diffFiles(first, testbed({ bytes: 4 }))).toMatchObject({ firstSlot: 1, users: ['phone'] });
  expect(() => diffFiles(RUN, first)).toThrow('different networks: only the second is a testbed');
});

test('other cells are another network', () => {
  const other = edited((_, { cells }) => (cells[0].id = 'roof'));
  expect(() => diffFiles(RUN, other)).toThrow('only the first has cell sbs-0; only the second has cell roof');
});
