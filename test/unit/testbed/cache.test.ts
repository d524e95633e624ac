import { mkdirSync, readdirSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { wallClock } from '../../../lib/runtime/clock.js';
import { DiskCache } from '../../../services/agent/testbed/disk-cache.js';
import { Prefetcher } from '../../../services/agent/testbed/prefetcher.js';
import { fileOf, ContentStore } from '../../../services/agent/testbed/content-store.js';
import { sandbox, until } from '../../support/sandbox.js';
import { sha256 } from '../../testbed/lab.js';

const DATA = Object.fromEntries([...'abc'].map((id) => [id, randomBytes(300_000)]));
const [a, b, c] = Object.entries(DATA).map(([id, data]) => ({
  id,
  bytes: data.length,
  sha256: sha256(data),
}));
const request = (version, more) => ({ content: version.id, version, served: true, gain: 1, ...more });
const plan = (policy = 'priced') => ({ version: 1, policy });

async function cell({
  folder = join(sandbox().folder, 'contents'),
  saved,
  capacity = { cacheItems: 3 },
  data = DATA,
} = {}) {
  mkdirSync(folder, { recursive: true });
  const [warnings, read] = [[], []];
  const warn = ({ content }, message) => warnings.push(`${content}: ${message}`);
  const stop = new AbortController();
  const cache = new DiskCache(capacity, new ContentStore(folder, stop.signal), warn, saved);
  const origin = {
    url: 'there',
    rangeBytes: 100_000,
    read: async ({ id }, start, length) => (read.push(id), data[id].subarray(start, start + length)),
  };
  const prefetcher = new Prefetcher({ cache, origin, clock: wallClock, warn, signal: stop.signal });
  onTestFinished(() => (stop.abort(), prefetcher.close()));
  expect(cache.heldIds()).toEqual([]);
  await cache.restore();
  const fill = (...ids) =>
    until(`it holds ${ids}`, () => (prefetcher.offer(1000, 10), `${cache.heldIds().sort()}` === `${ids}`));
  return {
    cache,
    folder,
    warnings,
    read,
    prefetcher,
    fill,
    path: (version) => join(folder, fileOf(version)),
  };
}

test('old contents stay until their room is needed, and then their files go', async () => {
  const { cache, folder, fill } = await cell({ capacity: { cacheItems: 9, cacheBytes: 650_000 } });
  cache.follow(plan(), [a, b]);
  await fill('a', 'b');
  cache.follow(plan(), [b, c]);
  expect(cache.has('a')).toBe(true);
  await fill('b', 'c');
  expect(readdirSync(folder).sort()).toEqual([b, c].map(fileOf).sort());
});

test.skipIf(process.platform !== 'linux')(
  'a full disk is reported, and costs only that content for a while',
  async () => {
    const { cache, fill, path, warnings, prefetcher } = await cell();
    cache.follow(plan(), [a, b]);
    symlinkSync('/dev/full', `${path(a)}.part`);
    await until('it fails', () => (prefetcher.offer(1000, 10), prefetcher.failedItems === 1));
    expect(warnings).toEqual(['a: the disk is full; a content is not cached']);
    await fill('a', 'b');
    expect(cache.heldIds()).toEqual(['b', 'a']);
  },
);

test('wrong bytes from the origin are never committed', async () => {
  const { cache, fill, folder, warnings } = await cell({ data: { ...DATA, a: DATA.c } });
  cache.follow(plan(), [a, b]);
  await fill('b');
  expect(warnings[0]).toBe('a: cannot prefetch a content');
  expect(readdirSync(folder)).not.toContain(fileOf(a));
});

test('a restart verifies every file, fetches only the damaged one, and finds one that was never counted', async () => {
  const first = await cell();
  first.cache.follow(plan(), [a, b, c]);
  await first.fill('a', 'b', 'c');
  writeFileSync(first.path(a), DATA.b);
  const { fill, read, warnings } = await cell({
    folder: first.folder,
    saved: { ...first.cache.snapshot(), held: [a, b] },
  });
  expect(warnings).toEqual(['a: a cached file is damaged; dropped it']);
  await fill('a', 'b', 'c');
  expect(new Set(read)).toEqual(new Set('a'));
});

test('damage after a file was opened is found before the chunk is served', async () => {
  const { cache, fill, path } = await cell();
  cache.follow(plan(), [a]);
  await fill('a');
  const reader = await cache.files.open(a);
  const { atime, mtime } = statSync(path(a));
  writeFileSync(path(a), Buffer.concat([DATA.a.subarray(0, 299_000), Buffer.alloc(1000)]));
  utimesSync(path(a), atime, mtime);
  expect((await reader.read(10, 262_144)).equals(DATA.a.subarray(10, 262_144))).toBe(true);
  await expect(reader.read(262_144, a.bytes)).rejects.toThrow('does not match');
  await reader.close();
  expect(cache.has('a')).toBe(false);
});

test('under lru the least recently served goes, and an abandoned download leaves nothing', async () => {
  const { cache, fill, folder } = await cell({ capacity: { cacheItems: 2 } });
  cache.follow(plan('lru'), [a, b]);
  await fill('a', 'b');
  cache.hear([request(a)]);
  await (await cache.drafts.open(c, false)).close();
  expect(readdirSync(folder)).toEqual([fileOf(a)]);
  const draft = await cache.drafts.open(c, false);
  await draft.append(DATA.c);
  await draft.commit();
  await draft.close();
  expect(cache.heldIds()).toEqual(['a', 'c']);
});

test('under lru a new manifest does not take the room of a miss that is being kept', async () => {
  const { cache, fill } = await cell({ capacity: { cacheItems: 1 } });
  cache.follow(plan('lru'), [a]);
  await fill('a');
  const draft = await cache.drafts.open(b, false);
  cache.follow({ ...plan('lru'), version: 2 }, [a]);
  await draft.append(DATA.b);
  await draft.commit();
  await draft.close();
  expect([cache.heldIds(), [...cache.admission.missing.keys()]]).toEqual([['b'], []]);
});

test('a manifest with no hash, or with a path for a name, is refused', async () => {
  const { cache } = await cell();
  for (const bad of [
    { id: 'a', bytes: 1 },
    { ...a, id: '../a' },
    { ...a, sha256: '../x' },
  ])
    expect(cache.objection([bad])).toContain('bad name or no SHA-256');
});

const order = (kind, content) => ({ id: `${kind} ${content}`, kind, content, cells: [], unixMs: 0 });

test('a purge is carried out once, even across a restart', async () => {
  const { cache, folder, fill } = await cell();
  cache.follow(plan('lru'), [a, b]);
  await fill('a', 'b');
  const orders = [order('purge', 'a')];
  cache.follow(plan('lru'), [a, b], orders);
  expect(readdirSync(folder)).toEqual([fileOf(b)]);
  await fill('a', 'b');
  const again = await cell({ folder, saved: cache.snapshot() });
  again.cache.follow(plan('lru'), [a, b], orders);
  expect(again.cache.heldIds().sort()).toEqual(['a', 'b']);
});

test('a purge stops a content that is being verified or written from being kept', async () => {
  const { cache, folder, fill, warnings } = await cell();
  cache.follow(plan('lru'), [a]);
  await fill('a');
  const store = new ContentStore(folder, new AbortController().signal);
  const again = new DiskCache({ cacheItems: 3 }, store, (...line) => warnings.push(line), cache.snapshot());
  const restored = again.restore();
  again.follow(plan('lru'), [], [order('purge', 'a')]);
  await restored;
  const draft = await again.drafts.open(b, false);
  await draft.append(DATA.b);
  const committed = draft.commit();
  again.follow(plan('lru'), [], [order('purge', 'b')]);
  await expect(committed).rejects.toThrow('purged');
  await draft.close();
  expect([again.heldIds(), readdirSync(folder), warnings]).toEqual([[], [], []]);
});

test('under lru, nothing is evicted for a miss that the pins leave no room for', async () => {
  const { cache, fill } = await cell({ capacity: { cacheItems: 3, cacheBytes: 650_000 } });
  cache.follow(plan('lru'), [a, b], [order('pin', 'a')]);
  await fill('a', 'b');
  expect(await cache.drafts.open({ ...c, bytes: 400_000 }, false)).toBeUndefined();
  expect(cache.heldIds()).toEqual(['a', 'b']);
});

const crowd = (version, count = 50, more = {}) => Array(count).fill(request(version, more));

async function full(policy, orders = [], options = {}) {
  const parts = await cell({ capacity: { cacheItems: 2 }, ...options });
  parts.cache.follow(plan(policy), [a, b], orders);
  await parts.fill('a', 'b');
  return parts;
}

describe.each(['adaptive', 'lfu', 'lru', 'qlru-delta'])('under %s', (policy) => {
  const rush = crowd(c, 5000, { gain: 2 });

  test('a crowd displaces a planned content, which is then skipped, even after a restart', async () => {
    const { cache, fill, folder, prefetcher, read } = await full(policy, [order('pin', 'a')]);
    cache.hear(rush);
    await fill('a', 'c');
    expect([cache.admittedIds(), cache.skippedIds()]).toEqual([['c'], ['b']]);
    read.length = 0;
    cache.follow({ ...plan(policy), version: 2 }, [a, b], cache.orders);
    expect([cache.skippedIds(), prefetcher.offer(1000, 10)]).toEqual([['b'], 0]);
    expect([cache.fetching, prefetcher.failedItems, read]).toEqual([false, 0, []]);
    const again = await cell({ folder, saved: cache.snapshot(), capacity: { cacheItems: 2 } });
    expect(again.cache.admittedIds()).toEqual(['c']);
    cache.follow(plan(policy), [a, c], cache.orders);
    expect([cache.admittedIds(), cache.skippedIds()]).toEqual([[], []]);
  });

  test('pins stay against any crowd, and a preload evicts what a crowd asked for', async () => {
    const { cache, fill } = await full(policy, [order('pin', 'a'), order('pin', 'b')]);
    cache.hear(rush);
    expect([[...cache.admission.queue()], await cache.drafts.open(c, false)]).toEqual([[], undefined]);
    cache.follow(plan(policy), [a, b], [order('pin', 'a')]);
    cache.hear(rush);
    await fill('a', 'c');
    cache.follow(plan(policy), [a, b], [order('pin', 'a'), order('preload', 'b')]);
    await fill('a', 'b');
  });

  test('a purge cancels an admission', async () => {
    const { cache } = await full(policy);
    cache.hear(rush);
    expect([...cache.admission.queue()]).toEqual([c]);
    cache.follow(plan(policy), [a, b], [order('purge', 'c')]);
    expect([...cache.admission.queue()]).toEqual([]);
  });
});

test('under adaptive a chance miss is not kept, and a preload stays while its order does', async () => {
  const { cache, fill } = await full('adaptive', [order('preload', 'b')]);
  cache.hear(crowd(c, 2));
  expect([[...cache.admission.queue()], await cache.drafts.open(c, false)]).toEqual([[], undefined]);
  cache.hear(crowd(c));
  await fill('b', 'c');
});

test('a miss that is being kept is not also prefetched', async () => {
  const { cache, prefetcher } = await full('adaptive');
  cache.hear(crowd(c));
  const draft = await cache.drafts.open(c, false);
  expect([prefetcher.offer(1000, 10), cache.fetching]).toEqual([0, false]);
  await draft.close();
  expect(prefetcher.offer(1000, 10)).toBeGreaterThan(0);
});

test('an admission that cannot be fetched is given up, and is no failure of the plan', async () => {
  const { cache, prefetcher, warnings } = await full('adaptive', [], { data: { ...DATA, c: DATA.a } });
  cache.hear(crowd(c));
  await until('it fails', () => (prefetcher.offer(1000, 10), warnings.length > 0));
  expect([prefetcher.failedItems, [...cache.admission.queue()]]).toEqual([0, []]);
});

test('a new version of an admitted content replaces the old, but only a plan changes a pin', async () => {
  const { cache } = await full('lfu', [order('pin', 'a')]);
  const [newA, newB] = [a, b].map((version) => ({ ...version, sha256: c.sha256 }));
  cache.hear([request(newA), request(newB)]);
  expect([[...cache.admission.queue()], await cache.drafts.open(newA, false)]).toEqual([[newB], undefined]);
});

test('under qlru-delta a hit that gains nothing does not renew its content', async () => {
  const { cache } = await full('qlru-delta');
  cache.hear([request(a, { gain: 0 })]);
  await (await cache.files.open(a)).close();
  expect(cache.heldIds()).toEqual(['a', 'b']);
});
