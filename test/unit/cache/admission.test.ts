import { describe, expect, test } from 'vitest';
import { Admission, byId } from '../../../lib/cache/admission.js';
import { Holdings } from '../../../lib/cache/holdings.js';

const item = (id, bytes = 10, more = {}) => ({ id, bytes, ...more });
const items = (ids) => [...ids].map((id) => item(id));
const idsOf = (list) => [...list].map(({ id }) => id).join('');

/** With `worth`, its policy evicts the oldest and compares worths, which are 1 unless given. */
function cache({ held = '', planned = '', pinned = '', worth, ...capacity }) {
  const holdings = new Holdings({ cacheItems: 100, ...capacity });
  const admission = new Admission(holdings);
  const policy = worth && {
    evictionOrder: () => holdings.held.keys(),
    advantage: (incoming, outgoing) =>
      outgoing.reduce((left, id) => left - (worth[id] ?? 1), worth[incoming] ?? 1),
  };
  for (const one of items(held)) holdings.add(one);
  admission.follow(items(planned), policy, new Set(pinned));
  admission.missing = byId(items(planned).filter(({ id }) => !held.includes(id)));
  return { admission, holdings, held: () => idsOf(holdings.held.values()) };
}

describe('room', () => {
  test.each([
    ['nothing while it fits', { cacheBytes: 55 }, 'abc'],
    ['the oldest, for the count', { cacheItems: 3 }, 'bc'],
    ['as many as the bytes need', { cacheBytes: 40 }, 'c'],
    ['no planned content, with no policy', { cacheItems: 3, planned: 'a' }, 'ac'],
    ['a planned content, under a policy', { cacheItems: 3, planned: 'a', worth: {} }, 'bc'],
    ['no pin', { cacheItems: 3, planned: 'a', pinned: 'a', worth: {} }, 'ac'],
  ])('is made by evicting %s', (_, options, left) => {
    const { admission, held } = cache({ held: 'abc', ...options });
    expect([admission.makeRoom(item('z', 25)), held()]).toEqual([true, left]);
  });

  test('is not made in part', () => {
    const { admission, held } = cache({ held: 'abc', planned: 'c', cacheBytes: 30 });
    expect([admission.makeRoom(item('z', 25)), held()]).toEqual([false, 'abc']);
  });

  test('of an old version goes to the new one', () => {
    const { admission, held } = cache({ held: 'abc', cacheItems: 3, cacheBytes: 30 });
    expect([admission.makeRoom(item('b')), held()]).toEqual([true, 'ac']);
  });

  test.each([{ cacheItems: 1 }, { cacheBytes: 15 }])('under %j is taken by a reservation', (capacity) => {
    const { admission, holdings } = cache(capacity);
    holdings.reserve(item('a'));
    expect(admission.makeRoom(item('z'))).toBe(false);
    holdings.release(item('a'));
    expect(admission.makeRoom(item('z'))).toBe(true);
  });
});

test('a copy stands for its own version, or with no hash for any', () => {
  const { holdings } = cache({ held: 'a' });
  holdings.add(item('b', 10, { sha256: 'old' }));
  const asked = [['a', 'new'], ['b', 'old'], ['b', 'new'], ['c']];
  expect(asked.map(([id, sha256]) => holdings.holds({ id, sha256 }))).toEqual([true, true, false, false]);
});

describe('the shortlist', () => {
  test('has one for ten items, by advantage for each byte still to fetch, after those being written', () => {
    const { admission, holdings } = cache({ cacheItems: 20, held: 'h', worth: { h: 99, x: 3, y: 2 } });
    const nearlyHere = item('z', 1000, { unfetchedBytes: 1 });
    admission.chosen = byId([item('h'), item('x', 30), item('y', 10), nearlyHere, item('w')]);
    holdings.reserve(item('w'));
    admission.shortlist();
    expect(idsOf(admission.chosen.values())).toBe('wzy');
  });

  test('keeps at once what has arrived, if it is worth its room', () => {
    const { admission } = cache({ cacheItems: 1, held: 'a', worth: { x: 1, y: 2 } });
    admission.chosen = byId([...'xy'].map((id) => item(id, 10, { unfetchedBytes: 0 })));
    const kept = [];
    admission.shortlist((one) => kept.push(one));
    expect([idsOf(kept), admission.chosen.size]).toEqual(['y', 0]);
  });

  test('outlasts a plan, but not a change of policy', () => {
    const { admission } = cache({ worth: {} });
    admission.chosen = byId(items('z'));
    admission.follow([], admission.policy);
    expect(admission.chosen.size).toBe(1);
    admission.follow([], { ...admission.policy });
    expect(admission.chosen.size).toBe(0);
  });
});

describe('the queue', () => {
  test("has pins, preloads, the cell's choices and the plan, each content once", () => {
    const { admission } = cache({ planned: 'abcd', pinned: 'd', worth: {} });
    admission.preloading.add('c');
    admission.chosen = byId(items('zb'));
    expect(idsOf(admission.queue())).toBe('dczba');
  });

  test('skips a planned content that is not worth its room, and tells of it', () => {
    const { admission, holdings } = cache({ cacheItems: 1, held: 'z', planned: 'ab', worth: { b: 2 } });
    const { version } = holdings;
    expect(admission.skippedIds()).toEqual([]);
    expect(idsOf(admission.queue())).toBe('b');
    expect([admission.skippedIds(), holdings.version]).toEqual([['a'], version + 1]);
  });

  test.each([
    [2, 'az'],
    [1, 'z'],
  ])('with room for %i, a starting fill evicts nothing', (cacheItems, fetched) => {
    const { admission } = cache({ cacheItems, held: 'h', planned: 'a', worth: { a: 9, z: 9 } });
    admission.startingFill = true;
    admission.chosen = byId(items('z'));
    expect([...idsOf(admission.queue())].sort().join('')).toBe(fetched);
  });
});

test('a content counts as admitted until a plan lists it or it is evicted', () => {
  const { admission, holdings } = cache({ planned: 'a', worth: {} });
  for (const one of items('axyz')) admission.admit(one);
  admission.follow(items('x'), admission.policy);
  holdings.evict('y');
  expect([...holdings.admitted]).toEqual(['z']);
});
