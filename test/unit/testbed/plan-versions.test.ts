import { expect, test } from 'vitest';
import { TESTBED_TIMING } from '../../../lib/limits.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { PlanVersions } from '../../../services/provider/testbed/plan-versions.js';

test('a plan goes without a hash that takes long, and another is due once it is known', async () => {
  const clock = new VirtualClock();
  const contents = [
    { id: 'film', bytes: 2 ** 31 },
    { id: 'page', bytes: 10 },
  ];
  const hashed = new Promise((resolve) => clock.after(60_000, () => resolve(contents[0])));
  const catalogue = { describe: async (id) => (id === 'film' ? hashed : contents[1]) };
  const versions = new PlanVersions(catalogue, clock, () => {});
  const first = versions.of(contents);
  await clock.advance(0);
  await clock.advance(2 * TESTBED_TIMING.planHashMs);
  expect([[...(await first).keys()], versions.late]).toEqual([['page'], false]);
  await clock.advance(60_000);
  expect(versions.late).toBe(true);
  expect([[...(await versions.of(contents)).keys()], versions.late]).toEqual([['page', 'film'], false]);
});
