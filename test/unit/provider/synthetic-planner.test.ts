import { expect, test } from 'vitest';
import { wire } from '../../../lib/protocol/messages.js';
import { asEmulated } from '../../../lib/scenario/for-load.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { InlinePlanner } from '../../../services/provider/planning/planner.js';
import { SyntheticPlanner } from '../../../services/provider/planning/synthetic-planner.js';

test('a synthetic testbed gets the first plan of its emulated run, and learns of a title once', async () => {
  const settings = settingsOf({
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 3 },
    users: { count: 4 },
    demand: { contents: 20 },
    traffic: { kind: 'video' },
  });
  const scenario = asEmulated({ settings, inputs: {} });
  const emulated = new InlinePlanner(scenario, '');
  const real = new SyntheticPlanner(new InlinePlanner(scenario, ''), scenario.world);
  await Promise.all([emulated.open(), real.open()]);
  const inventory = { contents: [{ id: 'content-0', bytes: 1 }], cellIds: ['sbs-0', 'sbs-1'] };
  expect(await real.plan('adaptive', inventory, inventory.cellIds)).toEqual(await emulated.plan('adaptive'));

  const segments = ['content-1', 'content-1', 'content-1', 'content-2', 'content-2'].map((content, slot) => {
    const requests = [{ user: 'ue-0', content, linkCells: [0], linkMbpsPerRb: [0.5], distinct: true }];
    return wire.History.encode({ zone: 'zone-0', epoch: 1, slot, cells: ['sbs-0'], requests }).finish();
  });
  expect(await real.observe(segments)).toMatchObject({ requests: 2, dropped: [] });
});
