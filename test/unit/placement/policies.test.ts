import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { overloadOf, place, PLACEMENT_POLICIES, type PlacementPolicy } from '../../../lib/placement/index.js';
import type { PlacementProblem } from '../../../lib/model/placement-problem.js';
import { anyProblem, problemOf, scenarioProblem, userAt } from './problems.js';

const held = (problem: PlacementProblem, policy: PlacementPolicy) =>
  place(problem, policy).map((cell) => [...cell]);
const distinct = (problem: PlacementProblem, policy: PlacementPolicy) =>
  new Set(held(problem, policy).flat()).size;

describe.each(PLACEMENT_POLICIES)('%s', (policy) => {
  test('fills every cache within its limits, the same way each time', () => {
    fc.assert(
      fc.property(anyProblem, (problem) => {
        const placement = held(problem, policy);
        const requested = new Set(
          problem.users.flatMap((user) => (user.activity > 0 ? [...user.contents] : [])),
        );
        expect(placement).toHaveLength(problem.cells.length);
        problem.cells.forEach(({ cacheItems, cacheBytes }, cell) => {
          const contents = placement[cell];
          expect(new Set(contents).size).toBe(contents.length);
          expect(contents.filter((content) => !requested.has(content))).toEqual([]);
          expect(contents.length).toBeLessThanOrEqual(cacheItems);
          if (cacheBytes === undefined) expect(contents).toHaveLength(Math.min(cacheItems, requested.size));
          else
            expect(contents.reduce((sum, c) => sum + problem.contentBytes![c], 0)).toBeLessThanOrEqual(
              cacheBytes,
            );
        });
        expect(held(problem, policy)).toEqual(placement);
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test('a lone cell holds its favourites, best first, with or without backhaul', () => {
    for (const backhaulMbps of [0, 5, 1e6]) {
      const problem = problemOf(
        [{ cacheItems: 2, backhaulMbps }],
        [userAt({ 0: 1 }, { 1: 0.1, 4: 0.3, 7: 0.6 })],
      );
      expect(held(problem, policy)).toEqual([[7, 4]]);
    }
  });

  test('a byte budget goes by value per byte, unless items run out first', () => {
    const user = userAt({ 0: 1 }, { 0: 0.4, 1: 0.31, 2: 0.29 });
    const sized = (cacheItems: number) => ({
      ...problemOf([{ cacheItems, cacheBytes: 10 }], [user], 3),
      contentBytes: Float64Array.of(10, 5, 5),
    });
    expect(held(sized(3), policy)).toEqual([[1, 2]]);
    expect(held(sized(1), policy)).toEqual([[0]]);
  });

  test('a network with no cells has no caches', () => {
    expect(held(problemOf([], []), policy)).toEqual([]);
  });
});

test('global popularity ignores where users are, and local popularity does not', () => {
  const users = [userAt({ 0: 1 }, { 1: 0.6, 3: 0.4 }), userAt({ 1: 1 }, { 2: 0.6, 3: 0.4 })];
  const problem = problemOf([{}, {}], users);
  expect(held(problem, 'global-popularity')).toEqual([[3], [3]]);
  expect(held(problem, 'lru')).toEqual([[3], [3]]);
  expect(held(problem, 'local-popularity')).toEqual([[1], [2]]);
});

test('BA 2 plans for only one of the locations of a user, which the seed picks', () => {
  const mover = userAt({ 0: 1 }, { 1: 1 });
  mover.locations = [mover, userAt({ 1: 1 }, {})].map(({ locations }) => ({
    ...locations[0],
    probability: 0.5,
  }));
  const users = [mover, userAt({ 0: 1 }, { 2: 0.4 }), userAt({ 1: 1 }, { 2: 0.4 })];
  const plans = [...Array(20).keys()].map((seed) =>
    held({ ...problemOf([{}, {}], users), seed }, 'weighted').join(),
  );
  expect(new Set(plans)).toEqual(new Set(['1,2', '2,1']));
});

test('Algorithm 1 restarts a cell whose users want none of the globally popular contents', () => {
  const users = [userAt({ 0: 1 }, { 1: 1 }), userAt({ 0: 1 }, { 1: 1 }), userAt({ 1: 1 }, { 2: 1 })];
  expect(held(problemOf([{}, {}], users), 'paper')).toEqual([[1], [2]]);
});

describe('priced', () => {
  test.each([2, 3, 6])('%i identical cells hold different contents, where Algorithm 1 stalls', (count) => {
    const rates = { ...Array(count).fill(1) };
    const users = Array(12).fill(userAt(rates, { ...[0.2, 0.19, 0.17, 0.16, 0.14, 0.13, 0.01] }));
    const problem = problemOf(Array(count).fill({}), users);
    expect(distinct(problem, 'paper')).toBe(1);
    expect(held(problem, 'priced').flat().sort()).toEqual([...Array(count).keys()]);
  });

  test('does not stall without interference', () => {
    expect(distinct(scenarioProblem({ radio: { interferenceFactor: 0 } }), 'priced')).toBeGreaterThan(600);
  });

  test('repeats a content when the other copy is out of useful reach', () => {
    const preferences = { 1: 0.6, 2: 0.4 };
    const users = [userAt({ 0: 1, 1: 1e-4 }, preferences), userAt({ 0: 1e-4, 1: 1 }, preferences)];
    expect(held(problemOf([{}, {}], users), 'priced')).toEqual([[1], [1]]);
  });

  test('caches for the user who has no ample backhaul within reach', () => {
    const users = [userAt({ 0: 1, 1: 1 }, { 1: 1 }), userAt({ 0: 1 }, { 2: 0.5 })];
    expect(held(problemOf([{}, { backhaulMbps: 1e4, cacheItems: 0 }], users), 'priced')).toEqual([[2], []]);
  });
});

test('the overload is the RBs that minimum rates need over those there are', () => {
  const users = [userAt({ 0: 0.02, 1: 0.01 }, {}), userAt({ 1: 0.1 }, {})];
  expect(overloadOf(problemOf([{}, {}], users))).toEqual({ network: 1.5, cells: Float64Array.of(2.5, 0.5) });
  expect(overloadOf(scenarioProblem({ radio: { preset: 'paper' } })).network).toBeLessThan(1);
  expect(overloadOf(scenarioProblem({ radio: { interferenceFactor: 1 } })).network).toBeGreaterThan(1);
});
