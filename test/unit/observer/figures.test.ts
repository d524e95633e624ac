import { expect, test } from 'vitest';
import { countSlot } from '../../../lib/figures/counts.js';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { Totals } from '../../../lib/figures/totals.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { FIGURE_NAMES } from '../../../lib/scenario/schema/figure-names.js';
import { trackerAt } from '../../support/counting.js';

const delivery = (user, mbps, hit = false) => ({
  user,
  mbps,
  hit,
  resourceBlocks: 4,
  mbpsPerRb: 2,
  airtime: [],
});
const outcome = (cell, users, more) => ({
  cell,
  epoch: 1,
  users,
  fallback: false,
  resourceBlocks: 10,
  backhaulMbps: 5,
  prefetchMbps: 0,
  violations: [],
  ...more,
});
const record = (...outcomes) => ({
  slot: 0,
  skippedSlots: 0,
  zoneCount: 1,
  requestingUsers: 4,
  openings: [],
  summaries: [],
  outcomes,
});

test('a user served both by grant and in fallback counts once, at the granted rate', () => {
  const totals = new Scorecard(settingsOf({}), {});
  totals.add(
    record(
      outcome('a', [delivery('u', 1)], { fallback: true }),
      outcome('b', [delivery('u', 8, true), delivery('v', 2)]),
    ),
  );
  expect(totals.result()).toMatchObject({
    violations: 0,
    unservedShare: 0.5,
    qosShare: 0.25,
    hitRatio: 0.25,
  });
  expect(totals.result().servedGeomeanMbps).toBeCloseTo(4, 12);
});

test.each([
  ['are unserved', 100, 3 / 5],
  ['are unserved, unless a longer round served them', 300, 1 / 3],
])('the requests of slots that nobody heard %s', (_, slotMs, unservedShare) => {
  const scorecard = new Scorecard(
    settingsOf({ expect: [{ figure: 'geomeanMbps', min: 0.9, overall: true }] }),
    {},
  );
  const served = { ...record(outcome('a', [delivery('u', 1)])), requestingUsers: 1 };
  scorecard.add({ ...served, openings: [{ slotMs }] });
  scorecard.add({ ...served, slot: 3, skippedSlots: 2 });
  scorecard.skip(1);
  const geomeanMbps = expect.closeTo(0.01 ** unservedShare, 12);
  expect(scorecard.result()).toMatchObject({ slots: 5, unservedShare, geomeanMbps });
  expect(scorecard.result().expectations.at(-1)).toMatchObject({ passed: false, value: geomeanMbps });
});

test('a granted user who gets nothing is unserved, and counts in the granted rate', () => {
  const scored = (grantedMbps) => {
    const totals = new Scorecard(settingsOf({}), {});
    const short = [
      { ...delivery('u', 0, true), grantedMbps },
      { ...delivery('v', 1), grantedMbps: 4 },
    ];
    totals.add(record(outcome('a', short), outcome('b', [delivery('w', 4, true)])));
    return totals.result();
  };
  expect(scored(0.5)).toMatchObject({
    geomeanMbps: expect.closeTo((0.01 * 1 * 4 * 0.01) ** 0.25, 12),
    servedGeomeanMbps: expect.closeTo(2, 12),
    grantedGeomeanMbps: expect.closeTo((0.5 * 4 * 4 * 0.01) ** 0.25, 12),
    unservedShare: 0.5,
    hitRatio: 0.25,
    violations: 0,
  });
  expect(scored(4).grantedGeomeanMbps).toBeCloseTo((4 * 4 * 4 * 0.01) ** 0.25, 12);
  expect(scored(4).digest).not.toBe(scored(0.5).digest);
});

test('a rate under 0.01 Mbit/s counts as no worse than nothing', () => {
  const utility = (...users) => countSlot(record(outcome('a', users)), trackerAt(5)).counts.utility;
  expect(utility(delivery('u', 1e-6))).toBeCloseTo(utility(), 12);
  expect(utility()).toBeCloseTo(4 * Math.log(0.01), 12);
});

test.each([
  [[outcome('a', [delivery('u', 9, true)])], /more than its blocks carry/],
  [[outcome('a', [delivery('u', 4)], { prefetchMbps: 1.5 })], /5.5 of 5 Mbit/],
  [
    [
      outcome(
        'a',
        ['u', 'v', 'w'].map((user) => delivery(user, 1)),
      ),
    ],
    /12 of 10 resource blocks/,
  ],
  [[outcome('a', [delivery('u', 1)]), outcome('b', [delivery('u', 1)])], /u was granted twice/],
  [[outcome('a', [], { violations: ['as the agent found'] })], /as the agent found/],
])('a broken constraint is found in the outcomes (%#)', (outcomes, message) => {
  const { counts, violation } = countSlot(record(...outcomes), trackerAt(5));
  expect([counts.violations, violation]).toEqual([1, expect.stringMatching(message)]);
});

test('the names that a scenario accepts are the figures of a result', () => {
  const totals = new Totals({ kinds: ['video', 'testbed'], groups: [] });
  const { slots, ...figures } = totals.figures();
  const names = Object.entries(figures).flatMap(([key, value]) =>
    typeof value === 'number' ? key : Object.keys(value).map((part) => `${key}.${part}`),
  );
  expect([slots, ...[...names, 'controllerFaults', 'placementFaults'].sort()]).toEqual([
    0,
    ...FIGURE_NAMES.toSorted(),
  ]);
});
