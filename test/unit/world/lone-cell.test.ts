import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ModelledPropagation } from '../../../lib/model/world/modelled-propagation.js';
import { uniform } from '../../../lib/numeric/random.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { emulatedRadios } from '../../../services/agent/radio.js';
import { range, viewOf, worldOf } from './support.js';

const CELL = 5;
const scenario = (users = {}) => ({
  cells: { grid: { rows: 4, columns: 4 }, zones: 2 },
  users: { count: 120, ...users },
  radio: { linksPerUser: 4 },
  events: [
    { slot: 1, type: 'fail-cell', cell: 'sbs-6', slots: 2 },
    { slot: 4, type: 'move-users', cell: 'sbs-5', share: 0.4, slots: 2 },
    { slot: 8, type: 'flash-crowd', cell: 'sbs-5', share: 0.5, slots: 2 },
  ],
});

test.each([
  ['still users', scenario()],
  ['walking users', scenario({ walkMps: 300 })],
  ['old reports', { ...scenario(), radio: { linksPerUser: 4, reportAgeSlots: 1, measurementErrorDb: 3 } }],
])('a cell that is alone in asking hears what it does among all: %s', (_, settings) => {
  const [alone, shared] = [worldOf(settings), worldOf(settings)];
  for (const slot of range(12)) expect(alone.heardBy(CELL, slot)).toEqual(viewOf(shared, slot)[CELL]);
});

test("a user's power is what all cells hear of it, to the last bit, and no other cell is asked", () => {
  const [alone, shared] = [worldOf(scenario()), worldOf(scenario())];
  const heardBy = vi.spyOn(alone, 'columnsHeardBy');
  const radio = emulatedRadios(alone)(CELL);
  for (const slot of range(12)) {
    const totalMw = new Map();
    viewOf(shared, slot).forEach((heard, cell) => {
      for (const { user, gainDb, otherZonesMw } of heard)
        totalMw.set(
          user,
          (totalMw.get(user) ?? otherZonesMw) + dbmToMw(shared.cells[cell].txPowerDbm + gainDb),
        );
    });
    const { users, receivedMw } = radio.sense(slot);
    expect(users.user.map(receivedMw)).toEqual(users.user.map((user) => totalMw.get(user)));
  }
  expect(new Set(heardBy.mock.calls.map(([cell]) => cell))).toEqual(new Set([CELL]));
});

describe('a world in focus on a corner of a city', () => {
  const CORNER = [0, 1, 2, 20, 21, 22];
  const city = { cells: { grid: { rows: 20, columns: 20 }, zones: 4 }, users: { count: 1500 } };
  // Shadowing this deep lets the last of a location's candidates be heard.
  const radio = { linksPerUser: 8, shadowingDb: 20 };
  const sites = range(400).map((i) => {
    const [spreadM, place] = [i % 3 === 0 ? 3000 : 600, (axis) => uniform(1, axis, i)];
    return { id: `sbs-${i}`, xM: spreadM * place(0), yM: spreadM * place(1) };
  });
  const overrides = {
    'sbs-1': { txPowerDbm: 40 },
    'sbs-21': { txPowerDbm: 5 },
    'sbs-90': { txPowerDbm: 43 },
  };

  test.each([
    ['a grid', { ...city, radio }, {}],
    ['unequal powers', { ...city, radio, cells: { ...city.cells, overrides } }, {}],
    ['sites in clumps', { users: city.users, radio, cells: { overrides } }, { sites }],
  ])('hears what it does among all: %s', (_, settings, inputs) => {
    const [focused, shared] = [worldOf(settings, inputs), worldOf(settings, inputs)];
    focused.focus(CORNER);
    focused.prepare();
    shared.focus(range(400));
    const heardIn = (world) => range(12).map((slot) => CORNER.map((cell) => world.heardBy(cell, slot)));
    expect(heardIn(focused)).toEqual(heardIn(shared));
    expect(heardIn(focused).flat(2).length).toBeGreaterThan(300);
    expect(focused.heardBy(399, 3)).toEqual(shared.heardBy(399, 3));
  });

  test('works out few of the locations', () => {
    const location = vi.spyOn(ModelledPropagation.prototype, 'location');
    onTestFinished(() => location.mockRestore());
    const world = worldOf({ ...city, radio });
    world.focus(CORNER);
    world.prepare();
    expect(location.mock.calls.length).toBeLessThan(0.25 * 4 * 1500);
  });
});
