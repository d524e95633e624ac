import { expect, test } from 'vitest';
import { Backhaul } from '../../../services/agent/testbed/backhaul.js';
import { RateLimiter } from '../../../services/agent/testbed/rate-limiter.js';
import { pacedRead } from '../../../services/agent/testbed/paced-read.js';

const { signal } = new AbortController();
const neverFires = { after: () => () => {} };
const settle = () => new Promise(setImmediate);

test('takers share a rate limiter evenly and get exactly what was granted', async () => {
  const limiter = new RateLimiter(neverFires, 100);
  const taken = [0, 0];
  taken.forEach(async (_, i) => {
    for (;;) taken[i] += await limiter.take(1e9, signal);
  });
  for (let slot = 0; slot < 100; slot++) {
    limiter.grant(slot % 2 ? 0.5 : 1000, 100);
    await settle();
  }
  expect(taken[0] + taken[1]).toBe(50_025);
  expect(Math.abs(taken[0] - taken[1])).toBeLessThan(100);
});

test('an idle rate limiter saves two slots at most, and a taker that left gets nothing', async () => {
  const limiter = new RateLimiter(neverFires, 100);
  const leaving = new AbortController();
  const left = limiter.take(1e9, leaving.signal);
  leaving.abort();
  await expect(left).rejects.toThrow();
  for (let slot = 0; slot < 50; slot++) limiter.grant(1000, 100);
  expect(await limiter.take(1e9, signal)).toBe(3000);
});

test('a loan is bounded, is repaid by what later grants leave over, and costs nothing if it is not used', async () => {
  const limiter = new RateLimiter(neverFires, 100);
  limiter.lend(900, 50, 600);
  expect([await limiter.take(500, signal), limiter.owedBytes]).toEqual([500, 500]);
  limiter.grant(800, 100, 300);
  expect([await limiter.take(300, signal), limiter.owedBytes]).toEqual([300, 0]);
  limiter.grant(0, 100);
  limiter.lend(900, 50, 600);
  expect(await limiter.take(1e9, signal)).toBe(600);
});

test('a fraction of a byte that is left over pays for nothing', () => {
  const limiter = new RateLimiter(neverFires, 100);
  limiter.grant(10.7, 100);
  expect(limiter.owedBytes).toBe(-10);
});

test("requests made at once are spaced at the backhaul's rate", () => {
  const backhaul = new Backhaul({ nowMs: () => 0 });
  backhaul.setRate(8);
  expect([1, 2, 3].map(() => backhaul.book(backhaul.turnBytes))).toEqual([0, 50, 150]);
});

test('a slow origin is asked ahead, to a bound, and its pieces come out in order', async () => {
  const limiter = new RateLimiter(neverFires, 100);
  const answers = [];
  const read = (start) => new Promise((resolve) => answers.push(() => resolve(Buffer.from([start]))));
  const pieces = pacedRead({ limiter, start: 0, end: 10, signal, pieceBytes: () => 1, read });
  const received = [];
  const done = (async () => {
    for await (const [byte] of pieces) received.push(byte);
  })();
  limiter.grant(1000, 100);
  for (const count of [8, 2]) {
    await settle();
    expect(answers).toHaveLength(count);
    for (const answer of answers.splice(0).reverse()) answer();
  }
  await done;
  expect(received).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
});
