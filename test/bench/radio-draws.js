// Slots of the emulated world under the `lte` preset, in the form that `solve` reads.
import { readFileSync } from 'node:fs';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { InlinePlanner } from '../../dist/services/provider/planning/planner.js';

/** The four kinds of test/fixtures/radio. */
export const RADIO_KINDS = {
  'users-100-backhaul-5': { 'cells.backhaulMbps': 5 },
  'users-100-backhaul-25': { 'cells.backhaulMbps': 25 },
  'users-100-backhaul-100': { 'cells.backhaulMbps': 100 },
  'users-30-backhaul-10': { 'cells.backhaulMbps': 10, 'users.count': 30 },
};

/** Those of test/fixtures/radio/light, where most cells have no user and the backhaul is ample. */
export const LIGHT_KINDS = Object.fromEntries(
  [3, 5, 8, 12].map((users) => [
    `light/users-${users}`,
    { 'cells.backhaulMbps': 1000, 'users.count': users },
  ]),
);

/** With no cache, the backhaul holds every cell back to a part of its blocks. These have no fixture. */
export const HELD_BACK_KINDS = Object.fromEntries(
  [12, 30].map((users) => [
    `users-${users}-uncached`,
    { 'cells.backhaulMbps': 5, 'cells.cacheItems': 0, 'users.count': users },
  ]),
);

export const radioFixture = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/radio/${name}.json`, import.meta.url), 'utf8'));

/** The first slots of one seed, with the caches that the provider would fill. */
export async function drawSlots(overrides, seed, count) {
  const { settings, inputs } = await loadScenario({ seed }, overrides);
  const world = createWorld(settings, inputs);
  const planner = new InlinePlanner({ settings, inputs, world }, '');
  await planner.open();
  const { cells: plan } = await planner.plan(settings.placement.policy);
  const caches = world.cells.map(({ id }) => new Set(plan.get(id).map((content) => content.id)));
  const cells = world.cells.map(({ id, resourceBlocks, backhaulMbps }) => ({
    id,
    resourceBlocks,
    backhaulMbps,
  }));
  return Array.from({ length: count }, (_, slot) => {
    const users = new Map();
    world.cells.forEach(({ id, txPowerDbm }, cell) => {
      for (const { user, content, gainDb } of world.heardBy(cell, slot)) {
        if (!users.has(user)) users.set(user, { id: user, links: [] });
        users
          .get(user)
          .links.push({ cell: id, receivedDbm: txPowerDbm + gainDb, cached: caches[cell].has(content) });
      }
    });
    return { radio: { preset: 'lte' }, cells, users: [...users.values()] };
  });
}
