import { expect, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { Cache } from '../../../services/agent/counting-cache.js';
import { countingDataPlane } from '../../../services/agent/data-plane.js';

/** In a slot of this length 1 Mbit/s moves 100 bytes, which is a tenth of a content. */
const [SLOT_MS, BYTES] = [0.8, 1000];

function cell(policy) {
  const cache = new Cache({ cacheItems: 2 });
  cache.follow(
    { version: 1, epoch: 1, scenario: 's', policy },
    [...'ab'].map((id) => ({ id, bytes: BYTES })),
  );
  cache.startRun(true);
  const plane = countingDataPlane(cache, () => BYTES);
  /** `wants` is each user's content. They all begin in the first slot. */
  function serve(wants, slots, { spareMbps = 0, firstServed = 0 } = {}) {
    const need = { waitingBytes: BYTES };
    const heard = Object.entries(wants).map(([user, content]) => ({ user, content, need }));
    for (let slot = 0; slot < slots; slot++) {
      const served = slot < firstServed ? [] : heard;
      const users = served.map((row) => ({ ...row, ...need, mbps: 1, hit: cache.has(row.content) }));
      const begun = new Set(slot === 0 ? Object.keys(wants) : []);
      const prices = { hitGains: heard.map(() => 0.1), backhaulPrice: 1 };
      plane.carry({ slot, slotMs: SLOT_MS, users, heard: columnsOf(heard), begun, spareMbps, ...prices });
    }
  }
  return { cache, serve };
}

test('a download that waits for its first slot is still admitted, with its last byte', () => {
  const held = (slots) => {
    const { cache, serve } = cell('lru');
    serve({ ann: 'x' }, slots, { firstServed: 1 });
    return cache.has('x');
  };
  expect([held(10), held(11)]).toEqual([false, true]);
});

test('two users who each bring the same part do not make a whole', () => {
  const { cache, serve } = cell('lru');
  serve({ ann: 'x' }, 6);
  serve({ bob: 'x' }, 6);
  expect(cache.has('x')).toBe(false);
  serve({}, 4, { spareMbps: 1 });
  expect(cache.has('x')).toBe(true);
});

test('more downloads at once than the cache would fetch by itself are all admitted', () => {
  const { cache, serve } = cell('lru');
  serve({ ann: 'x', bob: 'y' }, 10);
  expect(cache.heldIds().sort()).toEqual(['x', 'y']);
});

test.each([
  ['lfu', 3],
  ['adaptive', 15],
])('%s counts a download once, and admits a content that is asked for often', (policy, often) => {
  const { cache, serve } = cell(policy);
  for (let request = 0; request < 2; request++) serve({ ann: 'x' }, 10);
  expect(cache.has('x')).toBe(false);
  for (let request = 2; request < often; request++) serve({ ann: 'x' }, 10);
  expect(cache.has('x')).toBe(true);
});

test.each([
  ['adaptive', true],
  ['lru', false],
  ['lfu', false],
])('%s takes in what it only hears many ask its neighbours for: %s', (policy, admits) => {
  const { cache, serve } = cell(policy);
  for (let round = 0; round < 5; round++) serve({ ann: 'a' }, 10, { spareMbps: 10 });
  for (let request = 0; request < 60; request++) serve({ bob: 'x' }, 1, { firstServed: 1, spareMbps: 10 });
  expect(cache.has('x')).toBe(admits);
});
