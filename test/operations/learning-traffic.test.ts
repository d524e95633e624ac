// From the users' queues to the provider's counts, through agents and scheduler.
import { expect, test, vi } from 'vitest';
import { createWorld } from '../../lib/model/world/index.js';
import { settingsOf } from '../../lib/scenario/schema/implied.js';
import { DemandStats } from '../../lib/learning/statistics.js';
import { VirtualRun } from '../../services/launcher/virtual-run.js';
import { InlinePlanner } from '../../services/provider/planning/planner.js';

test.each([
  { kind: 'downloads', fileBytes: 1e6, offeredMbps: 20 },
  { kind: 'video', ladderMbps: [2], segmentSeconds: 0.5, bufferSeconds: 1, titleSeconds: 2 },
])('the provider learns each request once, whatever slots and cells it takes: $kind', async (traffic) => {
  const network = { backhaulMbps: 25, grid: { rows: 1, columns: 2 } };
  const settings = settingsOf({
    traffic,
    cells: network,
    users: { count: 4 },
    demand: { contents: 1e5, zipf: 0 },
    placement: { everySlots: 60 },
  });
  const world = createWorld(settings);
  const planner = new InlinePlanner({ settings, inputs: {}, world }, '');
  await planner.open();
  const { cells: firstPlan } = await planner.plan('adaptive');
  const observed = vi.spyOn(DemandStats.prototype, 'addRequest');
  const run = new VirtualRun({ scenario: { settings, inputs: {} }, world, firstPlan, slots: 61 });
  const waited = [];
  run.slots.add(({ experiences }) => {
    waited.push(...experiences.flatMap(({ users }) => users.flatMap(({ content }) => content || [])));
  });
  await run.start();
  await run.run();
  const contents = observed.mock.calls.map(([, content]) => content);
  observed.mockRestore();
  expect(waited.length).toBeGreaterThanOrEqual(2 * contents.length);
  expect(contents.length).toBeGreaterThan(8);
  expect(contents.sort()).toEqual([...new Set(waited)].sort());
});
