// Overheard users and shared misses, from the reports to what the cells serve and the console tells.
import { expect, test } from 'vitest';
import { slotState } from '../../../lib/figures/slot-state.js';
import { violationsIn } from '../../../lib/figures/violations.js';
import { mutingOf } from '../../../lib/learning/link-value.js';
import { wire } from '../../../lib/protocol/messages.js';
import { heardIn, Report } from '../../../lib/protocol/report.js';
import { recordedLinks } from '../../../lib/recording/true-channel.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { serveAlone } from '../../../services/agent/fallback.js';
import { missMbps, serveGrant, withBytes } from '../../../services/agent/serving.js';
import { explain } from '../../../services/console/explain.js';
import { gainsByCell } from '../../../services/scheduler/gains.js';
import { linkValues } from '../../../services/scheduler/link-values.js';
import { Policy } from '../../../services/scheduler/policy.js';
import { RequestDeduplicator } from '../../../services/scheduler/request-deduplicator.js';
import { buildProblem, keepOwnUsers } from '../../../services/scheduler/slot-problem.js';

const CELLS = ['a', 'b'];
const settings = settingsOf({ radio: { preset: 'lte' } });
const heard = (user, gainDb, more) => ({ user, content: 'c', gainDb, ...more });
const report = (cell, users, overheard = [], more = {}) => {
  const capacity = { txPowerDbm: 20, resourceBlocks: 100, backhaulMbps: 5, canMute: true };
  return Report.decode(wire.Report.encode({ cell, ...capacity, users, overheard, ...more }).finish());
};
const offerOf = (own) => ({ ...own, heard: heardIn(own), carrierBlocks: 100, slotMs: 100 });
const problemOf = (reports, radio = settings.radio) => buildProblem(reports, CELLS, radio, 0);
/** u is held at a, though it hears b better. */
const HELD = [
  report('a', [heard('u', -72, { cached: true, need: { servingCell: 'a' } })], [], { wantsGains: true }),
  report('b', [heard('v', -60)], [heard('u', -70)], { wantsGains: true }),
];

/** The slot as its cells serve it. */
function played(reports) {
  const policy = new Policy('coordinated', 'z', settings);
  const problem = policy.belief.problem(reports, CELLS, 0, 100);
  const { solution, grants } = policy.decide(problem);
  const outcomes = reports.map((own, i) => {
    const { cell, resourceBlocks, backhaulMbps } = own;
    const { users, violations } = serveGrant(offerOf(own), grants[i].users, grants[i].bands);
    const fields = {
      cell,
      resourceBlocks,
      backhaulMbps,
      users: withBytes(users, 100),
      violations,
      traffic: {},
    };
    return wire.Outcome.decode(wire.Outcome.encode(fields).finish());
  });
  const cells = CELLS.map((cell) => ({ cell }));
  const summaries = [new wire.Summary({ deliveryPolicy: 'coordinated', cells, bands: grants[0].bands })];
  const record = {
    slot: 0,
    reports,
    outcomes,
    summaries,
    openings: [],
    grants: [],
    unheard: [],
    channels: [],
  };
  return { problem, solution, record };
}

test('a cell has one link to a user however it lists it, and none to one that nobody offers to serve', () => {
  const problem = problemOf([
    report('a', [heard('u', -70)], [heard('u', -50), heard('v', -80), heard('v', -50), heard('w', -50)]),
    report('b', [heard('u', -75), heard('v', -70)]),
  ]);
  expect([problem.userIds, [...problem.linkCell], [...problem.linkBarred]]).toEqual([
    ['u', 'v'],
    [0, 1, 1, 0],
    [0, 0, 0, 1],
  ]);
  expect(problem.powers.linkMw[3]).toBeCloseTo(1e-6, 15);
});

test('a held user keeps its link when its cell is unreliable, and under any margin on the control floor', () => {
  const problem = problemOf(HELD, { ...settings.radio, controlFloorDb: 4 });
  keepOwnUsers(problem, [true, true]);
  expect(problem.linkMbpsPerRb[0]).toBeCloseTo(0.0456, 3);
});

test('a barred link is worth nothing to placement, and has no hit gain in the grant', () => {
  const { problem, solution } = played(HELD);
  expect([...linkValues(problem, mutingOf('coordinated'))].map(Math.sign)).toEqual([1, 0, 1]);
  const gains = gainsByCell(HELD, problem, solution, 'coordinated');
  expect(gains.map(({ hitGains }) => hitGains.map(Math.sign))).toEqual([[1], [1]]);
});

test('an overheard user is never taken for a request that is learnt from', () => {
  const request = heard('u', -70, { requestId: '1' });
  const reports = [
    report('a', [heard('u', -70, { lasting: true })], [], { requests: [request] }),
    report('b', [], [heard('u', -72), heard(JSON.stringify(['u', 'c', '1']), -60)]),
  ];
  const sifted = new RequestDeduplicator().sift(reports, problemOf(reports));
  expect(sifted.map(({ problem }) => [...problem.linkCell])).toEqual([[], [0]]);
});

test('a replay and the console know which neighbour was muted for a held user', () => {
  const { record } = played(HELD);
  const header = { cells: CELLS.map((id) => ({ id, zone: 'z', resourceBlocks: 100 })) };
  expect(
    recordedLinks(header, record)
      .get('u')
      .map(({ cell }) => cell),
  ).toEqual(['', 'a', 'b']);
  const topology = { settings, sitePlan: {}, locator: () => () => ({ x: 0, y: 0 }) };
  const { reason, candidates, link } = explain(topology, record, 'u');
  expect(reason).toMatch(/^a is already serving it.* With .*muted.*/);
  expect(candidates).toMatchObject([{ cell: 'a', sinrDb: expect.closeTo(-2, 1) }]);
  expect(link.carriedMbps / link.believedMbps).toBeCloseTo(1, 3);
});

const SHARING = report('a', [
  heard('first', -60, { need: { waitingBytes: 1e7 } }),
  heard('second', -60, { need: { waitingBytes: 100_000, shared: true } }),
]);

test('a shared miss takes no backhaul and is no hit, and its bytes are left to the download to count', () => {
  const { record } = played([SHARING, report('b', [])]);
  expect(
    record.outcomes[0].users.map(({ mbps, hit, shared, complete, bytes }) => [
      mbps,
      hit,
      shared,
      complete,
      bytes,
    ]),
  ).toEqual([
    [expect.closeTo(5), false, false, false, 0],
    [expect.closeTo(8), false, true, true, 0],
  ]);
  expect(violationsIn(record.outcomes)).toEqual([]);
  expect(slotState(record, []).cells[0].missMbps).toBeCloseTo(5);
});

test.each(['lte', 'paper'])('nor does it in fallback, on the %s radio', (preset) => {
  const { radio } = settingsOf({ radio: { preset } });
  const serve = (backhaulMbps) => {
    const offer = { ...offerOf(SHARING), backhaulMbps };
    offer.heard = { ...offer.heard, totalMw: undefined, strongest: [true, true] };
    return serveAlone(offer, radio, 0, { receivedMw: () => 1e-4 });
  };
  expect(serve(5)).toMatchObject([
    { mbps: expect.closeTo(5) },
    { mbps: expect.closeTo(8), hit: false, shared: true },
  ]);
  expect(missMbps(serve(5))).toBeCloseTo(5);
  expect(serve(0)).toMatchObject([{ user: 'second' }]);
});
