import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { type DemandInput, placeContents } from '../../../lib/inputs/problems/demand.js';

const TEXT = `{"cells": [{"id": "a", "resourceBlocks": 100, "backhaulMbps": 5, "cacheItems": 1}],
 "users": [{"id": "u", "minRateMbps": 5, "preferences": {"film-1": 0.7, "film-2": 0.3},
   "locations": [{"probability": 1, "cell": "a", "links": [{"cell": "a", "mbpsPerRb": 0.4}]}]}]}`;
const edited = (from: string, to: string) => JSON.parse(TEXT.replaceAll(from, to)) as DemandInput;

const folder = mkdtempSync(join(tmpdir(), 'cellhaul-place-'));
afterAll(() => rmSync(folder, { recursive: true }));

function run(content: string | Buffer, ...flags: string[]) {
  const path = join(folder, 'demand.json');
  writeFileSync(path, content);
  return spawnSync(process.execPath, ['dist/services/cli/main.js', 'place', path, ...flags], {
    encoding: 'utf8',
  });
}

test('the command prints the caches, whatever the encoding', () => {
  const { status, stdout, stderr } = run(Buffer.from(`\uFEFF${TEXT}`, 'utf16le'), '--policy', 'paper');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(JSON.parse(stdout)).toEqual({
    cells: [{ id: 'a', contents: ['film-1'], load: 0.125 }],
    load: 0.125,
  });
});

test('the command reports an overload and still places', () => {
  const { status, stderr } = run(TEXT.replace('0.4', '0.025'));
  expect(status).toBe(0);
  expect(stderr).toContain('need 2 times the resource blocks');
});

test('the command exits 2 naming the file and the place', () => {
  const { status, stdout, stderr } = run(TEXT.replace('0.4', '-1'));
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(
    /^cellhaul: .*demand\.json: users\[0]\.locations\[0]\.links\[0]\.mbpsPerRb: too small.*\n$/,
  );
});

test('__proto__ is an id like any other', () => {
  expect(placeContents(edited('film-1', '__proto__')).cells[0].contents).toEqual(['__proto__']);
  expect(placeContents(edited('"a"', '"__proto__"')).cells[0].id).toBe('__proto__');
});

test('sizes count against cacheBytes', () => {
  const demand = edited('"cacheItems": 1', '"cacheItems": 2, "cacheBytes": 10');
  const { cells } = placeContents({ ...demand, contentBytes: { 'film-1': 11, 'film-2': 10 } });
  expect(cells[0].contents).toEqual(['film-2']);
});

test.each([
  ['cacheItems', 'cachItems', 'cells[0]: unknown key "cachItems". The keys here are id,'],
  ['"backhaulMbps": 5, ', '', 'cells[0].backhaulMbps: missing'],
  ['"cacheItems": 1', '"cacheItems": 1, "cacheBytes": 5', 'contentBytes["film-1"]: missing'],
  ['0.7', '"0.7"', 'users[0].preferences["film-1"]: give a probability from 0 to 1, not "0.7"'],
  ['0.3', '0.9', 'users[0].preferences: the probabilities add up to 1.6'],
  ['{"film-1": 0.7, "film-2": 0.3}', '[0.7]', 'users[0].preferences: expected an object'],
  ['"cell": "a", "mbps', '"cell": "b", "mbps', 'links[0].cell: there is no cell "b"'],
  ['0.4}', '0.4}, {"cell": "a", "mbpsPerRb": 1}', 'links[1].cell: a second link to "a"'],
  [
    '1}],',
    '1}, {"id": "a", "resourceBlocks": 1, "backhaulMbps": 1, "cacheItems": 1}],',
    '"a" is also cells[0]',
  ],
])('%s written as %s is refused', (from, to, message) => {
  expect(() => placeContents(edited(from, to))).toThrow(InputError);
  expect(() => placeContents(edited(from, to))).toThrow(message);
});

test('bad options are refused', () => {
  expect(() => placeContents(JSON.parse(TEXT), { policy: 'best' as never })).toThrow('Use one of priced,');
  expect(() => placeContents(JSON.parse(TEXT), { seed: -1 })).toThrow('seed: give a whole number');
});
