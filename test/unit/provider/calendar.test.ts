import { expect, test } from 'vitest';
import { Calendar } from '../../../services/provider/calendar.js';

const at = (iso) => Date.parse(iso);

test('the night is three in the morning in the given time zone, across a clock change', () => {
  const calendar = new Calendar({ schedule: '0 3 * * *', timeZone: 'America/New_York' }, false);
  const last = { plannedUnixMs: at('2030-03-09T08:00:00.5Z'), slot: 0 };
  expect(calendar.due(last, at('2030-03-10T06:59:59Z'))).toBeUndefined();
  expect(calendar.due(last, at('2030-03-10T07:00:00Z'))).toBe('schedule');
});

test('emulated days follow the slots, and lockstep leaves both to the scheduler', () => {
  const calendar = new Calendar({ schedule: '0 3 * * *', timeZone: 'UTC', everySlots: 100 }, false);
  const last = { plannedUnixMs: 0, slot: 120 };
  const dueAt = (slot, lockstep = false, unixMs = 0) => {
    calendar.onSlot({ zone: 'z', epoch: 1, slot, lockstep });
    return calendar.due(last, unixMs);
  };
  expect([dueAt(199), dueAt(200), dueAt(300, true, 1e12)]).toEqual([undefined, 'everySlots', undefined]);
});
