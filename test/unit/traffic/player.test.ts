import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TRAFFIC_DEFAULTS } from '../../../lib/model/traffic.js';
import { BITRATE_RULES } from '../../../lib/traffic/bitrate.js';
import {
  addSegment,
  addTitle,
  bufferMsOf,
  isOver,
  newPlayer,
  nextSegment,
  play,
} from '../../../lib/traffic/player.js';

const VIDEO = TRAFFIC_DEFAULTS.video;

/** Watches one title over a link whose rate is a function of time, in steps of 10 ms. */
function watch(video, titleMs, mbpsAt) {
  const player = newPlayer();
  addTitle(player, titleMs);
  const seen = {
    playedMs: 0,
    stalledMs: 0,
    playedBytes: 0,
    fetchedBytes: 0,
    mostBufferMs: 0,
    mbps: [],
    startupMs: 0,
  };
  let fetch;
  for (let nowMs = 0; !isOver(player); nowMs += 10) {
    const segment = fetch ? undefined : nextSegment(video, player);
    if (segment) fetch = { segment, leftBytes: segment.bytes, askedMs: nowMs };
    for (const [key, amount] of Object.entries(play(player, 10))) seen[key] += amount;
    seen.startupMs = player.startupMs ?? seen.startupMs;
    if (fetch && (fetch.leftBytes -= mbpsAt(nowMs) * 1250) <= 0) {
      addSegment(player, fetch.segment, nowMs + 10 - fetch.askedMs);
      seen.mbps.push(fetch.segment.mbps);
      seen.fetchedBytes += fetch.segment.bytes;
      fetch = undefined;
    }
    seen.mostBufferMs = Math.max(seen.mostBufferMs, bufferMsOf(player));
  }
  return seen;
}

const ONE_RATE = { ...VIDEO, ladderMbps: [1.5] };

test('a link at half the bitrate waits for two segments to start, and stalls before each from the fourth', () => {
  expect(watch(ONE_RATE, 20_000, () => 0.75)).toMatchObject({
    startupMs: 8000,
    stalledMs: 7 * 2000,
    playedMs: 20_000,
  });
});

test.each([
  [15_000, 0],
  [30_000, 11_800],
])('a full buffer meets an outage of %i ms with a stall of about %i ms', (outageMs, stalledMs) => {
  const seen = watch(ONE_RATE, 90_000, (nowMs) => (nowMs >= 20_000 && nowMs < 20_000 + outageMs ? 0 : 15));
  expect(Math.abs(seen.stalledMs - stalledMs)).toBeLessThanOrEqual(stalledMs && 200);
});

test('a wait for the first frame counts as a stall once it has passed ten seconds', () => {
  const seen = watch(ONE_RATE, 4000, (nowMs) => (nowMs < 25_000 ? 0 : 30));
  expect(seen).toMatchObject({ startupMs: 25_200, stalledMs: 15_200 });
});

test.each([
  [0.5, 0.3],
  [2, 1.2],
  [2.1, 1.85],
  [50, 4.3],
])('at %s Mbit/s the throughput rule starts low and settles on %s', (linkMbps, mbps) => {
  const seen = watch(VIDEO, 30_000, () => linkMbps);
  expect([seen.mbps[0], seen.mbps.at(-1), seen.stalledMs]).toEqual([0.3, mbps, 0]);
});

test('BOLA climbs every rung as the buffer fills, and switches where the paper says', () => {
  const rungAt = (bufferMs) => BITRATE_RULES.bola(VIDEO, { bufferMs, recentMbps: [] });
  const rungs = Array.from({ length: 181 }, (_, i) => rungAt(100 * i));
  expect([...new Set(rungs)]).toEqual([0, 1, 2, 3, 4, 5]);
  expect(rungs).toEqual(rungs.toSorted());
  // Rungs 0 and 1 tie at V x (gamma p - S0 ln(S1 / S0) / (S1 - S0)), with V = 18 s / (ln(4.3 / 0.3) + 5).
  expect([rungAt(10_250), rungAt(10_350)]).toEqual([0, 1]);
});

test('BOLA uses nearly all of a steady link without stalling', () => {
  const seen = watch({ ...VIDEO, abr: 'bola' }, 300_000, () => 2.4);
  expect(seen.stalledMs).toBe(0);
  expect(seen.playedBytes / seen.playedMs / 125).toBeGreaterThan(2.2);
});

test('over any link a title is played whole, from the bytes fetched, within the buffer', () => {
  const rates = fc.array(fc.double({ min: 0.2, max: 20, noNaN: true }), { minLength: 1, maxLength: 8 });
  const check = (abr, titleMs, mbps) => {
    const seen = watch({ ...VIDEO, abr }, titleMs, (nowMs) => mbps[Math.floor(nowMs / 3000) % mbps.length]);
    expect(seen.playedMs).toBe(titleMs);
    expect(Math.abs(seen.playedBytes - seen.fetchedBytes)).toBeLessThan(1);
    expect(seen.mostBufferMs).toBeLessThanOrEqual(20_000);
  };
  fc.assert(
    fc.property(fc.constantFrom('throughput', 'bola'), fc.integer({ min: 1, max: 40_000 }), rates, check),
    { seed: 1, numRuns: 30 },
  );
});
