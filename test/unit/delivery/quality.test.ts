import { expect, test } from 'vitest';
import { createDeliverySolver } from '../../../lib/delivery/index.js';
import { solveSlot, toProblem } from '../../../lib/delivery/slot.js';
import { drawGrid, drawTiny, KINDS, percentShort } from '../../bench/delivery-draws.js';
import { optimum, relaxedUtility } from './reference.js';
import { expectSound, fixture } from './slots.js';

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

test.each(Object.entries(fixture('answers')))('priced is near the known answer to %s', (name, answer) => {
  const slot = fixture(name);
  const result = solveSlot(slot);
  const known = answer.optimum ?? answer.bestKnown;
  expectSound(slot, result);
  expect(result.unserved).toEqual([]);
  expect(percentShort(result.utility, known ?? answer.wholeBlockBound, answer.users)).toBeLessThan(
    known === undefined ? 0.7 : 0.3,
  );
  expect(result.upperBound).toBeGreaterThanOrEqual(known ?? result.utility);
  expect(percentShort(answer.relaxedBound, result.upperBound, answer.users)).toBeLessThan(0.2);
});

test('priced finds the optimum of tiny draws', () => {
  for (const slot of seeds(40).map((seed) => drawTiny(seed))) {
    expect(solveSlot(slot).utility).toBeCloseTo(optimum(slot), 6);
  }
});

test('the search is within 0.5% of the optimum just past the size that is solved exactly', () => {
  for (const slot of seeds(5).map((seed) => drawTiny(seed, { cells: 2, users: 12, resourceBlocks: 9 }))) {
    expect(percentShort(solveSlot(slot).utility, optimum(slot), 12)).toBeLessThan(0.5);
  }
});

test('the bound is within 0.2% of the relaxed optimum, or tighter, on other draws', () => {
  const draws = [
    ...seeds(20).map((seed) => drawTiny(seed)),
    KINDS['full-interference-backhaul-60'](1),
    drawGrid(1, { hitChance: 0, backhaulMbps: [20] }),
  ];
  for (const slot of draws) {
    expect(
      percentShort(relaxedUtility(slot, 600), solveSlot(slot).upperBound, slot.users.length),
    ).toBeLessThan(0.2);
  }
});

test.each(Object.keys(KINDS))('priced beats every other policy on a draw of %s', (kind) => {
  const slot = KINDS[kind](7);
  const [priced, paper, ...baselines] = ['priced', 'paper', 'max-sinr', 'weighted'].map(
    (policy) => solveSlot(slot, { policy }).utility,
  );
  expect(priced).toBeGreaterThan(paper);
  expect(paper).toBeGreaterThan(Math.max(...baselines));
});

test.each([
  ['nearly every RB is taken', { users: 890 }],
  ['there are more users than RBs', { users: 2000 }],
  ['all users miss and are tied', { hitChance: 0, backhaulMbps: [20] }],
  ['cells have hundreds of users', { users: 3000, resourceBlocks: [2000], backhaulMbps: [100] }],
])('priced stays near its bound when %s', (_, options) => {
  for (const seed of seeds(3)) {
    const { utility, upperBound, grants } = solveSlot(drawGrid(seed, options));
    expect(percentShort(utility, upperBound, grants.length)).toBeLessThan(0.7);
  }
});

test('a warm start from an unrelated slot costs no quality', () => {
  const solver = createDeliverySolver('priced');
  for (const seed of seeds(20)) {
    const slot = drawGrid(seed, { backhaulMbps: [seed % 2 ? 5 : 60], users: 60 + 10 * (seed % 7) });
    const [warm, cold] = [solver.solve(toProblem(slot)), solveSlot(slot)];
    expect(percentShort(warm.utility, cold.utility, slot.users.length)).toBeLessThan(0.1);
    expect(percentShort(cold.upperBound, warm.upperBound, slot.users.length)).toBeLessThan(0.1);
  }
});
