import { expect, test } from 'vitest';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { servableUsers } from '../../../lib/delivery/servable.js';
import { wire } from '../../../lib/protocol/messages.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { formatSummary } from '../../../services/cli/summary.js';

const outcome = (cell, mbps, more = {}) =>
  new wire.Outcome({ cell, users: [new wire.Delivery({ user: cell, mbps, ...more })] });

/** Two cells each serve one user at 4 Mbit/s, against a bound of 5. A third user has no usable link. */
function slot({ summary = {}, ...changes } = {}) {
  const solved = { users: 3, servable: 2, zoneCells: 2, cells: [{}, {}] };
  const scores = { utility: 2 * Math.log(4), upperBound: 2 * Math.log(5) };
  const summaries = [new wire.Summary({ ...solved, ...scores, ...summary })];
  const outcomes = [outcome('a', 4), outcome('b', 4)];
  return {
    slot: 0,
    skippedSlots: 0,
    zoneCount: 1,
    requestingUsers: 3,
    openings: [],
    summaries,
    outcomes,
    ...changes,
  };
}

function scored(...records) {
  const settings = scenarioSchema.parse({ expect: [{ figure: 'boundGap', max: 0.3 }] });
  const scorecard = new Scorecard(settings, { mode: 'embedded', cells: 2, users: 3 });
  for (const record of records) scorecard.add(record);
  const result = scorecard.result();
  return { ...result, passed: result.expectations[0].passed, text: formatSummary(result) };
}

test('the gap is the share below the bound, and idle slots do not thin it', () => {
  const summary = { users: 0, servable: 0, zoneCells: 0, utility: 0, upperBound: 0 };
  const result = scored(slot(), slot({ slot: 1, summary, outcomes: [] }));
  expect(result).toMatchObject({ boundGap: expect.closeTo(0.2, 9), unprovenSlots: 0, passed: true });
  expect(result.text).toContain(
    'proven within 20.00% of the best with every cell on, for the users served\n',
  );
});

test('what the radio loses counts in the gap', () => {
  const result = scored(slot({ outcomes: [outcome('a', 4), outcome('b', 1, { grantedMbps: 4 })] }));
  expect(result.boundGap).toBeCloseTo(0.6, 9);
  expect(result.text).not.toContain('proven');
});

test.each([
  ['a cell in fallback', { outcomes: [outcome('a', 4), Object.assign(outcome('b', 4), { fallback: true })] }],
  ['a silent cell', { summary: { zoneCells: 3 } }],
  ['a silent zone', { zoneCount: 2 }],
  ['no scheduler', { summaries: [] }],
  ['late grants', { summary: { missed: true } }],
  ['a user left out', { summary: { servable: 3 } }],
  ['a user that a scheduler may have left out', { summary: { servable: undefined } }],
  ['a grant that came to nothing', { outcomes: [outcome('a', 4), outcome('b', 0, { grantedMbps: 4 })] }],
  ['nothing heard', { slot: 2, skippedSlots: 1 }],
])('a slot with %s has no proof', (_name, changes) => {
  const result = scored(slot(), slot({ slot: 1, ...changes }));
  expect(result).toMatchObject({ unprovenSlots: 1, passed: false });
  expect(result.boundGap).toBeCloseTo(0.2 + 0.8 / result.slots, 9);
  expect(result.text).not.toContain('proven');
});

test('users are servable as far as links, backhaul and blocks go', () => {
  // Three hits want the two blocks of cell 0, and a miss has only cell 1, which has no backhaul.
  const problem = {
    cellCount: 2,
    userCount: 4,
    resourceBlocks: Int32Array.of(2, 2),
    backhaulMbps: Float64Array.of(5, 0),
    linkStart: Int32Array.of(0, 1, 2, 3, 4),
    linkCell: Int32Array.of(0, 0, 0, 1),
    linkMbpsPerRb: Float64Array.of(1, 1, 1, 1),
    linkCached: Uint8Array.of(1, 1, 1, 0),
    turn: 0,
  };
  expect(servableUsers(problem, { link: Int32Array.of(0, -1, -1, -1) })).toBe(2);
});
