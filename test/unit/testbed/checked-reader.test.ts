import { randomBytes } from 'node:crypto';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CHUNK_BYTES } from '../../../lib/testbed/files.js';
import { WIDE_BUFFERS, WIDE_BYTES } from '../../../services/agent/testbed/checked-reader.js';
import { ContentStore, fileOf } from '../../../services/agent/testbed/content-store.js';
import { sandbox } from '../../support/sandbox.js';
import { sha256 } from '../../testbed/lab.js';

const DATA = randomBytes(WIDE_BYTES + CHUNK_BYTES + 1000);
const VERSION = { id: 'a', bytes: DATA.length, sha256: sha256(DATA) };

async function stored() {
  const { folder } = sandbox();
  const path = join(folder, fileOf(VERSION));
  writeFileSync(path, DATA);
  const store = new ContentStore(folder, new AbortController().signal);
  const verified = await store.verify(VERSION);
  const open = async () => {
    const reader = await store.read(verified);
    onTestFinished(() => reader.close());
    return reader;
  };
  return { path, open };
}

async function readRange(reader, start, end, pieces = []) {
  for (let at = start; at < end; at += pieces.at(-1).length)
    pieces.push(Buffer.from(await reader.read(at, end)));
  return Buffer.concat(pieces);
}

test('every range is exact, whichever edges of chunks and reads it crosses', async () => {
  const { open } = await stored();
  const edges = [
    0,
    1,
    CHUNK_BYTES,
    CHUNK_BYTES + 1,
    WIDE_BYTES - 1,
    WIDE_BYTES + 1,
    DATA.length - 1,
    DATA.length,
  ];
  for (const start of edges)
    for (const end of edges.filter((edge) => edge > start)) {
      const reader = await open();
      expect((await readRange(reader, start, end)).equals(DATA.subarray(start, end)), `${start}-${end}`).toBe(
        true,
      );
      await reader.close();
    }
});

test.each([0, 2 * CHUNK_BYTES - 1, WIDE_BYTES - 1, WIDE_BYTES, DATA.length - 1])(
  'a bit that flips at byte %i is never given out, though the chunk was sound a moment ago',
  async (at) => {
    const { path, open } = await stored();
    const reader = await open();
    await readRange(reader, 0, DATA.length);
    writeFileSync(path, Buffer.from(DATA).fill(DATA[at] ^ 1, at, at + 1));
    const pieces = [];
    await expect(readRange(reader, 0, DATA.length, pieces)).rejects.toThrow('does not match');
    expect(Buffer.concat(pieces).length).toBeLessThanOrEqual(at);
  },
);

test('a file that is cut short while it is open is an error', async () => {
  const { path, open } = await stored();
  const reader = await open();
  truncateSync(path, CHUNK_BYTES + 5);
  await expect(readRange(reader, 0, DATA.length)).rejects.toThrow('cut short');
});

test('beyond the first few, slow clients hold one chunk each, and nobody overwrites what another holds', async () => {
  const { open } = await stored();
  const readers = await Promise.all(Array.from({ length: WIDE_BUFFERS + 2 }, open));
  const startOf = (i) => (i % 2) * CHUNK_BYTES;
  const held = await Promise.all(readers.map((reader, i) => reader.read(startOf(i), DATA.length)));
  expect(held.map(({ buffer }) => buffer.byteLength)).toEqual([
    ...Array(WIDE_BUFFERS).fill(WIDE_BYTES),
    ...[CHUNK_BYTES, CHUNK_BYTES],
  ]);
  expect(held.every((piece, i) => piece.equals(DATA.subarray(startOf(i)).subarray(0, piece.length)))).toBe(
    true,
  );

  // Closing twice frees one buffer, not two.
  await Promise.all([readers[0].close(), readers[0].close()]);
  const next = await Promise.all(readers.slice(-2).map((reader) => reader.read(0, DATA.length)));
  expect(next.map(({ length }) => length)).toEqual([WIDE_BYTES, CHUNK_BYTES]);
});
