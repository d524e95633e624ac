import { expect, test } from 'vitest';
import { simulate } from '../simulation/simulation.js';

test.each([1, 38, 75, 112])('37 seeds from %i keep every invariant and converge', async (first) => {
  const runs = [];
  for (let seed = first; seed < first + 37; seed++) runs.push(await simulate(seed));
  expect(runs.flatMap(({ failures }) => failures)).toEqual([]);
  // The faults must bite, or the invariants are never put to the test. About two runs in three change leader,
  // and any change to the messages sent draws the faults anew.
  expect(
    runs.filter(({ epochs, fallbacks, hits }) => epochs > 1 && fallbacks > 0 && hits > 0).length,
  ).toBeGreaterThan(15);
  expect(runs.filter(({ admitted }) => admitted > 0).length).toBeGreaterThan(1);
  expect(runs.filter(({ changedCells }) => changedCells > 0).length).toBeGreaterThan(10);
  const traffic = runs.flatMap((run) => run.traffic || []);
  for (const key of ['resumed', 'finished', 'playedMs'])
    expect(traffic.filter((counts) => counts[key] > 0).length, key).toBeGreaterThan(2);
});

test('a seed repeats its run', async () => {
  expect(await simulate(7)).toEqual(await simulate(7));
});
