import { describe, expect, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { blockRun, isIdeal, trueMbps } from '../../../lib/model/radio/true-rate.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { serveGrant, transmit } from '../../../services/agent/serving.js';

// No noise to speak of, and a curve that is easy to read: 0.1 Mbit/s per RB at 0 dB, 0.2 at 10, 0.3 from 20.
const points = [
  [-10, 0],
  [20, 0.3],
];
const PAPER = settingsOf({ radio: { preset: 'paper' } });
const settingsWith = (radio) => ({
  ...PAPER,
  radio: { ...PAPER.radio, preset: 'lte', noiseDbmPerHz: -300, linkCurve: { points }, ...radio },
});
const link = (cell, receivedMw, more) => ({
  cell,
  receivedMw,
  zone: 'z',
  resourceBlocks: 100,
  hasGrant: true,
  ...more,
});
const rate = (links, sent, radio) =>
  trueMbps(settingsWith(radio), links, { slot: 0, cell: 'a', user: 'u', handover: false, ...sent });
const BANDED = {
  bands: [
    { resourceBlocks: 60, muted: [] },
    { resourceBlocks: 40, muted: ['b'] },
  ],
  airtime: [0.5, 0.25],
};

test.each([
  ['muted, it leaves 10 dB', {}, 30 * 0.1 + 10 * 0.2],
  ['in fallback, it transmits everywhere', { hasGrant: false }, 40 * 0.1],
  ['in another zone, it is always on', { zone: 'other' }, 40 * 0.1],
  ['with 20 RBs, it disturbs no others', { resourceBlocks: 20 }, 10 * 0.1 + 20 * 0.2 + 10 * 0.2],
])('a neighbour that is named as muted: %s', (_name, neighbour, mbps) => {
  expect(rate([link('a', 10), link('b', 9, neighbour), link('c', 1)], BANDED)).toBeCloseTo(mbps, 9);
});

test('without bands every cell is on, and a link that is gone carries nothing', () => {
  expect(rate([link('a', 10), link('b', 1)], blockRun(8, 5))).toBeCloseTo(5 * 0.2, 9);
  expect(rate([link('b', 1)], blockRun(0, 5))).toBe(0);
});

test('muting does not lift a link over the control floor, which the strongest link is spared', () => {
  const alone = { bands: [{ resourceBlocks: 10, muted: ['b'] }], airtime: [1] };
  // -5.9 and -6.1 dB with every cell on.
  expect(rate([link('a', 1), link('b', 3.9)], alone)).toBeCloseTo(3, 9);
  expect(rate([link('a', 1), link('b', 4.1)], alone)).toBe(0);
  expect(rate([link('a', 1), link('b', 1)], alone, { controlFloorDb: 3 })).toBeCloseTo(3, 9);
});

test.each([
  [25, 2.25],
  [250, 0],
])('a handover of %d ms in a slot of 100 leaves %d of 3 Mbit/s', (handoverMs, mbps) => {
  expect(rate([link('a', 1)], { ...blockRun(0, 10), handover: true }, { handoverMs })).toBeCloseTo(mbps, 9);
  expect(rate([link('a', 1)], blockRun(0, 10), { handoverMs })).toBeCloseTo(3, 9);
});

describe('Rayleigh fading', () => {
  // An RB carries 1 Mbit/s from 0 dB, and nothing below.
  const radio = {
    fading: 'rayleigh',
    linkCurve: {
      points: [
        [-1e-9, 0],
        [0, 1],
      ],
    },
  };
  const draws = (links, sent, more) => {
    const settings = settingsWith({ ...radio, ...more });
    return Array.from({ length: 4000 }, (_, slot) =>
      trueMbps(settings, links, { slot, cell: 'a', user: 'u', ...blockRun(0, 1), ...sent }),
    );
  };
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const pair = [link('a', 3), link('b', 1)];

  test('fades the signal and the interferer, each on its own', () => {
    // An exponential of mean 3 exceeds one of mean 1 three times in four, and a constant 1 with exp(-1/3).
    expect(Math.abs(mean(draws(pair)) - 0.75)).toBeLessThan(0.02);
    const unitNoise = { noiseDbmPerHz: -10 * Math.log10(20e6) };
    expect(Math.abs(mean(draws([link('a', 1)], {}, unitNoise)) - Math.exp(-1))).toBeLessThan(0.02);
  });

  test('is one draw for a group of 4 RBs, and another for the next group or user', () => {
    const first = draws(pair);
    expect(draws(pair, blockRun(3, 1))).toEqual(first);
    for (const other of [draws(pair, blockRun(4, 1)), draws(pair, { user: 'v' })])
      expect(Math.abs(mean(other.map((on, slot) => on * first[slot])) - 0.75 ** 2)).toBeLessThan(0.025);
  });

  test('never lifts a link over the control floor', () => {
    expect(mean(draws([link('a', 1), link('b', 5)]))).toBe(0);
  });
});

test.each([
  { radio: { preset: 'lte' } },
  { radio: { linkCurve: { points } } },
  { radio: { controlFloorDb: 0 } },
  { radio: { measurementErrorDb: 1 } },
  { radio: { reportAgeSlots: 1 } },
  { radio: { fading: 'rayleigh' } },
  { radio: { handoverMs: 1 } },
  { delivery: { believedCurve: { points } } },
])('%j ends the ideal radio', (scenario) => {
  expect([
    isIdeal(PAPER),
    isIdeal(settingsOf({ ...scenario, radio: { preset: 'paper', ...scenario.radio } })),
  ]).toEqual([true, false]);
});

describe('an agent', () => {
  const users = ['u', 'v'].map((user) => ({ user, content: 'c', cached: true }));
  const offer = {
    cell: 'a',
    carrierBlocks: 100,
    resourceBlocks: 100,
    backhaulMbps: 5,
    heard: columnsOf(users),
  };
  const grant = (user, airtime) => ({ user, resourceBlocks: 40, mbps: 8, mbpsPerRb: 0.2, airtime });
  const band = (resourceBlocks, ...muted) => ({ resourceBlocks, muted });

  test.each([
    [[band(60), band(40)], [0.5, 0.25], [8, 8], []],
    [[band(60), band(40)], [0, 0.8], [8, 2], [/more airtime than a band has/]],
    [[band(60, 'a'), band(40)], [0.5, 0.25], [2, 2], [/where the cell is muted/]],
    [[band(60), band(80)], [0.5, 0.125], [6, 6], [/exceed the carrier/]],
    [[band(60), band(40)], [0.4], [], [/does not match the bands/]],
    [[band(60), band(40)], [0, 0], [], [/no airtime/]],
    [[], [0.4], [8, 8], [/does not match the bands/]],
  ])('given bands %j and airtime %j for two users, serves %j', (bands, airtime, rates, faults) => {
    const served = serveGrant(offer, [grant('u', airtime), grant('v', airtime)], bands);
    expect(served.users.map(({ mbps }) => +mbps.toFixed(9))).toEqual(rates);
    expect(served.violations).toEqual(faults.map((fault) => expect.stringMatching(fault)));
  });

  test('delivers the lesser of the grant and what the blocks carry, and says what it was granted', () => {
    const truth = { u: [link('a', 1)], v: [link('a', 1), link('b', 1)], w: [] };
    const granted = ['u', 'v', 'w'].map((user) => ({ user, resourceBlocks: 10, mbps: 2, hit: true }));
    const air = { settings: settingsWith(), slot: 0, cell: 'a', trueLinks: (user) => truth[user] };
    expect(transmit(air, granted)).toEqual([
      granted[0],
      { ...granted[1], mbps: expect.closeTo(1, 9), grantedMbps: 2 },
      { ...granted[2], mbps: 0, grantedMbps: 2, hit: false },
    ]);
    expect(transmit({ ...air, settings: PAPER }, granted)).toEqual(granted);
    expect(transmit({ ...air, trueLinks: undefined }, granted)).toEqual(granted);
  });
});
