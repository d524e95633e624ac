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

test('withdrawing a pending event leaves what was in force, and one that has begun stays', () => {
  const { controls, inject, down } = setUp();
  inject('fail-cell', 2);
  inject('restore-cell', 5);
  controls.inject(new wire.Event({ type: 'set-backhaul', backhaulMbps: 1 }), 5);
  controls.withdraw(new wire.Event({ type: 'restore-cell', cell: 'sbs-0', slot: 5 }), 5);
  expect(down(5)).toBe(true);
  expect(controls.pending(5)).toEqual([{ type: 'set-backhaul', backhaulMbps: 1, slot: 5 }]);
  const begun = new wire.Event({ type: 'fail-cell', cell: 'sbs-0', slot: 2 });
  expect(() => controls.withdraw(begun, 5)).toThrow('it has begun');
});

test('a cell can be failed and restored for ever without reaching the limit on events', () => {
  const { controls, inject, down } = setUp();
  for (let slot = 0; slot < 1000; slot++) {
    inject(slot % 2 ? 'restore-cell' : 'fail-cell', slot);
    expect(down(slot)).toBe(slot % 2 === 0);
  }
  expect(controls.events.length).toBeLessThan(4);
});
