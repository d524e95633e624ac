import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { solveSlot } from '../../../lib/delivery/slot.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { scenarioTemplate } from '../../../lib/scenario/template.js';
import { planOf } from '../../../services/experiments/sweep/flags.js';
import { withDefaultPair } from '../../../services/experiments/sweep/plan.js';
import { gridOf } from '../../../services/experiments/sweep/points.js';
import { radioFixture } from '../delivery/radio-reference.js';

const load = async (scenario, overrides) => (await loadScenario(scenario, overrides)).settings;

test.each([
  [{}, 'lte adaptive coordinated'],
  [{ radio: { preset: 'lte', interferenceFactor: 0.5 } }, 'lte adaptive coordinated'],
  [{ radio: { preset: 'paper' } }, 'paper priced priced'],
  [{ radio: { interferenceFactor: 0.03 } }, 'paper priced priced'],
  [{ radio: { preset: 'paper' }, delivery: { policy: 'coordinated' } }, 'paper priced coordinated'],
  [{ radio: { preset: 'paper' }, placement: { policy: 'adaptive' } }, 'paper adaptive priced'],
])('%j runs %s, also once it is saved', async (scenario, expected) => {
  const settings = await load(scenario);
  expect(`${settings.radio.preset} ${settings.placement.policy} ${settings.delivery.policy}`).toBe(expected);
  expect(await load(JSON.parse(JSON.stringify(settings)))).toEqual(settings);
});

test('init writes the defaults, and leaves the blocks to the bandwidth', async () => {
  const written = parse(scenarioTemplate(undefined, {}));
  expect(await load(written)).toEqual(await load({}));
  expect((await load(written, { 'radio.bandwidthMHz': 10 })).radio.resourceBlocks).toBe(50);
});

test.each([
  [1.4, 6],
  [1.5, 7],
  [3, 15],
  [5, 25],
  [10, 50],
  [15, 75],
  [20, 100],
  [54.6, 273],
])('%d MHz and %i blocks each give the other', async (bandwidthMHz, resourceBlocks) => {
  for (const radio of [{ bandwidthMHz }, { resourceBlocks }, { bandwidthMHz, resourceBlocks }])
    expect((await load({ radio })).radio).toMatchObject({ bandwidthMHz, resourceBlocks });
});

test.each([
  [
    { bandwidthMHz: 20, resourceBlocks: 50 },
    /bandwidthMHz: .* has 100 resource blocks, but .* 50, which takes 10 MHz/,
  ],
  [{ bandwidthMHz: 0.1 }, /has 0 resource blocks. Use 0.2 to 2000 MHz/],
  [{ bandwidthMHz: 5000 }, /has 25000 resource blocks. Use/],
])('the carrier %j is refused under lte, and not in the paper', async (radio, message) => {
  await expect(load({ radio })).rejects.toThrow(message);
  expect((await load({ radio: { ...radio, preset: 'paper' } })).radio).toMatchObject({
    resourceBlocks: 100,
    ...radio,
  });
});

test.each([
  [undefined, 'coordinated'],
  [{ preset: 'paper' }, 'priced'],
  [{ interferenceFactor: 1 }, 'priced'],
])('a slot with the radio %j is solved by %s', (radio, policy) => {
  const slot = { ...radioFixture('light/users-8'), radio };
  expect(solveSlot(slot)).toEqual(solveSlot(slot, { policy }));
});

test.each([
  [{}, 'adaptive+coordinated,priced,paper,ba1,ba2'],
  [{ set: ['radio.preset=paper'] }, 'priced,paper,ba1,ba2'],
  [{ policies: 'ba1' }, 'ba1'],
])('a sweep with %j compares %s', async (flags, names) => {
  const plan = planOf(undefined, flags);
  const { policies } = withDefaultPair(plan, (await gridOf(plan)).scenarios);
  expect(policies.map(({ name }) => name).join()).toBe(names);
});
