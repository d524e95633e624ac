import { expect, test } from 'vitest';
import { Course } from '../../../lib/figures/expect/course.js';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { populationOf } from '../../../lib/figures/population.js';
import { wire } from '../../../lib/protocol/messages.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';

const CLASSES = { users: { classes: { gold: {}, plain: {} } } };
const MEMBERS = [['a', 'b'], ['c']];
const GOOD = { cells: { east: { a: 4, b: 8 }, west: { c: 2 } } };
const STARVED = { cells: { east: { b: 8 }, west: { c: 2 } }, ungranted: ['a'] };
const RUN = [GOOD, GOOD, GOOD, STARVED, STARVED];

/** Each slot has its cells' rates by user, the `ungranted`, and the users that the traffic service `told` of. */
function verdictOf(expectation, slots = RUN, scenario = {}) {
  const settings = settingsOf({ ...CLASSES, ...scenario, expect: [expectation] });
  const network = { mode: 'embedded', cells: 2, users: 3 };
  const scorecard = new Scorecard(settings, network, {}, populationOf(settings, 3, MEMBERS));
  slots.forEach(({ cells = {}, ungranted = [], told, fallback }, slot) => {
    const outcomes = Object.entries(cells).map(([cell, rates]) => {
      const users = Object.entries(rates).map(
        ([user, mbps]) => new wire.Delivery({ user, mbps, resourceBlocks: 1, mbpsPerRb: 9 }),
      );
      return new wire.Outcome({
        cell,
        users,
        resourceBlocks: 9,
        backhaulMbps: 99,
        fallback: cell === fallback,
      });
    });
    const requestingUsers = outcomes.flatMap(({ users }) => users).length + ungranted.length;
    const experiences = told && [
      wire.Experience.decode(wire.Experience.encode({ slot: slot || undefined, users: told }).finish()),
    ];
    const heard = { openings: [], summaries: [new wire.Summary()], outcomes, experiences };
    scorecard.add({ slot, skippedSlots: 0, zoneCount: 1, requestingUsers, ungranted, ...heard });
  });
  return scorecard.result().expectations.at(-1);
}

test.each([
  [
    { figure: 'unservedShare', max: 0 },
    'in slot 3, unservedShare was 0.3333, above 0; worst users: a (unserved)',
  ],
  [
    { figure: 'geomeanMbps', min: 3, overall: true },
    'over slots 0 to 4, geomeanMbps was 1.799, below 3; it was worst from slot 3 on, at 0.543 against 4 before; worst users: a (0.364, unserved from slot 3 on), c (2); worst cells: east (1.71), west (2)',
  ],
  [{ figure: 'geomeanMbps', min: 1, user: 'a' }, 'in slot 3, geomeanMbps of user a was 0.01, below 1'],
  [
    { figure: 'unservedShare', max: 0, cell: 'east' },
    'in slot 3, unservedShare of cell east was 0.5, above 0; worst users: a (unserved)',
  ],
  [
    { figure: 'geomeanMbps', min: 3, class: 'plain' },
    'in slot 0, classes.plain.geomeanMbps was 2, below 3; worst users: c (2); worst cells: west (2)',
  ],
  [{ figure: 'geomeanMbps', min: 1, user: 'b' }, undefined],
  [{ figure: 'unservedShare', max: 0, cell: 'west' }, undefined],
  [{ figure: 'unservedShare', max: 0, class: 'plain' }, undefined],
])('%j says %s', (expectation, message) => {
  const verdict = verdictOf(expectation);
  expect([verdict.passed, verdict.message]).toEqual([!message, message]);
});

test('a user who moves to another cell no longer counts against the first', () => {
  const moved = { cells: { east: { b: 8 }, west: { a: 1, c: 2 } } };
  const unserved = (cell) => verdictOf({ figure: 'unservedShare', max: 0, cell }, [GOOD, moved, STARVED]);
  expect([unserved('east').passed, unserved('west').slot]).toEqual([true, 2]);
});

test('a cell in fallback and a viewer who stalls are named', () => {
  const fallback = verdictOf({ figure: 'fallbackCellSlots', max: 0 }, [{ ...GOOD, fallback: 'west' }]);
  expect(fallback.worst.cells).toEqual([{ id: 'west', value: 1 }]);
  const told = [0, 25].map((stalledMs, i) => ({ user: 'ab'[i], viewing: { playedMs: 75, stalledMs } }));
  const smooth = (limit) =>
    verdictOf({ figure: 'smoothShare', min: 1, ...limit }, [{ told }], { traffic: { kind: 'video' } });
  expect(smooth({}).worst).toEqual({ by: 'stallRatio', users: [{ id: 'b', value: 0.25 }], cells: [] });
  expect(smooth({ user: 'a' }).passed).toBe(true);
  expect(smooth({ user: 'b' }).message).toBe('over slots 0 to 0, smoothShare of user b was 0, below 1');
});

test.each([
  [30, 12, 29, false],
  [200, 50, 69, false],
  [40_000, 30_000, 39_999, true],
])('of %i noisy slots, a fall from %i to %i is found', (slots, from, to, rough) => {
  const course = new Course();
  for (let slot = 0; slot < slots; slot++)
    course.add(slot, (slot >= from && slot <= to ? 3 : 4) + 0.3 * Math.sin(slot ** 2));
  expect(course.worst(-1)).toMatchObject({ from, to, rough, otherMean: expect.closeTo(4, 0) });
});

test('noise alone gives only the worst slot', () => {
  const course = new Course();
  [4, 3.5, 4.2, 3.4, 3.9, 3.6, 4.1, 3.5].forEach((value, slot) => course.add(slot, value));
  expect(course.worst(-1)).toMatchObject({ from: 3, to: 3, otherMean: undefined });
});

const MIXED = {
  users: { count: 10, classes: { all: { share: 1 }, none: { share: 0, traffic: { kind: 'video' } } } },
};

test.each([
  [{ user: 'ue7' }, /expect\[0\]\.user: there is no user "ue7". Did you mean "ue-7"/],
  [{ cell: 'sbs4' }, /there is no cell "sbs4". Did you mean "sbs-4"/],
  [{ class: 'gold' }, /there is no class "gold". users.classes has all, none/],
  [{ user: 'ue-1', cell: 'sbs-1' }, /Keep one of them/],
  [{ user: 'ue-1', figure: 'classes.all.hitRatio' }, /Keep one of them/],
  [{ user: 'ue-1', figure: 'fairness' }, /one user has none/],
  [{ user: 'ue-1', figure: 'smoothShare' }, /needs traffic of kind video, and the class all has/],
  [{ class: 'all', figure: 'missedSlots' }, /no class has it. Remove class/],
  [{ cell: 'sbs-1', figure: 'boundGap' }, /no cell has boundGap. Remove cell, or bound one of geomeanMbps/],
])('%j is refused', async (limit, message) => {
  const scenario = { ...MIXED, expect: [{ figure: 'hitRatio', min: 0, ...limit }] };
  await expect(loadScenario(scenario)).rejects.toThrow(message);
});
