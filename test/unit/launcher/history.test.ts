import { expect, onTestFinished, test } from 'vitest';
import { Directory } from '../../../lib/figures/observer/directory.js';
import { historyWarnings } from '../../../lib/protocol/health.js';
import { CacheState } from '../../../lib/protocol/state/cache-state.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { silentLog as log } from '../../../lib/runtime/log.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { EmbeddedDeployment } from '../../../services/launcher/embedded.js';
import { InlinePlanner } from '../../../services/provider/planning/planner.js';

/** Six slots in lockstep with a plan after the fourth, in virtual time. */
async function lockstep(server = {}) {
  const scenario = await loadScenario({
    // Its reports and grants are small enough for the least payload below.
    radio: { preset: 'paper' },
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 3 },
    users: { count: 12 },
    demand: { contents: 20 },
    placement: { everySlots: 4, policy: 'local-popularity' },
    events: [{ slot: 0, type: 'shift-popularity' }],
  });
  const clock = new VirtualClock();
  const broker = Object.assign(new MemoryBroker((deliver) => clock.after(0, deliver)), server);
  const planner = new InlinePlanner({ ...scenario, world: createWorld(scenario.settings) }, 'run');
  const launch = { scenario, network: 'n', run: 'run', slots: 6, log, fail: expect.unreachable };
  const deployment = new EmbeddedDeployment(launch, { clock, broker, planner });
  const directory = new Directory({ network: 'n', instance: 'test', bus: deployment.bus, clock, log });
  onTestFinished(() => directory.close());
  directory.start();
  await deployment.startServices();
  const state = new CacheState(await deployment.openStore(), 'n');
  const after = async (ms) => {
    await clock.advance(ms);
    return {
      state: directory.live('scheduler')[0].state,
      requests: directory.live('provider')[0].requests,
      warnings: historyWarnings(directory.live()),
      caches: (await state.readDesired()).cells,
      model: (await planner.save()).model,
    };
  };
  return { broker, after };
}

test('a small payload limit changes nothing that is learnt', async () => {
  const usual = await (await lockstep()).after(5_000);
  expect(usual).toMatchObject({ state: 'finished', requests: 72, warnings: [] });
  expect(await (await lockstep({ maxPayloadBytes: 500 })).after(5_000)).toEqual(usual);
});

test('lockstep holds a plan back while its history is refused, and then makes the same one', async () => {
  const { broker, after } = await lockstep({ full: true });
  expect(await after(60_000)).toMatchObject({
    state: 'running',
    warnings: ['Scheduler zone-0 cannot store request history: the stream has no storage left.'],
  });
  broker.full = false;
  expect(await after(5_000)).toEqual(await (await lockstep()).after(5_000));
});
