import fc from 'fast-check';
import { createLearner } from '../../../lib/learning/index.js';
import type { PlacementProblem, PlacementUser } from '../../../lib/model/placement-problem.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import type { ScenarioInput } from '../../../lib/scenario/schema/settings.js';
import { createWorld } from '../../../lib/model/world/index.js';

export function scenarioProblem(scenario: ScenarioInput): PlacementProblem {
  const settings = settingsOf(scenario);
  return createLearner(settings, {}, createWorld(settings, {})).demand().problem;
}

/** A user at one location. Both arguments are by index; its area is its first linked cell's. */
export function userAt(rates: Record<number, number>, preferences: Record<number, number>): PlacementUser {
  const linkCell = Int32Array.from(Object.keys(rates), Number);
  return {
    minRateMbps: 5,
    activity: 1,
    contents: Int32Array.from(Object.keys(preferences), Number),
    probabilities: Float32Array.from(Object.values(preferences)),
    locations: [
      { probability: 1, cell: linkCell[0], linkCell, linkMbpsPerRb: Float64Array.from(Object.values(rates)) },
    ],
  };
}

export function problemOf(cells: object[], users: PlacementUser[], contentCount = 10): PlacementProblem {
  const usual = { resourceBlocks: 100, backhaulMbps: 1, cacheItems: 1 };
  return { cells: cells.map((cell) => ({ ...usual, ...cell })), users, contentCount, seed: 1 };
}

const CONTENTS = 12;
const indexes = (count: number) => fc.shuffledSubarray([...Array(count).keys()]);

function anyUser(cellCount: number): fc.Arbitrary<PlacementUser> {
  const rates = fc.array(fc.constantFrom(0, 1e-6, 0.01, 0.3, 0.3, 2, 1e3), {
    minLength: cellCount,
    maxLength: cellCount,
  });
  const location = fc.tuple(indexes(cellCount), rates, fc.nat(cellCount - 1), fc.constantFrom(0, 0.1, 1 / 3));
  return fc
    .tuple(
      indexes(CONTENTS),
      fc.array(location, { maxLength: 3 }),
      fc.constantFrom(0, 5, 500),
      fc.constantFrom(0, 0.01, 1, 1),
    )
    .map(([contents, locations, minRateMbps, activity]) => ({
      minRateMbps,
      activity,
      contents: Int32Array.from(contents),
      probabilities: Float32Array.from(contents, (_, rank) => 0.3 / (rank + 1)),
      locations: locations.map(([cells, linkRates, cell, probability]) => ({
        probability,
        cell,
        linkCell: Int32Array.from(cells),
        linkMbpsPerRb: Float64Array.from(cells, (linked) => linkRates[linked]),
      })),
    }));
}

const anyCell = fc.record({
  resourceBlocks: fc.constantFrom(0, 1, 100, 100),
  backhaulMbps: fc.constantFrom(0, 0.01, 5, 1e6),
  cacheItems: fc.constantFrom(0, 1, 3, 100),
  cacheBytes: fc.constantFrom(undefined, undefined, 0, 7, 30),
});

/** Small problems full of zeros, ties and extreme rates. */
export const anyProblem: fc.Arbitrary<PlacementProblem> = fc
  .array(anyCell, { minLength: 1, maxLength: 5 })
  .chain((cells) =>
    fc.record({
      cells: fc.constant(cells),
      users: fc.array(anyUser(cells.length), { maxLength: 8 }),
      contentCount: fc.constant(CONTENTS),
      contentBytes: fc.constant(
        Float64Array.from({ length: CONTENTS }, (_, content) => 1 + ((content * 7) % 10)),
      ),
      seed: fc.nat(),
    }),
  );
