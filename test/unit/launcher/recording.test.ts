import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openRecording, RecordingWriter } from '../../../dist/lib/recording/index.js';
import { sandbox } from '../../support/sandbox.js';

const settings = { seed: 9, radio: {}, delivery: {} };
const HEADER = { settings, cells: [], users: 1, mode: 'embedded', lockstep: true };
const EMPTY = { openings: [], summaries: [], outcomes: [], reports: [], grants: [] };

function written(slots) {
  const path = join(sandbox().folder, 'run.rec');
  const writer = new RecordingWriter(path, HEADER);
  for (let slot = 0; slot < slots; slot++)
    writer.add({ ...EMPTY, slot: 2 * slot }, [{ user: 'u', xM: slot, yM: 0 }]);
  writer.close({ skippedSlots: 3 });
  return path;
}

function open(path) {
  const recording = openRecording(path);
  onTestFinished(() => recording.close());
  return recording;
}

test('any slot can be read, and settings that it lacks take their defaults', () => {
  const recording = open(written(200));
  expect(recording).toMatchObject({ slots: 200, end: { skippedSlots: 3 }, unreadBytes: 0 });
  expect(recording.header.settings).toMatchObject({ seed: 9, slotMs: 100, expect: [] });
  const all = [...recording];
  for (const index of [199, 0, 64, 63, 129]) expect(recording.read(index)).toEqual(all[index]);
  expect(all[129]).toMatchObject({ slot: 258, positions: [{ user: 'u', xM: 129, yM: 0 }] });
  expect(() => recording.read(200)).toThrow(/no slot 200/);
});

test('cut at any byte, it opens to its last whole slot or says that it has no header', () => {
  const path = written(3);
  const bytes = readFileSync(path);
  const counts = Array.from({ length: bytes.length }, (_, length) => {
    writeFileSync(path, bytes.subarray(0, length));
    try {
      const recording = openRecording(path);
      const count = recording.end ? NaN : [...recording].length;
      recording.close();
      return count;
    } catch (error) {
      return error.name;
    }
  });
  expect([...new Set(counts)]).toEqual(['InputError', 0, 1, 2, 3]);
});

test('a tail of zeros, as a power cut leaves, costs only the slots in it', () => {
  const path = written(5);
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0, bytes.length - 60));
  expect([...open(path)]).toHaveLength(4);
});

test('damage and a later format are named', () => {
  const path = written(20);
  const bytes = readFileSync(path);
  writeFileSync(path, Buffer.from(bytes).fill('9', 19, 20));
  expect(() => openRecording(path)).toThrow(/format 9.*later Cellhaul/);
  bytes[bytes.indexOf('1f8b08', bytes.length >> 1, 'hex') + 12] ^= 0xff;
  writeFileSync(path, bytes);
  expect(() => [...open(path)]).toThrow(/damaged after \d+ slots/);
});

test('a run that records no slot leaves things as they were', () => {
  const path = written(2);
  for (const target of [path, `${path}.new`]) new RecordingWriter(target, HEADER).close({ skippedSlots: 0 });
  expect([open(path).slots, existsSync(`${path}.new`)]).toEqual([2, false]);
});
