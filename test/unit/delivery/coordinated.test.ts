import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WaterFilling } from '../../../lib/delivery/coordinated/water-filling.js';
import { createDeliverySolver } from '../../../lib/delivery/index.js';
import { solveSlot, toProblem } from '../../../lib/delivery/slot.js';
import {
  enumerateBands,
  expectSoundBands,
  heard,
  lteSlot,
  mbpsPerRb,
  radioFixture,
} from './radio-reference.js';
import { cell } from './slots.js';

const CAP = 0.7538;
const geomean = ({ utility, grants }) => Math.exp(utility / grants.length);
const rates = ({ grants }) => grants.map(({ mbps }) => mbps);
const near = (...values) => values.map((value) => expect.closeTo(value, 1));
function solve(slot, policy = 'coordinated') {
  const result = solveSlot(slot, { policy });
  expectSoundBands(slot, result);
  return result;
}

test.each(Object.entries(radioFixture('answers')))('%s is as good as the prototype', (name, answer) => {
  const slot = radioFixture(name);
  const result = solve(slot);
  expect(result.unserved).toEqual([]);
  expect(geomean(result)).toBeGreaterThan(0.99 * answer.prototype.model);
  expect(Math.exp(result.upperBound / slot.users.length) / answer.bound).toBeCloseTo(1, 1);
  const fixed = ['reuse-1', 'reuse-2', 'reuse-3', 'reuse-4'].map((policy) => geomean(solve(slot, policy)));
  expect(fixed[0] / answer.fixedReuse[1]).toBeCloseTo(1, 1);
  expect(Math.max(...fixed)).toBeGreaterThan(0.98 * Math.max(...Object.values(answer.fixedReuse)));
});

test('one cell shares its carrier equally, and misses share its backhaul', () => {
  const result = solve(
    lteSlot([cell('a', 100, 2)], [[heard('a', -50)], [heard('a', -55)], [heard('a', -50, false)]]),
  );
  expect(result.bands).toEqual([{ resourceBlocks: 100, cells: ['a'] }]);
  expect(rates(result)).toEqual(near((100 * CAP - 2) / 2, (100 * CAP - 2) / 2, 2));
  expect(result.cells[0].limitedBy).toBe('both');
});

test('two cells that drown each other take turns, and two that do not never mute', () => {
  const pair = (crossDbm) =>
    solve(
      lteSlot(
        [cell('a', 96, 5), cell('b', 96, 5)],
        [
          [heard('a', -50), heard('b', crossDbm, false)],
          [heard('a', crossDbm, false), heard('b', -50)],
        ],
      ),
    );
  expect(
    pair(-51).bands.map(({ resourceBlocks, cells }) => [resourceBlocks, cells.length]),
  ).not.toContainEqual([expect.anything(), 2]);
  expect(rates(pair(-51))).toEqual(near(48 * CAP, 48 * CAP));
  expect(pair(-80).bands).toEqual([{ resourceBlocks: 96, cells: ['a', 'b'] }]);
});

test('users whose links all tie at the cap get the same rate', () => {
  const cells = ['a', 'b', 'c'].map((id) => cell(id, 100, 5));
  const result = solve(
    lteSlot(
      cells,
      Array.from({ length: 10 }, () => cells.map(({ id }) => heard(id, -50))),
    ),
  );
  expect(result.unserved).toEqual([]);
  expect(geomean(result)).toBeGreaterThan(0.99 * 10 * CAP);
});

test('a user that needs many cells silent at once is served', () => {
  const cells = Array.from({ length: 12 }, (_, i) => cell(`c${i}`, 100, 5));
  const settled = cells.flatMap(({ id }) => [[heard(id, -40)], [heard(id, -40)]]);
  const slot = lteSlot(cells, [...settled, cells.map(({ id }) => heard(id, -60))]);
  expect(solveSlot(slot, { policy: 'max-sinr' }).unserved).toEqual(['u24']);
  expect(solve(slot).unserved).toEqual([]);
});

test('users with no usable link are unserved, and harm nobody', () => {
  const links = [[], [heard('a', -125)], [heard('a', -40, false), heard('b', -60)], [heard('b', -50)]];
  const result = solve(lteSlot([cell('a', 100, 0), cell('b', 100, 5)], links));
  expect([result.unserved, rates(result)]).toEqual([['u0', 'u1', 'u2'], near(100 * CAP)]);
  expect(solve(lteSlot([cell('a', 0, 5)], [[heard('a', -50)]]))).toMatchObject({
    utility: 0,
    unserved: ['u0'],
  });
});

test('an overloaded cell serves one user for each RB, and rotates who waits', () => {
  const slot = lteSlot(
    [cell('a', 8, 5)],
    Array.from({ length: 20 }, (_, i) => [heard('a', -50 - i)]),
  );
  const served = [0, 1, 2].map((turn) => solve({ ...slot, turn }).grants.map(({ user }) => user));
  expect(served.map((users) => users.length)).toEqual([8, 8, 8]);
  expect(new Set(served.flat()).size).toBe(20);
});

test('a handover cost keeps a user on its cell', () => {
  const slot = lteSlot([cell('a', 100, 30), cell('b', 100, 5)], [[heard('a', -50, false), heard('b', -51)]]);
  slot.users[0].previousCell = 'a';
  expect([0.5, 1.5].map((handoverCost) => solve({ ...slot, handoverCost }).grants[0].cell)).toEqual([
    'b',
    'a',
  ]);
});

