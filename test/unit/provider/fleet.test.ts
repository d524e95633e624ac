import { expect, test } from 'vitest';
import { wire } from '../../../lib/protocol/messages.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { Fleet } from '../../../services/provider/fleet.js';

test('the newest plan follows agents that advance, restart without one, and leave', () => {
  const fleet = new Fleet({ clock: new VirtualClock() }, undefined, 1);
  const newestAfter = (name, instance, version) => {
    const plan = version && { version, epoch: 1, scenario: 'ours' };
    fleet.onPresence(new wire.Presence({ name, instance, ...(plan && { plan }) }));
    return fleet.newestPlan('ours')?.version;
  };
  expect(fleet.newestPlan('ours')).toBeUndefined();
  expect(newestAfter('a', 'first', 1)).toBe(1);
  expect(newestAfter('b', 'first', 2)).toBe(2);
  expect(newestAfter('a', 'first', 3)).toBe(3);
  expect(newestAfter('a', 'second')).toBe(2);
  expect(fleet.newestPlan('another')).toBeUndefined();
  expect(fleet.newestPlan('ours')?.version).toBe(2);
  fleet.keepOnly(['a']);
  expect(fleet.newestPlan('ours')).toBeUndefined();
});
