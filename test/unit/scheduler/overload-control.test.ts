import { expect, test } from 'vitest';
import { Faults } from '../../../lib/protocol/faults.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { OverloadControl } from '../../../services/scheduler/overload-control.js';

const log = { info() {}, warn() {} };

test.each([
  ['quick reports and a quick solve fit', 30, 60, 1],
  ['slow reports alone overrun', 70, 0, 3],
  ['a slow solve alone overruns', 10, 140, 3],
  ['reports and a solve that each fit overrun together', 40, 80, 3],
])('in slots of 100 ms, %s', async (_, lagMs, solveMs, slots) => {
  const clock = new VirtualClock();
  const control = new OverloadControl({ clock, log }, new Faults(clock), 100, 0.5);
  for (let slot = 0; slot < 100; slot += control.slots) {
    const roundMs = control.open(slot);
    await clock.advance(lagMs);
    control.onReport(0, slot);
    control.onWork(solveMs);
    await clock.advance(roundMs - lagMs);
  }
  expect(control.slots).toBe(slots);
});