test('a user with many groups gets them of like quality', () => {
  const slot = radioFixture('users-30-backhaul-10');
  const { bands, grants } = solve(slot);
  const worstOverBest = grants.map(({ user, cell, airtime }) => {
    const own = slot.users.find(({ id }) => id === user);
    const link = own.links.find((one) => one.cell === cell);
    const whole = bands.filter((_, band) => airtime[band] > 0.5);
    const qualities = whole.map((band) => mbpsPerRb(own, link, band.cells));
    return Math.min(...qualities) / Math.max(...qualities, 1e-9);
  });
  expect(Math.min(...worstOverBest)).toBeGreaterThan(0.25);
});

test('a very poor group of a cell short of backhaul is worth nothing, and gets no airtime', () => {
  expect(solve(radioFixture('poor-groups')).unserved).toEqual([]);
});

test('a warm start repeats exactly, and loses under 1%', () => {
  const problems = ['users-100-backhaul-100', 'users-100-backhaul-25'].map((name) =>
    toProblem(radioFixture(name)),
  );
  const run = () => {
    const solver = createDeliverySolver('coordinated');
    return problems.map((problem) => solver.solve(problem))[1];
  };
  const [warm, cold] = [run(), createDeliverySolver('coordinated').solve(problems[1])];
  expect(run()).toEqual(warm);
  expect(warm.utility).not.toBe(cold.utility);
  expect(Math.exp((warm.utility - cold.utility) / 100)).toBeGreaterThan(0.99);
});

const slots = (mostCells, mostUsers, blocks) =>
  fc
    .array(
      fc.record({
        resourceBlocks: blocks,
        backhaulMbps: fc.constantFrom(0, 1e-6, 0.3, 2, 50),
        canMute: fc.constantFrom(true, true, true, false),
      }),
      { minLength: 1, maxLength: mostCells, size: 'max' },
    )
    .map((cells) => cells.map((one, i) => ({ id: `c${i}`, ...one })))
    .chain((cells) => {
      const dbm = fc.oneof(fc.integer({ min: -62, max: -50 }), fc.integer({ min: -110, max: -20 }));
      const links = fc
        .subarray(cells, { minLength: 1 })
        .chain((own) =>
          fc.tuple(
            ...own.map(({ id }) =>
              fc.tuple(fc.constant(id), dbm, fc.boolean()).map((link) => heard(...link)),
            ),
          ),
        );
      return fc
        .array(links, { minLength: 1, maxLength: mostUsers, size: 'max' })
        .map((lists) => lteSlot(cells, lists));
    });

test('the bound is never below a feasible value', () => {
  const shortfalls = [];
  const property = fc.property(slots(3, 3, fc.constant(8)), (slot) => {
    const { utility, upperBound, unserved, grants } = solve(slot);
    const best = enumerateBands(
      slot.cells,
      slot.users.filter(({ id }) => !unserved.includes(id)),
    );
    expect(upperBound).toBeGreaterThanOrEqual(best);
    shortfalls.push(Math.max(0, best - utility) / Math.max(1, grants.length));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(shortfalls.reduce((sum, one) => sum + one) / shortfalls.length).toBeLessThan(0.01);
});

test('any network gets feasible bands, and a bound above what any policy reaches', () => {
  const property = fc.property(slots(16, 30, fc.constantFrom(0, 1, 3, 6, 25, 100, 100, 273)), (slot) => {
    const { utility, upperBound, unserved } = solve(slot);
    for (const other of [solve(slot, 'reuse-3'), solve(slot, 'priced'), solve(slot, 'max-sinr')]) {
      if (`${other.unserved}` !== `${unserved}`) continue;
      expect(upperBound).toBeGreaterThanOrEqual(other.utility);
      expect(other.upperBound).toBeGreaterThanOrEqual(utility);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('on no carrier does it lose to max-sinr', () => {
  const counted = ({ grants, unserved }) =>
    grants.reduce((sum, { mbps }) => sum + Math.log(Math.max(mbps, 0.01)), unserved.length * Math.log(0.01));
  const property = fc.property(
    slots(6, 20, fc.constantFrom(1, 3, 6, 7, 15, 25, 50, 75, 100, 110)),
    (slot) => {
      expect(counted(solve(slot))).toBeGreaterThanOrEqual(counted(solve(slot, 'max-sinr')) - 1e-9);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 100 });
});

test.each([1, 3, 6, 15, 25, 50, 75, 100, 110, 273])('a lone user gets all of %i blocks', (blocks) => {
  expect(rates(solve(lteSlot([cell('a', blocks, 5)], [[heard('a', -50)]])))).toEqual(near(blocks * CAP));
});

test.each([
  [6, [3, 3]],
  [15, [7, 8]],
  [50, [24, 26]],
])('two cells that drown each other split %i blocks in groups of LTE', (blocks, halves) => {
  const links = [
    [heard('a', -50), heard('b', -51, false)],
    [heard('a', -51, false), heard('b', -50)],
  ];
  const result = solve(lteSlot([cell('a', blocks, 1), cell('b', blocks, 1)], links));
  expect(rates(result).sort((a, b) => a - b)).toEqual(near(...halves.map((half) => half * CAP)));
});

test.each([1, 3, 6])('a cell of %i blocks beside a wide one serves on all of them', (blocks) => {
  const slot = lteSlot([cell('a', blocks, 5), cell('b', 100, 5)], [[heard('a', -50)], [heard('b', -50)]]);
  expect(rates(solve(slot))).toEqual(near(blocks * CAP, 100 * CAP));
});

test.each([2, 200])(
  '%i like users with almost nothing each gain the logarithm of an equal share',
  (count) => {
    const filling = new WaterFilling(count);
    for (let bidder = 0; bidder < count; bidder++) filling.add(bidder, 1, 1e-9, 0, 1, Infinity);
    filling.solve(1e-9);
    expect(filling.value()).toBeCloseTo(count * Math.log(1 + 1e9 / count), 6);
  },
);
