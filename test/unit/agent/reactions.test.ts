import { describe, expect, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { uniform } from '../../../lib/numeric/random.js';
import { Cache } from '../../../services/agent/counting-cache.js';
import { countingDataPlane } from '../../../services/agent/data-plane.js';

const REACTING = ['lru', 'lfu', 'qlru-delta', 'adaptive'];
/** In a slot of this length 1 Mbit/s moves 100 bytes, which is one content. */
const SLOT_MS = 0.8;

function cell(policy, planned, capacity = {}, bytesOf = () => 100) {
  const cache = new Cache({ cacheItems: planned.length, ...capacity });
  const follow = (ids) =>
    cache.follow(
      { version: 1, epoch: 1, scenario: 's', policy },
      [...ids].map((id) => ({ id, bytes: bytesOf(id) })),
    );
  follow(planned);
  cache.startRun(true);
  const plane = countingDataPlane(cache, bytesOf);
  let slot = 0;
  /** One user for each content named. Returns the bytes that crossed the backhaul. */
  function serve(contents, { mbps = 1, spareMbps = 0, gain = 1, backhaulPrice = 0, served = true } = {}) {
    const heard = [...contents].map((content, i) => ({ user: `u${i}`, content }));
    const users = served ? heard.map((user) => ({ ...user, mbps, hit: cache.has(user.content) })) : [];
    const load = { slot: slot++, slotMs: SLOT_MS, users, heard: columnsOf(heard), spareMbps, backhaulPrice };
    const { prefetchMbps } = plane.carry({ ...load, hitGains: heard.map(() => gain) });
    expect(prefetchMbps).toBeLessThanOrEqual(spareMbps + 1e-9);
    return 100 * (prefetchMbps + users.filter(({ hit }) => !hit).length * mbps);
  }
  const repeat = (times, ...args) => Array.from({ length: times }, () => serve(...args));
  return { cache, follow, serve, repeat, held: () => cache.heldIds().sort().join('') };
}

describe.each(REACTING)('%s', (policy) => {
  test('holds nothing that has not crossed the backhaul, and keeps to its limits', () => {
    const bytesOf = (id) => 50 + 25 * (id.charCodeAt(0) % 5);
    const { cache, serve } = cell(policy, 'abcd', { cacheBytes: 520 }, bytesOf);
    let [crossedBytes, admittedBytes] = [0, 0];
    for (let slot = 0; slot < 3000; slot++) {
      const before = new Set(cache.heldIds());
      const pick = (i) => 'abcdefghijkl'[(Math.floor(6 * uniform(1, 1, slot, i) ** 3) + (slot >> 8)) % 12];
      crossedBytes += serve([0, 1, 2].map(pick), {
        mbps: 0.01,
        spareMbps: 0.1 * uniform(1, 2, slot),
        gain: 2,
      });
      const sizes = (ids) => ids.reduce((total, id) => total + bytesOf(id), 0);
      admittedBytes += sizes(cache.heldIds().filter((id) => !before.has(id)));
      expect(admittedBytes).toBeLessThanOrEqual(crossedBytes + 1e-6);
      expect([cache.heldIds().length <= 4, sizes(cache.heldIds()) <= 520]).toEqual([true, true]);
    }
    expect(admittedBytes).toBeGreaterThan(200);
  });

  test('takes in what a crowd asks for', () => {
    const { repeat, cache } = cell(policy, 'abc');
    repeat(100, 'z'.repeat(30), { mbps: 0.1, spareMbps: 0.2, gain: 2 });
    expect([cache.has('z'), cache.fetching]).toEqual([true, false]);
  });
});

test('under lru a miss is held with its last byte, and users who miss together bring it no sooner', () => {
  const { serve, held, cache } = cell('lru', 'ab');
  serve('zzzz', { mbps: 0.25 });
  expect([held(), cache.fetching]).toEqual(['ab', true]);
  serve('z', { mbps: 0.25, spareMbps: 0.25 });
  expect(held()).toBe('ab');
  expect(serve('b', { spareMbps: 1 })).toBeCloseTo(25);
  expect([held(), cache.fetching]).toEqual(['bz', false]);
});

test('lfu keeps the frequent against a scan, and ages it out', () => {
  const { repeat, serve, held } = cell('lfu', 'ab');
  repeat(2000, 'ab');
  serve('cdefghij');
  expect(held()).toBe('ab');
  repeat(200, 'az');
  expect(held()).toBe('az');
});

test('qlru-delta admits only what gains, even if another cell serves it, and renews only that', () => {
  const { repeat, held } = cell('qlru-delta', 'ab');
  repeat(3000, 'yb', { gain: 0, spareMbps: 1 });
  expect(held()).toBe('ab');
  repeat(3000, 'z', { gain: 2, spareMbps: 1, served: false });
  expect(held()).toBe('az');
});

describe('adaptive', () => {
  test('keeps its plan against chance, and gives up its last content first', () => {
    const { serve, repeat, held } = cell('adaptive', 'abc');
    serve('xxyyzz', { spareMbps: 1 });
    expect(held()).toBe('abc');
    repeat(10, 'z', { spareMbps: 1 });
    expect(held()).toBe('abz');
  });

  test('does not admit what another cache serves as well, or what does not repay its fetch', () => {
    const { repeat, held } = cell('adaptive', 'abc');
    repeat(200, 'y', { gain: 0, spareMbps: 1 });
    repeat(200, 'a', { backhaulPrice: 100 });
    repeat(30, 'z', { backhaulPrice: 100, spareMbps: 1, served: false });
    expect(held()).toBe('abc');
  });

  test('a new plan replaces the old one, but not what a crowd is asking for', () => {
    const { follow, repeat, held, cache } = cell('adaptive', 'abc');
    repeat(5, 'z'.repeat(30), { spareMbps: 1 });
    follow('def');
    repeat(5, 'z', { spareMbps: 1 });
    expect([held(), cache.fetching]).toEqual(['dez', false]);
    expect([cache.admittedIds(), cache.skippedIds()]).toEqual([['z'], ['f']]);
    expect(new Cache({ cacheItems: 3 }, cache.snapshot()).admittedIds()).toEqual(['z']);
  });

  test('a planned content that it skips is announced, though nothing held changes', () => {
    const { follow, repeat, serve, cache } = cell('adaptive', 'a');
    repeat(5, 'a'.repeat(30));
    follow('d');
    const { version } = cache;
    expect(cache.skippedIds()).toEqual([]);
    serve('');
    expect([cache.admittedIds(), cache.skippedIds(), cache.version]).toEqual([[], ['d'], version + 1]);
  });
});
