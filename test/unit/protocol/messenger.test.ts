import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { LIMITS } from '../../../lib/limits.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { CHECKS } from '../../../lib/protocol/sanity.js';
import { PartJoiner } from '../../../lib/protocol/parts.js';
import { ANY, nameOf, subject, token } from '../../../lib/protocol/subjects.js';
import { wallClock } from '../../../lib/runtime/clock.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { describe, parseServer } from '../../../lib/runtime/servers.js';

function setUp(maxPayloadBytes) {
  const inFlight = [];
  const bus = new MemoryBroker((deliver) => inFlight.push(deliver), maxPayloadBytes).connect();
  return {
    bus,
    inFlight,
    messenger: new Messenger({ network: 'n', instance: 'i', bus, clock: wallClock, log: silentLog }),
  };
}

test('any name becomes one safe token and comes back', () => {
  const property = fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (name) => {
    expect(token(name)).toMatch(/^[\w%-]+$/);
    expect(nameOf(token(name))).toBe(name);
  });
  fc.assert(property, { seed: 1 });
  expect([nameOf('%61'), nameOf('%zz'), token('a.b *>')]).toEqual([undefined, undefined, 'a%2Eb%20%2A%3E']);
});

test('a large manifest survives its parts being reordered and repeated', () => {
  const { messenger, inFlight } = setUp(1000);
  const contents = Array.from({ length: 500 }, (_, i) => ({ id: `film ${i}`, bytes: i + 1 }));
  const received = [];
  messenger.on('manifest', 'a.b', (manifest) => received.push(manifest));
  messenger.send('manifest', 'a.b', { cell: 'a.b', plan: { version: 1 }, contents });
  expect(inFlight.length).toBeGreaterThan(10);
  for (const deliver of [inFlight[3], ...inFlight.toReversed()]) deliver();
  expect(received).toMatchObject([{ contents }]);
});

test('unfinished messages are given up, oldest first', () => {
  const joiner = new PartJoiner();
  const add = (id, index) => joiner.add('s', { id: `${id}`, index, count: 2, data: Buffer.from([index]) });
  for (let id = 0; id <= LIMITS.partialMessages; id++) add(id, 0);
  expect(add(LIMITS.partialMessages, 1)).toEqual(Buffer.from([0, 1]));
  expect(add(0, 1)).toBeUndefined();
});

test('random bytes of any kind are handled or counted, and never throw', () => {
  const { bus, messenger, inFlight } = setUp();
  let handled = 0;
  for (const kind of Object.keys(CHECKS)) messenger.on(kind, ANY, () => handled++);
  const messages = fc.sample(fc.tuple(fc.constantFrom(...Object.keys(CHECKS)), fc.uint8Array()), {
    seed: 2,
    numRuns: 2000,
  });
  for (const [kind, data] of messages) bus.publish(subject('n', kind, 'x'), data);
  for (const deliver of inFlight) deliver();
  expect(handled + messenger.dropped.undecodable + messenger.dropped.absurd).toBe(2000);
});

test('a handler that throws costs only its own message', () => {
  const { messenger, inFlight } = setUp();
  const handled = [];
  messenger.on('reply', 'x', ({ id }) => handled.push(JSON.parse(id)));
  for (const id of ['1', 'not JSON', '3']) messenger.send('reply', 'x', { id });
  for (const deliver of inFlight) deliver();
  expect([handled, messenger.dropped]).toEqual([[1, 3], { unhandled: 1 }]);
});

test('server URLs give their addresses and credentials, and are described without them', () => {
  const nats = parseServer('NATS', 'nats://me:p%40ss@one, two:5,[::1]');
  expect(nats).toMatchObject({ user: 'me', password: 'p@ss' });
  expect(describe(nats)).toBe('nats://one:4222,nats://two:5,nats://[::1]:4222');
  expect(parseServer('Redis', 'redis+sentinel://a,b/main')).toMatchObject({
    path: 'main',
    addresses: [{ port: 26379 }, { host: 'b' }],
  });
  expect(() => parseServer('Redis', 'redis://a,b')).toThrow(/one host/);
});
