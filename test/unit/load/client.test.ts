import { expect, test } from 'vitest';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { asEmulated } from '../../../lib/scenario/for-load.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { syntheticBytes } from '../../../lib/testbed/synthetic.js';
import { ClientFigures } from '../../../services/load/client-figures.js';
import { Client } from '../../../services/load/client.js';
import { habitsOf } from '../../../services/load/habits.js';

/** One user, each of whose requests is answered whole after `takesMs`, unless that is undefined. */
async function play(traffic, slots, takesMs) {
  const scenario = asEmulated({ settings: settingsOf({ users: { count: 1 }, traffic }), inputs: {} });
  const [clock, figures, asked] = [new VirtualClock(), new ClientFigures(scenario), []];
  const startMs = clock.nowMs();
  const fetch = async (_user, wish, _signal, take) => {
    const ms = takesMs(asked.length);
    asked.push({ ...wish, atMs: clock.nowMs() - startMs, cmcd: decodeURIComponent(wish.query?.()) });
    if (ms) clock.after(ms, () => take({ bytes: wish.bytes, cell: 'sbs-0', hit: true, last: true }));
  };
  const [habit] = habitsOf(scenario);
  const report = (slot) => figures.add(slot);
  new Client({
    user: 'ue-0',
    habit,
    fetcher: { fetch },
    clock,
    startMs,
    slotMs: 100,
    slots,
    report,
    fail: expect.fail,
  }).start();
  await clock.advance(100 * slots + 1);
  let arrivals = 0;
  for (let slot = 0; slot < slots; slot++) arrivals += scenario.world.arrivals.count(0, slot);
  return { ...figures.figures(), asked, arrivals };
}

test('any range of a synthetic content is part of the whole, and like no other', () => {
  const whole = syntheticBytes('a', 0, 100);
  expect(syntheticBytes('a', 37, 50)).toEqual(whole.subarray(37, 87));
  for (const [name, start] of [
    ['b', 0],
    ['a', 16],
    ['a', 2 ** 32],
    ['a', 2 ** 36],
  ] as const)
    expect(syntheticBytes(name, start, 100).filter((byte, i) => byte === whole[i]).length).toBeLessThan(5);
});

const THREE_A_SLOT = { kind: 'downloads', fileBytes: 12_500, offeredMbps: 3 };

test.each([7, 60, undefined])('every file counts once, when each takes %s ms', async (ms) => {
  const { downloads, unfinishedDownloads, arrivals, asked } = await play(THREE_A_SLOT, 40, () => ms);
  expect(downloads + unfinishedDownloads).toBe(arrivals);
  expect(downloads).toBe(asked.filter(({ atMs }) => atMs + ms < 4000).length);
});

test('a queued file is asked for as the last ends, and is timed from its arrival', async () => {
  const { asked, downloadMs, unfinishedDownloads } = await play(THREE_A_SLOT, 40, () => 7);
  expect(new Set(asked.map(({ atMs }) => (atMs % 100) % 7))).toEqual(new Set([0]));
  expect([downloadMs.p50, unfinishedDownloads]).toEqual([14, 0]);
});

const VIDEO = { kind: 'video', ladderMbps: [1, 2], segmentSeconds: 1, bufferSeconds: 3, titleSeconds: 10 };

test('a player asks for its segments by range as room appears, and tells of its buffer', async () => {
  const { asked, startupMs, stallRatio } = await play(VIDEO, 25, () => 30);
  expect(asked.map(({ atMs, start, bytes }) => [atMs, start, bytes])).toEqual([
    [0, 0, 125_000],
    [30, 1_500_000, 250_000],
    [60, 1_750_000, 250_000],
    [1060, 2_000_000, 250_000],
    [2060, 2_250_000, 250_000],
  ]);
  expect(asked[0].cmcd).toMatch(/^CMCD=bl=0,br=1000,d=1000,ot=av,sid="[-\w]{36}",su$/);
  expect(asked[3].cmcd).toMatch(/^CMCD=bl=2000,br=2000,d=1000,ot=av,sid="[-\w]{36}"$/);
  expect([startupMs.p50, stallRatio]).toEqual([60, 0]);
});

test('a stall is timed to the millisecond, and told of once', async () => {
  const { asked, stallRatio, smoothShare } = await play(VIDEO, 50, (nth) => (nth === 2 ? 2450 : 30));
  expect(stallRatio).toBeCloseTo(450 / 4940, 6);
  expect(smoothShare).toBe(0);
  expect(asked.flatMap(({ cmcd }, nth) => (cmcd.includes(',bs,') ? nth : []))).toEqual([3]);
});

test('a saturated user counts at the rate of its downloads', async () => {
  const { asked, geomeanMbps } = await play({ kind: 'saturated' }, 100, () => 10);
  expect(geomeanMbps / ((8 * asked[0].bytes) / 10_000)).toBeCloseTo(1, 2);
});
