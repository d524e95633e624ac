import { expect, test } from 'vitest';
import { wire } from '../../../lib/protocol/messages.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { Overrides } from '../../../services/scheduler/overrides.js';

function setUp() {
  const settings = scenarioSchema.parse({});
  const world = createWorld(settings, {});
  const controls = new Overrides(settings.delivery, world);
  const inject = (type, slot) => controls.inject(new wire.Event({ type, cell: 'sbs-0' }), slot);
  return { controls, inject, down: (slot) => world.conditions(0, slot).down };
}

test('of two commands for one cell and slot, the later holds', () => {
  const { inject, down } = setUp();
  inject('restore-cell', 5);
  inject('fail-cell', 5);
  expect([down(4), down(5)]).toEqual([false, true]);
});

test('a cell can be failed and restored for ever without reaching the limit on events', () => {
  const { controls, inject, down } = setUp();
  for (let slot = 0; slot < 1000; slot++) {
    inject(slot % 2 ? 'restore-cell' : 'fail-cell', slot);
    expect(down(slot)).toBe(slot % 2 === 0);
  }
  expect(controls.events.length).toBeLessThan(4);
});
