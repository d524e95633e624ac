// One contract, run against the in-memory ports and the real servers.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { STREAM_START } from '../../dist/lib/runtime/bus/bus.js';
import { MemoryBroker } from '../../dist/lib/runtime/bus/memory-bus.js';
import { wallClock } from '../../dist/lib/runtime/clock.js';
import { MemoryDatabase } from '../../dist/lib/runtime/store/memory-store.js';
import { Sandbox, until } from '../support/harness.js';

const box = new Sandbox();
afterAll(() => box.close());

const bytes = (text) => Buffer.from(text);
const text = (data) => Buffer.from(data).toString();
const fields = (object) => new Map(Object.entries(object).map(([key, value]) => [key, bytes(value)]));
const plain = (map) => Object.fromEntries([...map].map(([key, value]) => [key, text(value)]));

const PORTS = {
  memory: async () => ({ bus: new MemoryBroker().connect(), store: new MemoryDatabase(wallClock).connect() }),
  real: async () => {
    const { nats, redis } = await box.servers();
    return { bus: (await box.context(nats.url)).bus, store: await box.store(redis.url) };
  },
};

describe.each(Object.keys(PORTS))('%s ports', (kind) => {
  let bus, store;
  beforeAll(async () => void ({ bus, store } = await PORTS[kind]()));

  test('messages reach exact and wildcard subscribers in order, until they cancel', async () => {
    const [exact, wild] = [[], []];
    const cancel = bus.subscribe('a.b', (_subject, data) => exact.push(text(data)));
    bus.subscribe('a.*', (subject, data) => wild.push(`${subject} ${text(data)}`));
    ['a.b', 'a.c', 'a.b.c', 'a.b'].forEach((subject, i) => bus.publish(subject, bytes(`${i + 1}`)));
    expect(wild).toEqual([]);
    await until('they arrive', () => wild.length === 3 && exact.length === 2);
    cancel();
    bus.publish('a.b', bytes('5'));
    await until('the last arrives', () => wild.length === 4);
    expect(exact).toEqual(['1', '4']);
    expect(wild).toEqual(['a.b 1', 'a.c 2', 'a.b 4', 'a.b 5']);
  });

  test('a stream stores an id once and is read page by page', async () => {
    const stream = bus.stream('log', 'log.*');
    expect(await stream.read(STREAM_START, 2)).toMatchObject({ records: [], more: false });
    for (const id of ['a', 'b', 'a', 'c']) await stream.append('log.x', bytes(id), id);
    const first = await stream.read(STREAM_START, 2);
    const second = await stream.read(first.cursor, 2);
    expect([first.records.map(text), first.more]).toEqual([['a', 'b'], true]);
    expect([second.records.map(text), second.more]).toEqual([['c'], false]);
    expect((await stream.read(second.cursor, 2)).records).toEqual([]);
    expect((await stream.read({ created: 'another stream', sequence: 2 }, 9)).records).toHaveLength(3);
  });

  test('a lease has one holder, and each new holder a higher epoch', async () => {
    const claim = (holder, epoch, ttlMs = 60_000) =>
      store.claim({ leaseKey: 'lease', epochKey: 'epoch', holder, epoch, ttlMs, leastEpoch: 1_800_000_000 });
    const { epoch } = await claim('a', 0);
    expect(epoch).toBe(1_800_000_000);
    expect((await claim('b', 0)).epoch).toBe(0);
    await store.release('lease', 'b');
    expect([await store.isLeased('lease'), await store.isLeased('other')]).toEqual([true, false]);
    expect(await claim('a', epoch, 1)).toEqual({ epoch, unbroken: true });
    expect(await until('the lease lapses', async () => (await claim('b', 0)).epoch)).toBe(epoch + 1);
    await store.release('lease', 'b');
    expect((await claim('a', epoch)).epoch).toBe(0);
    expect(await claim('b', epoch + 1)).toEqual({ epoch: epoch + 1, unbroken: false });
  });

  test('writes replace or merge, and an older epoch writes nothing', async () => {
    const write = (epoch, object, mode) =>
      store.write({ leaseKey: 'l', epochKey: 'e', epoch }, 'hash', fields(object), mode);
    expect((await store.read('hash')).size).toBe(0);
    await write(5, { a: '1', 'ü b': '2' }, 'replace');
    await write(5, { a: '3' }, 'merge');
    expect(await write(4, { c: '4' }, 'replace')).toBe(false);
    expect(plain(await store.read('hash'))).toEqual({ a: '3', 'ü b': '2' });
    expect(await write(6, { c: '4' }, 'replace')).toBe(true);
    expect(plain(await store.read('hash'))).toEqual({ c: '4' });
  });
});
