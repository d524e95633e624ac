import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { solveSlot } from '../../../lib/delivery/slot.js';
import { readProblemFile } from '../../../lib/inputs/problems/file.js';
import { cell, fixture, hit, slotOf } from './slots.js';
import { checkSlot } from '../../../lib/delivery/slot-check.js';

const readSlotFile = (path) => readProblemFile(path, checkSlot);

const folder = mkdtempSync(join(tmpdir(), 'cellhaul-solve-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(content) {
  const path = join(folder, 'slot.json');
  writeFileSync(path, Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return path;
}
const solve = (...args) =>
  spawnSync(process.execPath, ['dist/services/cli/main.js', 'solve', ...args], { encoding: 'utf8' });
const a = cell('a', 10, 5);

test.each(['priced', 'max-sinr'])(
  'solve --policy %s prints what the library gives, and the time',
  (policy) => {
    const { status, stdout } = solve(
      'test/fixtures/slots/mixed-cells.json',
      '--policy',
      policy,
      '--repeat',
      '3',
    );
    const { solveMs, ...result } = JSON.parse(stdout);
    expect(status).toBe(0);
    expect(solveMs).toBeGreaterThan(0);
    expect(result).toEqual({ policy, ...solveSlot(fixture('mixed-cells'), { policy }) });
  },
);

test('a bad file exits 2 with one line that names it', () => {
  const path = save(slotOf([a], [[hit('b', 1)]]));
  expect(solve(path)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: `cellhaul: ${path}: users[0].links[0].cell: unknown cell "b"; add it to "cells" or remove the link\n`,
  });
});

test.each([
  [[], 'the slot: expected an object'],
  [{ cells: [] }, 'users: missing'],
  [slotOf([a, a], []), 'cells[1].id: duplicate "a"'],
  [{ cells: [], users: [0, 1].map(() => ({ id: 'u', links: [] })) }, 'users[1].id: duplicate "u"'],
  [slotOf([a], [[hit('a', 1), hit('a', 2)]]), 'users[0].links[1].cell: duplicate "a"'],
  [slotOf([cell('a', 2.5, 5)], []), 'cells[0].resourceBlocks: expected a whole number'],
  [slotOf([cell('a', 1e9, 5)], []), 'from 0 to 10000, found 1000000000'],
  [slotOf([cell('a', 10, '5')], []), 'cells[0].backhaulMbps: expected a number'],
  [slotOf([a], [[hit('a', -1)]]), 'users[0].links[0].mbpsPerRb: expected a number'],
  [slotOf([a], [[{ cell: 'a', mbpsPerRb: 1, cached: 'no' }]]), 'expected true or false, found "no"'],
  [slotOf([a], [[{ cell: 'a', mbpsPerRb: 1, cahced: true }]]), 'did you mean "cached"'],
  [slotOf(Array(10_001).fill(a), []), 'cells: 10001 entries; the limit is 10000'],
])('a malformed slot is refused: %#', (slot, message) => {
  expect(() => readSlotFile(save(slot))).toThrow(message);
});

test('UTF-16, extra keys and awkward ids are read as they are', () => {
  const slot = { note: 'mine', ...slotOf([cell('__proto__', 10, 5)], [[hit('__proto__', 1)]]) };
  const read = readSlotFile(save(Buffer.from(`\ufeff${JSON.stringify(slot)}`, 'utf16le')));
  expect(solveSlot(read).grants).toEqual([{ user: 'u0', cell: '__proto__', resourceBlocks: 10, mbps: 10 }]);
});
