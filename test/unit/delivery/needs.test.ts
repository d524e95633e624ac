import { describe, expect, test } from 'vitest';
import { checkAnswer } from '../../../lib/controller/answer.js';
import { hitGains } from '../../../lib/delivery/hit-gains.js';
import { createDeliverySolver, DELIVERY_POLICIES } from '../../../lib/delivery/index.js';
import { solveSlot, toAllocation, toProblem, toSlotResult } from '../../../lib/delivery/slot.js';
import { findViolations } from '../../../lib/delivery/violations.js';
import { needySlot, totalWeight } from './needy-slots.js';
import { enumerateBands, expectSoundBands, heard, lteSlot } from './radio-reference.js';
import { optimum } from './reference.js';
import { cell, expectScored, expectSound, hit, miss, slotOf } from './slots.js';

const seeds = (count) => [...Array(count).keys()];
const asking = (slot, needs) => ({ ...slot, users: slot.users.map((user, i) => ({ ...user, ...needs[i] })) });
const near = (rates, digits = 9) => rates.map((mbps) => expect.closeTo(mbps, digits));
const ratesOf = (slot, policy) => solveSlot(slot, { policy }).grants.map(({ mbps }) => mbps);

describe('on tiny slots', () => {
  test.each([
    { cellCount: 1, userCount: 4, blocks: 13 },
    { cellCount: 3, userCount: 4, blocks: 5 },
  ])('priced finds the optimum, and bounds it: %j', (size) => {
    for (const seed of seeds(48)) {
      const slot = needySlot(seed, size);
      const [result, best] = [solveSlot(slot), optimum(slot)];
      expectSound(slot, result);
      expect(result.utility, `seed ${seed}`).toBeCloseTo(best, 7);
      expect(result.upperBound).toBeGreaterThanOrEqual(best);
    }
  });

  test("priced charges a handover by the user's weight", () => {
    for (const seed of seeds(24)) {
      const drawn = needySlot(seed, { cellCount: 2, userCount: 4, blocks: 6 });
      const slot = {
        ...asking(
          drawn,
          seeds(4).map((i) => ({ previousCell: `c${i % 2}` })),
        ),
        handoverCost: 0.4,
      };
      const { utility, grants } = solveSlot(slot);
      const moved = slot.users.filter(({ previousCell }, i) => grants[i].cell !== previousCell);
      expect(utility - 0.4 * totalWeight(moved), `seed ${seed}`).toBeCloseTo(optimum(slot), 7);
    }
  });

  test('coordinated comes close to enumeration, and bounds it', () => {
    const shortfalls = seeds(24).map((seed) => {
      const slot = needySlot(seed, { cellCount: 2, userCount: 3, blocks: 8, preset: 'lte' });
      const [{ utility, upperBound }, best] = [solveSlot(slot), enumerateBands(slot.cells, slot.users)];
      expect(upperBound).toBeGreaterThanOrEqual(best);
      return (best - utility) / totalWeight(slot.users);
    });
    expect(Math.max(...shortfalls)).toBeLessThan(0.15);
    expect(shortfalls.filter((shortfall) => shortfall > 0.02).length).toBeLessThanOrEqual(3);
  });
});

test.each([undefined, 'paper', 'lte'])(
  'on the radio %s, every policy is feasible and bounds the others',
  (preset) => {
    const policies = DELIVERY_POLICIES.filter((policy) => preset || !/^(coord|reuse)/.test(policy));
    const solvers = policies.map((policy) => createDeliverySolver(policy));
    const unaided = createDeliverySolver('max-sinr', { bound: false });
    for (const seed of seeds(preset ? 6 : 24)) {
      const slot = needySlot(seed, { cellCount: 3, userCount: 14, blocks: 25, preset });
      const problem = toProblem(slot);
      const solutions = [...solvers, unaided].map((solver) => solver.solve(problem));
      for (const solution of solutions) {
        const { link, mbps, airPrice, backhaulPrice, bandPlan, upperBound } = solution;
        expect(findViolations(problem, solution)).toEqual([]);
        expect(
          [...mbps, ...airPrice, ...backhaulPrice, ...hitGains(problem, solution)].every(Number.isFinite),
        ).toBe(true);
        (preset === 'lte' ? expectSoundBands : expectScored)(slot, toSlotResult(problem, solution));
        // A bound without bands covers only grants with every cell on.
        const covered = solutions.filter(
          (other) => (bandPlan || !other.bandPlan) && other.link.every((own, i) => own < 0 === link[i] < 0),
        );
        expect(upperBound).toBeGreaterThanOrEqual(Math.max(...covered.map(({ utility }) => utility)));
      }
    }
  },
);

test('on larger slots priced is near its bound, whatever unit the weights are in', () => {
  for (const seed of [1, 2, 5, 9]) {
    for (const unit of [1e-3, 1e3]) {
      const drawn = needySlot(seed, { cellCount: 6, userCount: 40, blocks: 100 });
      const slot = asking(
        drawn,
        drawn.users.map(({ weight }) => ({ weight: unit * weight })),
      );
      const { utility, upperBound } = solveSlot(slot);
      expect((upperBound - utility) / totalWeight(slot.users), `seed ${seed}`).toBeLessThan(0.015);
    }
  }
});

