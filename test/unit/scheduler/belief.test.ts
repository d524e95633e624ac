import { expect, test } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { linkModel } from '../../../lib/model/radio/link-model.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { Policy } from '../../../services/scheduler/policy.js';

const CELLS = ['a', 'b'];
const USERS = Array.from({ length: 25 }, (_, i) => `u${i}`);
/** Every user hears a best, and b well enough. */
const REPORTS = CELLS.map((cell, i) => ({
  ...{ cell, txPowerDbm: 20, resourceBlocks: 100, backhaulMbps: 1000, canMute: true },
  users: USERS.map((user) => ({ user, content: 'c', gainDb: -70 - 3 * i, cached: true, otherZonesMw: 0 })),
}));

/** Gives a function that runs a slot, in which `outcomeOf` says what each cell made of its grants. */
function zone(scenario = { radio: { preset: 'lte' } }) {
  const policy = new Policy('max-sinr', 'z', settingsOf(scenario));
  let slot = -1;
  return (outcomeOf = () => ({})) => {
    const problem = policy.belief.problem(REPORTS, CELLS, ++slot);
    policy.decide(problem).grants.forEach(({ users }, i) => {
      policy.belief.onOutcome({ cell: CELLS[i], slot, users: [], ...outcomeOf(users, CELLS[i]) });
    });
    return problem;
  };
}

const halved = (grants) => ({
  users: grants.map(({ user, mbps }) => ({ user, mbps: mbps / 2, grantedMbps: mbps })),
});
const cutDown = (grants) => halved(grants.map(({ user, mbps }) => ({ user, mbps: mbps / 2 })));

test.each([
  ['a shortfall', 0.8, halved],
  ['a shortfall, with learning off', 1, halved, { learnFromOutcomes: false }],
  ['a shortfall in fallback', 1, (grants) => ({ ...halved(grants), fallback: true })],
  ['a grant that the cell cut down', 1, cutDown],
  ["another slot's shortfall", 1, (grants) => ({ ...halved(grants), slot: 7 })],
])('after %s, the believed rate is %d of what it was', (_, share, outcomeOf, delivery = {}) => {
  const step = zone({ radio: { preset: 'lte' }, delivery });
  const [before, after] = [step(outcomeOf), step()].map(({ powers }) =>
    linkModel(powers.radio).mbpsPerRb(1e6),
  );
  expect(after / before).toBeCloseTo(share, 2);
});

const missed = (_, cell) => ({ fallback: cell === 'b' });

test("a cell that missed a grant is always on, and gets no other cell's users", () => {
  const step = zone();
  const [before, after] = [step(missed), step()];
  expect([...after.powers.canMute]).toEqual([1, 0]);
  expect(before.linkMbpsPerRb[1]).toBeGreaterThan(0);
  expect([...after.linkMbpsPerRb.subarray(0, 2)]).toEqual([before.linkMbpsPerRb[0], 0]);
  expect([after.powers.linkMw[1], after.powers.otherMw[0]]).toEqual([0, before.powers.linkMw[1]]);
});

test("in the paper's model it keeps its links", () => {
  const step = zone({ radio: { preset: 'paper' } });
  expect(step(missed).linkMbpsPerRb).toEqual(step().linkMbpsPerRb);
});

test('the caution doubles with misses that are far apart, up to a limit, and then is forgotten', () => {
  const step = zone();
  /** Each gap is the grants that arrive before a further miss. */
  const cautiousSlots = (gaps) => {
    step(missed);
    for (const gap of gaps) {
      for (let i = 0; i < gap; i++) step();
      step(missed);
    }
    let slots = 0;
    while (!step().powers.canMute[1]) slots++;
    return slots;
  };
  const { alwaysOnSlots: once, mostAlwaysOnSlots: most } = TIMING;
  expect([[], [5], [5, 10, 20, 40], []].map(cautiousSlots)).toEqual([once, 2 * once, most, once]);
  // A burst of loss costs no more afterwards than one miss does.
  expect(cautiousSlots([0, 0, 1, 0, 2, 0, 1])).toBe(once);
});
