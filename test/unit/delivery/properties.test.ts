import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createDeliverySolver, DELIVERY_POLICIES } from '../../../lib/delivery/index.js';
import { bestLinks, Links } from '../../../lib/delivery/links.js';
import { PaperResponses } from '../../../lib/delivery/paper-responses.js';
import { solveSlot, toProblem, toSlotResult } from '../../../lib/delivery/slot.js';
import { mostServed, optimum } from './reference.js';
import { cell, expectSound, slotOf } from './slots.js';

const RUNS = { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) };

// Zeros, ties, everyday rates, and rates over nine orders of magnitude.
const mbps = fc.oneof(
  fc.constantFrom(0, 1, 1, 1, 2),
  fc.integer({ min: 1, max: 400 }).map((hundredths) => hundredths / 100),
  fc.integer({ min: -600, max: 300 }).map((exponent) => 10 ** (exponent / 100)),
);

function slots(mostCells, mostUsers, mostBlocks) {
  const list = (item, maxLength, minLength = 0) => fc.array(item, { minLength, maxLength, size: 'max' });
  const blocks = fc.oneof(fc.nat(4), fc.nat(mostBlocks));
  return list(fc.tuple(blocks, mbps), mostCells).chain((sizes) => {
    const cells = sizes.map((size, i) => cell(`c${i}`, ...size));
    const link = fc.option(fc.record({ mbpsPerRb: mbps, cached: fc.boolean() }));
    const links = list(link, cells.length, cells.length).map((all) =>
      all.flatMap((one, i) => (one ? [{ ...one, cell: cells[i].id }] : [])),
    );
    return fc
      .tuple(list(links, mostUsers), fc.nat())
      .map(([users, turn]) => ({ ...slotOf(cells, users), turn }));
  });
}

describe.each(DELIVERY_POLICIES)('%s', (policy) => {
  test('keeps every constraint and serves as many users as can be', () => {
    const property = fc.property(slots(6, 40, 100), (slot) => {
      const result = solveSlot(slot, { policy });
      expectSound(slot, result);
      expect(result.grants.length).toBe(mostServed(slot));
    });
    fc.assert(property, RUNS);
  });

  test('bounds every allocation to the users it serves', () => {
    const property = fc.property(slots(3, 6, 10), (slot) => {
      const { utility, upperBound, unserved } = solveSlot(slot, { policy });
      const best = optimum({ ...slot, users: slot.users.filter(({ id }) => !unserved.includes(id)) });
      expect(upperBound).toBeGreaterThanOrEqual(best);
      expect(utility).toBeLessThanOrEqual(best + 1e-9);
      if (policy === 'priced') expect(utility).toBeCloseTo(best, 6);
    });
    fc.assert(property, RUNS);
  });

  test('stays sound, and repeats, as cells and users change under a warm start', () => {
    const run = fc.array(slots(6, 30, 100), { minLength: 2, maxLength: 4 });
    const property = fc.property(
      run,
      fc.boolean(),
      fc.constantFrom(0, 0.2),
      (sequence, bound, handoverCost) => {
        const [solver, twin] = [0, 1].map(() => createDeliverySolver(policy, { bound }));
        for (const slot of sequence) {
          const users = slot.users.map((user, i) => ({ ...user, previousCell: `c${i % 4}` }));
          const problem = toProblem({ ...slot, users, handoverCost });
          const solution = solver.solve(problem);
          expectSound(slot, toSlotResult(toProblem(slot), solution));
          expect(twin.solve(problem)).toEqual(solution);
        }
      },
    );
    fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 3 });
  });
});

test("the paper's demand is that of each user's first best link, whichever was best before", () => {
  const price = fc.constantFrom(0, 0, 2, 4, 7.3);
  const priceLists = fc.array(fc.array(price, { minLength: 12, maxLength: 12 }), { minLength: 3 });
  const property = fc.property(slots(6, 20, 100), priceLists, (slot, lists) => {
    const problem = toProblem(slot);
    const links = new Links(problem);
    const responses = new PaperResponses(links, bestLinks(problem, links.logRate));
    for (const list of lists) {
      const demand = responses.demandAt(Float64Array.from(list.slice(0, 2 * problem.cellCount)));
      const { share, mbps } = responses.ofAllLinks();
      const expected = demand.map(() => 0);
      for (const link of bestLinks(problem, mbps).filter((link) => link >= 0)) {
        const at = problem.linkCell[link];
        expected[2 * at] += share[link];
        if (!problem.linkCached[link]) expected[2 * at + 1] += mbps[link] / problem.backhaulMbps[at];
      }
      expect(demand).toEqual(expected);
    }
  });
  fc.assert(property, RUNS);
});
