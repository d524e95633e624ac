import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { CacheFile } from '../../../services/agent/cache-file.js';
import { Cache } from '../../../services/agent/counting-cache.js';
import { serveAlone } from '../../../services/agent/fallback.js';
import { serveGrant } from '../../../services/agent/serving.js';

const plan = (policy = 'priced') => ({
  version: 1,
  epoch: 1,
  scenario: 's',
  policy,
  plannedUnixMs: 0,
  slot: 0,
});
const items = (ids, bytes = 100) => [...ids].map((id) => ({ id, bytes }));

describe('the cache', () => {
  test('holds a content only after its last byte, and evicts only for room', () => {
    const cache = new Cache({ cacheItems: 2 });
    cache.follow(plan(), items('ab'));
    cache.startRun(true);
    cache.follow(plan(), items('cb'));
    expect([cache.fetch(99), cache.heldIds().sort()]).toEqual([99, ['a', 'b']]);
    expect([cache.fetch(50), cache.heldIds().sort(), cache.fetching]).toEqual([1, ['b', 'c'], false]);
  });

  test('is warmed once for a scenario, even across a restart', () => {
    const cache = new Cache({ cacheItems: 2 });
    cache.follow(plan(), items('a'));
    cache.startRun(true);
    const restarted = new Cache({ cacheItems: 2 }, cache.snapshot());
    restarted.follow(plan(), items('b'));
    restarted.startRun(true);
    expect(restarted.heldIds()).toEqual(['a']);
  });

  test('keeps to its bytes under lru, and objects to a manifest that cannot fit', () => {
    const cache = new Cache({ cacheItems: 3, cacheBytes: 250 });
    cache.follow(plan('lru'), []);
    for (const { id, bytes } of [...items('abac'), ...items('z', 251)]) {
      const requests = [{ content: id, served: true, gain: 1 }];
      cache.react({ slot: 0, requests, bytePrice: 0 }, new Map([[id, bytes]]), () => bytes);
    }
    expect(cache.heldIds()).toEqual(['a', 'c']);
    expect(cache.objection(items('abcd', 1))).toMatch(/4 contents/);
    expect(cache.objection(items('abc'))).toMatch(/300 bytes/);
    expect(cache.objection(items('aa'))).toMatch(/twice/);
  });
});

test('the state file opens format 1, keeps a damaged file aside, and refuses a later format', () => {
  const folder = mkdtempSync(join(tmpdir(), 'cellhaul-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = new CacheFile(folder, 'lab', 'sbs-0', silentLog);
  const path = join(folder, 'lab/sbs-0/cache.json');
  expect(file.load()).toBeUndefined();
  writeFileSync(path, '{"format":1,"version":7,"desired":[],"held":[{"id":"a","bytes":5}]}');
  expect(new Cache({ cacheItems: 1 }, file.load()).heldIds()).toEqual(['a']);
  writeFileSync(path, '{"format":1,"vers');
  expect([file.load(), readFileSync(`${path}.damaged`, 'utf8')]).toEqual([undefined, '{"format":1,"vers']);
  writeFileSync(path, '{"format":99}');
  expect(() => file.load()).toThrow(/format 99/);
});

describe('serving', () => {
  const heard = (user, cached, strongest = true) => ({ user, content: 'c', gainDb: -60, cached, strongest });
  const offer = {
    txPowerDbm: 0,
    resourceBlocks: 10,
    backhaulMbps: 2,
    slotMs: 100,
    heard: columnsOf([heard('a', true), heard('b', false), heard('c', false, false)]),
  };
  const grant = (user, resourceBlocks, mbps) => ({ user, resourceBlocks, mbps, mbpsPerRb: 1 });

  test('a sound grant is delivered as given', () => {
    expect(serveGrant(offer, [grant('a', 8, 8), grant('b', 2, 2)])).toMatchObject({
      users: [
        { mbps: 8, hit: true },
        { mbps: 2, hit: false },
      ],
      violations: [],
    });
  });

  test('an impossible grant is cut down and named', () => {
    const { users, violations } = serveGrant(offer, [
      grant('a', 6, 7),
      grant('b', 6, 6),
      grant('stranger', 1, 1),
    ]);
    expect(users).toMatchObject([
      { resourceBlocks: 6, mbps: 6 },
      { resourceBlocks: 4, mbps: 2 },
    ]);
    expect(violations).toHaveLength(4);
  });

  test('alone, a cell serves those who hear it best, in turns when blocks are short', () => {
    const band = { bandwidthMHz: 20, resourceBlocks: 10, interferenceFactor: 1, noiseDbmPerHz: -250 };
    const alone = (resourceBlocks, slot) =>
      serveAlone({ ...offer, resourceBlocks }, band, slot, { receivedMw: () => 2e-6 });
    // Interference equal to the signal gives one bit per hertz.
    expect(alone(10, 0).map(({ user, mbps }) => [user, +mbps.toFixed(6)])).toEqual([
      ['a', 10],
      ['b', 2],
    ]);
    expect([0, 1].flatMap((slot) => alone(1, slot)).map(({ user }) => user)).toEqual(['a', 'b']);
  });
});
