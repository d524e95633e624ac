import { expect, test } from 'vitest';
import { isNetworkReady } from '../../../lib/protocol/readiness.js';

const WORLD = { cells: [{ id: 'a' }, { id: 'b' }], zones: ['north', 'south'] };
const PARTS = {
  provider: { role: 'provider', name: 'provider', state: 'running', plan: { version: 1 } },
  north: { role: 'scheduler', name: 'north', state: 'running' },
  south: { role: 'scheduler', name: 'south', state: 'running' },
  a: { role: 'agent', name: 'a', state: 'serving' },
  b: { role: 'agent', name: 'b', state: 'serving' },
};

const without = (name) => Object.values(PARTS).filter((part) => part !== PARTS[name]);
const changed = (name, change) => [...without(name), { ...PARTS[name], ...change }];

test.each([
  [[], false],
  [['standby'], false],
  [['standby', 'running'], true],
])('under finite traffic, with traffic services %j, a network is ready: %s', (states, ready) => {
  const parts = [...Object.values(PARTS), ...states.map((state) => ({ role: 'traffic', state }))];
  expect(isNetworkReady(parts, { ...WORLD, hasFiniteTraffic: true })).toBe(ready);
});

test.each(Object.keys(PARTS))('a network is not ready without %s', (name) => {
  expect(isNetworkReady(without(name), WORLD)).toBe(false);
});

test.each([
  ['b', { state: 'serving' }, true],
  ['b', { state: 'fallback' }, true],
  ['b', { state: 'down' }, true],
  ['b', { state: 'waiting' }, false],
  ['b', { state: 'refused' }, false],
  ['b', { name: 'stranger' }, false],
  ['b', { faults: [{ kind: 'bus', refused: true }] }, false],
  ['south', { state: 'waiting' }, false],
  ['south', { state: 'standby' }, false],
  ['provider', { state: 'planning' }, true],
  ['provider', { state: 'planning', plan: null }, false],
  ['provider', { faults: [{ kind: 'history' }] }, false],
])('when %s says %j, readiness is %s', (name, change, ready) => {
  expect(isNetworkReady(changed(name, change), WORLD)).toBe(ready);
});

test('a retired cell is not waited for', () => {
  const retiring = { ...PARTS.provider, membership: { changes: [{ cell: 'b', retired: true }] } };
  expect(isNetworkReady([retiring, PARTS.north, PARTS.south, PARTS.a], WORLD)).toBe(true);
});
