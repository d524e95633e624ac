// The hashes are those that release 768646e stored for each scenario, when the defaults were the paper's.
import { expect, test } from 'vitest';
import { createWorld } from '../../../lib/model/world/index.js';
import { CacheState } from '../../../lib/protocol/state/cache-state.js';
import { Lease } from '../../../lib/protocol/state/lease.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { InlinePlanner } from '../../../services/provider/planning/planner.js';
import { Provider } from '../../../services/provider/provider.js';
import { build } from '../protocol/script.js';

const TINY = {
  cells: { grid: { rows: 1, columns: 2 }, cacheItems: 2 },
  users: { count: 2 },
  demand: { contents: 10 },
};
const PAPER = { scenario: '974c68e27a0b9014', basis: 'a9edcb60a04ca964', policy: 'priced' };
/** No policy would choose these. */
const STORED = new Map(['sbs-0', 'sbs-1'].map((cell) => [cell, [{ id: `kept at ${cell}`, bytes: 1 }]]));

/** What is stored once today's provider has run on the released plan for a while. */
async function upgraded(scenario, plan) {
  const settings = settingsOf({ ...TINY, ...scenario });
  const world = createWorld(settings);
  let released;
  const script = build((context, store) => {
    const desired = {
      plan: { version: 7, epoch: 1, slot: 0, plannedUnixMs: context.clock.unixMs(), ...plan },
      cells: STORED,
    };
    released = new Lease(context, store, ['provider'], 1000, {
      gained: (fence) => new CacheState(store, context.network).writeDesired(fence, desired),
      lost() {},
    });
    const planner = new InlinePlanner({ settings, inputs: {}, world }, '');
    return new Provider(context, store, { settings, world, planner });
  });
  released.start();
  await script.wait(10);
  await released.close();
  script.service.start();
  await script.wait(10_000);
  return new CacheState(script.store, 'scripted').readDesired();
}

test.each([
  [{ radio: { preset: 'paper' } }, PAPER],
  [{}, { scenario: 'd2e0492b85ac78cc', basis: '8f9b723574de943c', policy: 'adaptive' }],
])('%j, whose meaning has not changed, keeps its plan', async (scenario, plan) => {
  expect(await upgraded(scenario, plan)).toMatchObject({ plan: { ...plan, version: 7 }, cells: STORED });
});

test.each([
  [{}, PAPER],
  [{ radio: { preset: 'lte' } }, { ...PAPER, scenario: '1182fd98caa97103', basis: 'ea73614a45c43cb3' }],
  [{ radio: { bandwidthMHz: 10 } }, { ...PAPER, scenario: '5189c75a33d834db', basis: 'bd501c9ccfa975af' }],
  [{ radio: { resourceBlocks: 50 } }, { ...PAPER, scenario: '3aa60b6ca09981c1', basis: 'aa546ca7b4c37638' }],
])('%j takes up the new defaults, and keeps its caches', async (scenario, plan) => {
  expect(await upgraded(scenario, plan)).toMatchObject({
    plan: { version: 8, policy: 'adaptive' },
    cells: STORED,
  });
});

test.each([{ seed: 2 }, { radio: { txPowerDbm: 23, noiseDbmPerHz: -150 } }])(
  'one that was also edited to %j is planned anew',
  async (scenario) => {
    const { cells } = await upgraded(scenario, PAPER);
    expect(cells.get('sbs-0')).toMatchObject([{ id: expect.stringMatching(/^content-/) }, {}]);
  },
);
