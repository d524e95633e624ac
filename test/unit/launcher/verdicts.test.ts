import { describe, expect, test } from 'vitest';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { wire } from '../../../lib/protocol/messages.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';

/**
 * A slot's summary by its letter: c, i and l are a controller's faults, and C, I and L a placement's. A slot m is
 * missed, o lacks an outcome, and t tells of a lapse.
 */
const SUMMARIES = { '.': {}, m: { missed: true }, o: { reports: 1 }, t: { lapse: 'a standby took over' } };
for (const reason of ['crashed', 'invalid', 'late']) {
  SUMMARIES[reason[0]] = { controllerFault: reason, controllerDetail: 'oops' };
  SUMMARIES[reason[0].toUpperCase()] = { placementFaults: [{ reason, detail: 'oops' }] };
}

/** The verdicts that failed. Nothing is heard of a slot whose letter is `?`. */
function failures(slots: string, expectations: object[] = [], terms = {}) {
  const settings = scenarioSchema.parse({ expect: expectations });
  const scorecard = new Scorecard(settings, { mode: 'embedded', cells: 1, users: 1 }, terms);
  let skippedSlots = 0;
  [...slots].forEach((letter, slot) => {
    if (letter === '?') return void skippedSlots++;
    const summaries = [new wire.Summary({ slot, ...SUMMARIES[letter] })];
    const nothing = { openings: [], outcomes: [], reports: [], grants: [] };
    scorecard.add({ slot, skippedSlots, zoneCount: 1, requestingUsers: 1, summaries, ...nothing });
    skippedSlots = 0;
  });
  scorecard.skip(skippedSlots);
  return scorecard.result().expectations.filter(({ passed }) => !passed);
}
const failed = (...args: Parameters<typeof failures>) => failures(...args).map(({ name }) => name);

const [DECIDES, PLANS, KEEPS] = [
  'the controller decides',
  'the placement controller plans',
  'the run keeps its slots',
];

describe("a fault of the user's policy", () => {
  test.each([
    ['..c.', [DECIDES]],
    ['..i.', [DECIDES]],
    ['C...', [PLANS]],
    ['I...', [PLANS]],
    ['L...', [PLANS]],
    ['.ll.', []],
    ['.lll', ['the controller is in time']],
  ])('by the clock, %s fails %j', (slots, names) => {
    expect(failed(slots)).toEqual(names);
  });

  test('in lockstep, one late answer fails the run', () => {
    expect(failed('..l.', [], { lockstep: true })).toEqual([DECIDES]);
  });

  test('is named with its slot, its cause and the figure that allows for it', () => {
    expect(failures('.ic.')).toEqual([
      {
        name: DECIDES,
        passed: false,
        slot: 1,
        value: 2,
        message:
          "the built-in policy decided in 2 of 4 slots; first in slot 1, the controller's answer was invalid: oops " +
          '(an expectation on controllerFaults.invalid can allow for that)',
      },
    ]);
  });

  test.each([
    ['.ci.', { figure: 'controllerFaults', max: 2, overall: true }, []],
    ['.ci.', { figure: 'controllerFaults', max: 1, overall: true, name: 'few' }, ['few']],
    ['.cc.', { figure: 'controllerFaults.crashed', max: 1 }, []],
    ['.ci.', { figure: 'controllerFaults.crashed', max: 1 }, [DECIDES]],
    ['.cc.', { figure: 'controllerFaults', max: 1, from: 1, to: 2 }, []],
    ['.cc.', { figure: 'controllerFaults', max: 1, to: 1 }, [DECIDES]],
    ['c...', { figure: 'controllerFaults', max: 0, from: 1 }, [DECIDES]],
    ['cc..', { figure: 'controllerFaults', max: 0, recoversWithin: 2, holdSlots: 1 }, []],
    ['cc.c', { figure: 'controllerFaults', max: 0, recoversWithin: 2, holdSlots: 1 }, [DECIDES]],
    ['C.I.', { figure: 'placementFaults', max: 1 }, []],
    ['C.c.', { figure: 'placementFaults', max: 1 }, [DECIDES]],
    ['C.c.', { figure: 'violations', max: 0 }, [DECIDES, PLANS]],
  ])('in %s with %j fails %j', (slots, expectation, names) => {
    expect(failed(slots, [expectation])).toEqual(names);
  });

  test('does not fail a network that ran until it was stopped, unless that was a test', () => {
    expect(failed('cC', [], { openEnded: true })).toEqual([]);
    expect(failed('cC', [{ figure: 'violations', max: 0 }], { openEnded: true })).toEqual([DECIDES, PLANS]);
    expect(failed('l...', [], { openEnded: true, triesController: true })).toEqual([DECIDES]);
  });
});

describe('missed slots', () => {
  test.each([
    ['.m?.', [], []],
    ['.m??', [], [KEEPS]],
    ['???.', [], [KEEPS]],
    ['mmm.', [{ figure: 'missedSlots', max: 3, overall: true }], []],
    ['???.', [{ figure: 'missedSlots', max: 1, from: 1, to: 1 }], []],
    ['????.', [{ figure: 'missedSlots', max: 1, from: 1, to: 1 }], [KEEPS]],
  ])('%s with %j fails %j', (slots, expectations, names) => {
    expect(failed(slots, expectations)).toEqual(names);
  });

  test.each([
    ['..?.', {}, 2],
    ['...?', {}, 3],
    ['.??..', { from: 2 }, 2],
    ['.?..', { from: 2 }, undefined],
    ['.?..', { overall: true }, undefined],
    ['??..', { recoversWithin: 2 }, undefined],
    ['.??.', { recoversWithin: 2 }, 2],
    ['.?.?..', { recoversWithin: 2, holdSlots: 2 }, 3],
    ['..?.', { recoversWithin: 2, holdSlots: 2 }, undefined],
  ])('in %s, a bound with %j is not met in slot %s', (slots, form, slot) => {
    const found = failures(slots, [{ figure: 'hitRatio', min: 0, ...form }]);
    const message = expect.stringContaining('nothing was heard');
    expect(found).toMatchObject(slot === undefined ? [] : [{ slot, message }]);
  });
});

test.each([
  ['.t..', 'in slot 1, a standby took over'],
  ['..o.', 'in slot 2, only part of it was heard'],
  ['.?..', 'in slot 1, nothing was heard'],
  ['...?', 'in slot 3, nothing was heard'],
])('%s fails a run in lockstep, and none by the clock', (slots, cause) => {
  expect(failures(slots, [], { lockstep: true })).toMatchObject([
    { name: 'the run stays in lockstep', message: expect.stringContaining(cause) },
  ]);
  expect(failures(slots)).toEqual([]);
});
