import { expect, test } from 'vitest';
import { createWorld } from '../../../lib/model/world/index.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { viewOf } from '../world/support.js';

const worldOf = (radio, more) => createWorld(scenarioSchema.parse({ radio, ...more }));
const gainsIn = (world, slot) => viewOf(world, slot).flatMap((heard) => heard.map(({ gainDb }) => gainDb));

test('each reported gain has its own normal error, and the true channel has none', () => {
  const [exact, noisy] = [worldOf({}), worldOf({ measurementErrorDb: 3 })];
  const errorsIn = (slot) => {
    const truth = gainsIn(exact, slot);
    return gainsIn(noisy, slot).map((gainDb, i) => gainDb - truth[i]);
  };
  const [now, next] = [errorsIn(0), errorsIn(1)];
  const meanOf = (term) => now.reduce((sum, error, i) => sum + term(error, i), 0) / now.length;
  expect(Math.abs(meanOf((error) => error))).toBeLessThan(0.3);
  expect(Math.abs(Math.sqrt(meanOf((error) => error ** 2)) - 3)).toBeLessThan(0.2);
  expect(Math.abs(meanOf((error, i) => error * next[i]) / 9)).toBeLessThan(0.1);
  expect(noisy.trueLinks(7, 1)).toEqual(exact.trueLinks(7, 1));
});

test('one zone reports a user, one cell is its strongest as measured, and the total is of those measurements', () => {
  const world = worldOf({ measurementErrorDb: 8 }, { cells: { zones: 3 } });
  const entries = viewOf(world, 2).flatMap((heard, cell) => heard.map((entry) => ({ ...entry, cell })));
  for (let user = 0; user < world.userCount; user++) {
    const own = entries.filter((entry) => entry.user === world.userId(user));
    const measured = world.measure(user, 2);
    expect(own.filter(({ strongest }) => strongest)).toMatchObject([
      { cell: measured.cells[0], gainDb: Math.max(...measured.gainDb) },
    ]);
    expect(new Set(own.map(({ cell }) => world.cells[cell].zone)).size).toBe(1);
    const totalMw = own.reduce((sum, { gainDb }) => sum + 10 ** ((23 + gainDb) / 10), own[0].otherZonesMw);
    expect(own[0].totalMw / totalMw).toBeCloseTo(1, 9);
  }
  expect(worldOf({ preset: 'paper' }).heardBy(0, 0)[0].totalMw).toBeUndefined();
});

test("an old report has an earlier slot's gains and this slot's requests", () => {
  const [fresh, old] = [worldOf({}), worldOf({ reportAgeSlots: 2 })];
  expect([gainsIn(old, 5), gainsIn(old, 1)]).toEqual([gainsIn(fresh, 3), gainsIn(fresh, 0)]);
  const contentsOf = (world) => world.heardBy(4, 5).map(({ content }) => content);
  expect(contentsOf(old)).toEqual(contentsOf(fresh));
  expect(old.trueLinks(7, 5)).toEqual(fresh.trueLinks(7, 5));
});

test('a cell that is down does not transmit, and one whose messages are lost or late has no grant', () => {
  const events = [
    { slot: 0, type: 'fail-cell', cell: 'sbs-0' },
    { slot: 0, type: 'lose-messages', cell: 'sbs-1' },
    { slot: 0, type: 'delay-messages', cell: 'sbs-2', delayMs: 90 },
    { slot: 0, type: 'delay-messages', cell: 'sbs-3', delayMs: 5 },
  ];
  const world = worldOf({}, { cells: { grid: { rows: 2, columns: 2 } }, events });
  const grants = Object.fromEntries(world.trueLinks(0, 0).map(({ cell, hasGrant }) => [cell, hasGrant]));
  expect(grants).toEqual({ 'sbs-1': false, 'sbs-2': false, 'sbs-3': true });
});
