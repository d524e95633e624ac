import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dbmToMw, pathLossDb } from '../../../lib/model/radio/channel.js';
import { permute, permuteFirst, uniform } from '../../../lib/numeric/random.js';
import { SpatialIndex } from '../../../lib/model/world/spatial-index.js';
import { Zipf } from '../../../lib/model/world/zipf.js';
import { range } from './support.js';
import { allOnMbpsPerRb, linkModel } from '../../../lib/model/radio/link-model.js';

describe('permute', () => {
  it.each([
    [1, 1],
    [5, 1000],
    [33, 1000],
    [1000, 1000],
    [400, 100_003],
  ])('the first %i of %i are the same all at once as one by one', (count, size) => {
    expect([...permuteFirst(count, size, -7)]).toEqual(range(count).map((index) => permute(index, size, -7)));
  });

  it('is a permutation for any size and key', () => {
    const property = fc.property(fc.integer({ min: 1, max: 300 }), fc.nat(2 ** 32 - 1), (size, key) => {
      const shuffled = range(size).map((index) => permute(index, size, key));
      expect(shuffled.sort((a, b) => a - b)).toEqual(range(size));
    });
    fc.assert(property, { seed: 1 });
  });

  it.each([2, 3, 9, 10])('gives every first pair of %i equally often', (size) => {
    const counts = new Map();
    const pairs = size * (size - 1);
    for (let key = 0; key < 1000 * pairs; key++) {
      const pair = permute(0, size, key) * size + permute(1, size, key);
      counts.set(pair, (counts.get(pair) ?? 0) + 1);
    }
    expect(counts.size).toBe(pairs);
    for (const count of counts.values()) expect(Math.abs(count - 1000)).toBeLessThan(140);
  });
});

describe('Zipf', () => {
  it.each([0, 0.8, 1, 1.3])('matches the exact sum past its table at exponent %f', (exponent) => {
    const weights = range(50_000, 1).map((rank) => rank ** -exponent);
    const total = weights.reduce((sum, weight) => sum + weight);
    const zipf = new Zipf(weights.length, exponent);
    let before = 0;
    weights.forEach((weight, rank) => {
      if (rank % 997 === 0 || rank === weights.length - 1) {
        expect(zipf.rank((before + weight / 2) / total)).toBe(rank);
        expect(zipf.probability(rank) / (weight / total)).toBeCloseTo(1, 6);
      }
      before += weight;
    });
  });

  it('stays in range at the extremes', () => {
    for (const [count, exponent] of [
      [1, 0.8],
      [1e7, 10],
      [1e7, 0],
    ]) {
      const rank = new Zipf(count, exponent).rank(1 - 2 ** -33);
      expect(rank >= 0 && rank < count).toBe(true);
    }
  });
});

it('finds the same nearest points as a full scan', () => {
  let draws = 0;
  const draw = () => uniform(1, 1, draws++);
  const points = range(500).map((id) => ({
    id,
    xM: 1000 * draw(),
    yM: 300 * draw(),
    reach: id % 50 ? 1 : 6,
  }));
  const index = new SpatialIndex(points);
  for (const count of [1, 36, 600]) {
    const [xM, yM] = [1200 * draw() - 100, 300 * draw()];
    const distance = (point) => Math.hypot(point.xM - xM, point.yM - yM) / point.reach;
    const scanned = points.toSorted((a, b) => distance(a) - distance(b)).slice(0, count);
    expect(index.nearest(xM, yM, count)).toEqual(scanned.map((point) => point.id));
  }
});

it('gives the Shannon rate of a 200 kHz block', () => {
  const band = { bandwidthMHz: 20, resourceBlocks: 100, interferenceFactor: 0.5, noiseDbmPerHz: -174 };
  const noiseMw = 10 ** -17.4 * 20e6;
  expect(allOnMbpsPerRb(linkModel(band), 3 * noiseMw, 3 * noiseMw, true)).toBeCloseTo(0.4, 9);
  expect(allOnMbpsPerRb(linkModel(band), 6 * noiseMw, 8 * noiseMw, false)).toBeCloseTo(0.4, 9);
  expect([pathLossDb(0.2, 37, 3), pathLossDb(100, 37, 3)]).toEqual([37, 97]);
  expect(dbmToMw(30)).toBeCloseTo(1000, 9);
});
