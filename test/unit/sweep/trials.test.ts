import { expect, test } from 'vitest';
import { type Overrides, parsePolicy } from '../../../services/experiments/sweep/plan.js';
import { Runner } from '../../../services/experiments/sweep/runner.js';

const SMALL = { 'users.count': 20, 'demand.contents': 100, 'cells.cacheItems': 10, 'demand.zipf': 1.5 };
const SHIFTED = { ...SMALL, events: [{ slot: 0, type: 'shift-popularity' }] };

/** Figures by scenario, then policy. */
async function run(
  scenarios: Overrides[],
  policies: string[],
  slots: number,
  seedIndex = 0,
): Promise<object[]> {
  const results = [];
  const runner = new Runner({ scenarios, policies: policies.map(parsePolicy), slots });
  await runner.run({ seedIndex, scenarios: [...scenarios.keys()] }, ({ figures }) => results.push(figures));
  return results;
}

test("on the paper's network, priced placement beats Algorithm 1, which doubles BA 1", async () => {
  const [priced, paper, ba1] = await run(
    [{ 'radio.preset': 'paper' }],
    ['priced', 'paper+priced', 'ba1'],
    40,
  );
  expect(priced.geomeanMbps / paper.geomeanMbps).toBeGreaterThan(1.04);
  expect(paper.geomeanMbps / ba1.geomeanMbps).toBeGreaterThan(2);
});

test('reusing placements changes no result', async () => {
  const changes = [{}, { 'cells.backhaulMbps': 50 }, { 'cells.backhaulMbps': 50, 'users.minRateMbps': 90 }];
  const scenarios = changes.map((change) => ({ ...SMALL, ...change }));
  const policies = ['priced', 'paper', 'ba2'];
  const apart = await Promise.all(scenarios.map((scenario) => run([scenario], policies, 5)));
  expect(await run(scenarios, policies, 5)).toEqual(apart.flat());
});

test('a placement is shared only between trials that value links alike', async () => {
  const lte = { ...SMALL, 'radio.preset': 'lte' };
  const believing = {
    ...lte,
    'delivery.believedCurve.points': [
      [-5, 0],
      [5, 2],
    ],
  };
  const [scenarios, policies] = [
    [SMALL, lte, believing],
    ['priced', 'coordinated', 'reuse-3'],
  ];
  const apart = [];
  for (const scenario of scenarios)
    for (const policy of policies) apart.push(...(await run([scenario], [policy], 2)));
  expect(await run(scenarios, policies, 2)).toEqual(apart);
});

test("seeds count up from the scenario's", async () => {
  const third = await run([{ ...SMALL, seed: 5 }], ['ba1'], 5, 2);
  expect(third).toEqual(await run([{ ...SMALL, seed: 7 }], ['ba1'], 5));
  expect(third).not.toEqual(await run([{ ...SMALL, seed: 5 }], ['ba1'], 5));
});

test('lru reacts to requests, where the fill it starts from does not', async () => {
  const [lru, fixed] = await run([SHIFTED], ['lru+max-sinr', 'global-popularity+max-sinr'], 60);
  expect(lru.hitRatio).toBeGreaterThan(fixed.hitRatio + 0.1);
});

test('placement.everySlots learns a shift in popularity', async () => {
  const [stale, learning] = await run([SHIFTED, { ...SHIFTED, 'placement.everySlots': 30 }], ['ba1'], 150);
  expect(learning.hitRatio).toBeGreaterThan(stale.hitRatio + 0.1);
});

test('with nobody to serve, the figures of requests are still numbers', async () => {
  const starved = { ...SMALL, 'cells.backhaulMbps': 0, 'cells.cacheItems': 0 };
  const [empty, unserved] = await run([{ 'users.count': 0 }, starved], ['priced'], 2);
  expect(Object.values(empty).filter((value) => value !== undefined)).toEqual([0, 0, 0, 0, 0, 0, 0, 0]);
  expect(unserved).toEqual({
    ...empty,
    unservedShare: 1,
    p5Mbps: 0,
    handoversPerMinute: 0,
    geomeanMbps: expect.closeTo(0.01, 12),
    grantedGeomeanMbps: expect.closeTo(0.01, 12),
    utility: expect.closeTo(20 * Math.log(0.01), 9),
    utilityPerUser: expect.closeTo(Math.log(0.01), 12),
  });
});