describe.each(['priced', 'paper', 'max-sinr', 'weighted', 'coordinated'])('%s', (policy) => {
  const needs = [{ maxRateMbps: 2 }, { weight: 3 }, {}];

  test('passes on the blocks that a capped user leaves, by weight', () => {
    const slot = slotOf([cell('a', 50, 5)], Array(3).fill([hit('a', 1)]));
    expect(ratesOf(asking(slot, needs), policy)).toEqual([2, 36, 12]);
  });

  test('passes on the backhaul that a capped user leaves, by weight', () => {
    const slot = slotOf([cell('a', 100, 18)], Array(3).fill([miss('a', 1)]));
    expect(ratesOf(asking(slot, needs), policy)).toEqual(near([2, 12, 4]));
  });

  test('passes on time on the lte radio', () => {
    const slot = (count) => lteSlot([cell('a', 100, 5)], Array(count).fill([heard('a', -60)]));
    const left = ratesOf(slot(1), policy)[0] - 2;
    const [capped, heavy, light] = ratesOf(asking(slot(3), needs), policy);
    expect([capped, heavy / left, light / left]).toEqual(near([2, 0.75, 0.25], 1));
    expect((heavy + light) / left).toBeGreaterThan(0.995);
  });
});

test('priced keeps users who reach their caps anywhere on their best links', () => {
  for (const count of [3, 30]) {
    const slot = slotOf(
      [cell('a', 100, 5), cell('b', 100, 5)],
      Array(count).fill([hit('a', 0.2), hit('b', 1)]),
    );
    const { grants } = solveSlot(asking(slot, Array(count).fill({ maxRateMbps: 0.5 })));
    expect(grants).toMatchObject(Array(count).fill({ cell: 'b', resourceBlocks: 1, mbps: 0.5 }));
  }
});

test('a copy is worth more to a heavy user, and only the backhaul that it spares to a capped one', () => {
  const slot = slotOf([cell('a', 100, 5)], Array(3).fill([miss('a', 1)]));
  const problem = toProblem(asking(slot, [{}, { weight: 4 }, { maxRateMbps: 0.1 }]));
  // As a hit a user buys ten times its weight in RBs. As a miss it buys a fifth of that, within the backhaul.
  const gains = hitGains(problem, { airPrice: [10], backhaulPrice: [0.4] });
  expect([...gains]).toEqual([
    expect.closeTo(Math.log(5), 1),
    expect.closeTo(4 * Math.log(40) - 4 - (4 * Math.log(5) - 2.5), 5),
    expect.closeTo(0.04, 6),
  ]);
});

describe('a rate above a cap', () => {
  const slot = slotOf([cell('a', 30, 9)], Array(3).fill([miss('a', 1)]));
  const problem = toProblem(asking(slot, [{ maxRateMbps: 1 }, { weight: 3 }]));
  const grant = (user, mbps) => ({ user, cell: 'a', resourceBlocks: 10, mbps });

  test('is a violation', () => {
    expect(findViolations(problem, toAllocation(problem, [grant('u0', 1.5)]))).toMatchObject([
      { kind: 'rate-above-cap', user: 0, actual: 1.5, limit: 1 },
    ]);
  });

  test.each([8, undefined])("is cut down in a controller's answer of %s, and others get the rest", (mbps) => {
    const answer = checkAnswer(problem, [grant('u0', mbps), grant('u1'), grant('u2')]);
    expect([...answer.mbps]).toEqual(near([1, 6, 2]));
    expect(answer.upperBound).toBeCloseTo(3 * Math.log(6) + Math.log(2), 2);
  });
});

describe('a slot file', () => {
  const slotWith = (need, slotMs) => ({
    ...asking(slotOf([cell('a', 100, 5)], [[hit('a', 1)]]), [need]),
    slotMs,
  });

  test.each([
    [{ waitingBytes: 25_000 }, 100, 2],
    [{ waitingBytes: 25_000, maxRateMbps: 3 }, 50, 3],
    [{ waitingBytes: 25_000, maxRateMbps: 3 }, 200, 1],
    [{ height: 1.5, minRateMbps: 2 }, undefined, 100],
  ])('with %j and slotMs %s gives %s Mbit/s', (need, slotMs, mbps) => {
    expect(ratesOf(slotWith(need, slotMs))).toEqual([mbps]);
  });

  test.each([
    [{ weight: 0 }, 100, 'users[0].weight: expected a positive number, found 0'],
    [{ weight: -1 }, 100, 'users[0].weight: expected a positive number, found -1'],
    [{ weight: '2' }, 100, 'users[0].weight: expected a positive number, found "2"'],
    [{ weight: Infinity }, 100, 'users[0].weight: expected a number from'],
    [{ wieght: 2 }, 100, 'users[0]: unknown key "wieght"; did you mean "weight"?'],
    [{ maxRateMbps: 0 }, 100, 'users[0].maxRateMbps: expected a positive number, found 0'],
    [{ waitingBytes: 0 }, 100, 'users[0].waitingBytes: 0; leave out a user that has nothing waiting'],
    [{ waitingBytes: -5 }, 100, 'users[0].waitingBytes: expected a number from 1'],
    [
      { waitingBytes: 5 },
      undefined,
      "slotMs: missing; give the slot's length, since users[0] has waitingBytes",
    ],
    [{ waitingBytes: 5 }, 0, 'slotMs: expected a positive number, found 0'],
  ])('with %j and slotMs %s is refused', (need, slotMs, message) => {
    expect(() => solveSlot(slotWith(need, slotMs))).toThrow(message);
  });
});
