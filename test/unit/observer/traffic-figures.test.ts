import { expect, test } from 'vitest';
import { gapOf } from '../../../lib/figures/bound-gap.js';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { populationOf } from '../../../lib/figures/population.js';
import { renderMetrics } from '../../../lib/figures/metrics/families.js';
import { wire } from '../../../lib/protocol/messages.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { formatSummary } from '../../../services/cli/summary.js';
import { runGauges } from '../../../services/console/metrics.js';
import { Series } from '../../../services/console/series.js';

const [VIDEO, DOWNLOADS] = [{ traffic: { kind: 'video' } }, { traffic: { kind: 'downloads' } }];
const CLASSES = { users: { classes: { gold: { minRateMbps: 10 }, plain: { minRateMbps: 1 } } } };

/** Each slot has its `cells`' deliveries, the `ungranted`, and the users that the traffic service `told` of. */
function score(scenario, slots, { users = 4, members = undefined } = {}) {
  const settings = settingsOf(scenario);
  const population = populationOf(settings, users, members);
  const scorecard = new Scorecard(settings, { mode: 'embedded', cells: 2, users }, {}, population);
  const series = new Series(population);
  slots.forEach(({ cells = {}, ungranted = [], told }, slot) => {
    const outcomes = Object.entries(cells).map(([cell, served]) => {
      const deliveries = served.map((one) => new wire.Delivery({ resourceBlocks: 1, mbpsPerRb: 99, ...one }));
      return new wire.Outcome({ cell, users: deliveries, resourceBlocks: 99, backhaulMbps: 99 });
    });
    const experience = wire.Experience.decode(wire.Experience.encode({ slot, users: told }).finish());
    const record = {
      ...{
        slot,
        skippedSlots: 0,
        zoneCount: 1,
        openings: [],
        summaries: [new wire.Summary()],
        outcomes,
        ungranted,
      },
      requestingUsers: Object.values(cells).flat().length + ungranted.length,
      experiences: scenario.traffic && (told ? [experience] : []),
    };
    series.add(scorecard.add(record), false);
  });
  return { ...scorecard.result(), series };
}

const viewer = (user, playedMs, stalledMs, more = {}) => ({
  user,
  viewing: { playedMs, stalledMs, playedBytes: playedMs * 250, ...more },
});
const starting = (user, startupMs) => viewer(user, 0, 0, { startupMs, starting: true });
const file = (user, receivedBytes, ageMs, queuedFiles = 0) => ({
  user,
  queuedFiles,
  file: { bytes: 1e6, receivedBytes, ageMs, finished: receivedBytes === 1e6 },
});
const WATCHED = [
  {
    told: [viewer('a', 0, 0, { startupMs: 100 }), viewer('b', 0, 0, { startupMs: 200 }), starting('c', 100)],
  },
  { told: [viewer('a', 0, 10), viewer('b', 0, 11), starting('c', 200)] },
  { told: [viewer('a', 990, 0), viewer('b', 989, 0), starting('c', 900)] },
];

test('a viewer is smooth up to 1% of stalls, and one who never starts counts against the run', () => {
  const result = score(VIDEO, WATCHED);
  expect(result).toMatchObject({
    smoothShare: 1 / 3,
    stallRatio: 21 / 2000,
    startupMs: { p50: 200, p95: 900 },
    videoMbps: 2,
  });
  expect(result).not.toHaveProperty('downloads');
  expect(formatSummary(result)).toMatch(/^Smooth viewers +33\.3%\n/);
});

test('the wait of a viewer who leaves before the first frame still counts', () => {
  expect(score(VIDEO, [{ told: [starting('a', 700)] }, { told: [] }]).startupMs.p50).toBe(700);
});

test('an unfinished download counts once, at its speed so far, and a queue of any length at the floor', () => {
  const slots = (queued) => [
    { told: [file('a', 5e5, 100), file('b', 1e5, 100)] },
    { told: [file('a', 1e6, 200), file('b', 1e5, 200, queued)] },
  ];
  expect(score(DOWNLOADS, slots(0))).toMatchObject({
    downloads: 1,
    unfinishedDownloads: 1,
    downloadMs: { p50: 200, p95: 2000, p99: 2000 },
    downloadMbps: { p5: 4, p50: 4 },
  });
  expect(score(DOWNLOADS, slots(1e12))).toMatchObject({
    unfinishedDownloads: 1e12 + 1,
    downloadMs: { p50: 800_000 },
    downloadMbps: { p50: 0.01 },
  });
});

test('downloads that a new traffic service has forgotten stay unfinished', () => {
  const slots = [{ told: [file('a', 1e5, 900, 3)] }, { told: [file('a', 1e6, 100)] }];
  expect(score(DOWNLOADS, slots)).toMatchObject({ downloads: 1, unfinishedDownloads: 3 });
  expect(score(DOWNLOADS, [slots[0], { told: [] }]).unfinishedDownloads).toBe(4);
});

test('a delivery that brought all that was waiting is at its minimum rate, and hits count by byte', () => {
  const served = [
    { user: 'a', mbps: 0.1, bytes: 1000, complete: true, hit: true },
    { user: 'b', mbps: 0.3, bytes: 3000 },
  ];
  expect(score(VIDEO, [{ cells: { x: served }, told: [] }])).toMatchObject({
    qosShare: 0.5,
    byteHitRatio: 0.25,
    requestHitRatio: 1,
  });
});

const MOVING = [
  {
    cells: {
      x: [
        { user: 'a', mbps: 2 },
        { user: 'b', mbps: 8 },
      ],
    },
    ungranted: ['c'],
  },
  { cells: { x: [{ user: 'b', mbps: 8 }] }, ungranted: ['a'] },
  { cells: { y: [{ user: 'a', mbps: 10 }] } },
];

test("users' mean rates have the unserved in them, and a handover may span an unserved slot", () => {
  expect(score({}, MOVING)).toMatchObject({
    p5Mbps: 0,
    fairness: expect.closeTo((4 + 8) ** 2 / (3 * (16 + 64))),
    handoversPerMinute: expect.closeTo(1 / 4 / (0.3 / 60)),
  });
  const many = Array.from({ length: 41 }, (_, i) => ({ user: `u${i}`, mbps: (41 - i) / 10 }));
  expect(score({}, [{ cells: { x: many } }]).p5Mbps).toBe(0.3);
});

test('a class has its own figures and minimum rate, in results, expectations and metrics', async () => {
  const expectations = [
    { figure: 'classes.plain.unservedShare', max: 0.4 },
    { figure: 'classes.gold.p5Mbps', min: 4 },
  ];
  const result = score({ ...CLASSES, expect: expectations }, MOVING, { members: [['a'], ['b', 'c', 'd']] });
  expect(result).toMatchObject({
    qosShare: 3 / 6,
    classes: {
      gold: { users: 1, qosShare: 1 / 3, p5Mbps: 4, handoversPerMinute: expect.closeTo(200) },
      plain: { users: 3, qosShare: 2 / 3, unservedShare: 1 / 3, fairness: 0.5, handoversPerMinute: 0 },
    },
    expectations: [{ passed: false, slot: 0, value: 0.5 }, { passed: true }],
  });
  expect(await renderMetrics(runGauges(result.series.soFar(2)))).toContain(
    'cellhaul_class_p5_rate_bytes_per_second{class="gold"} 500000\n',
  );
});

test("the console has the traffic's figures as they stood in each slot, and leads with them", async () => {
  const { series } = score(VIDEO, WATCHED);
  expect(series.columns()).toMatchObject({ smoothShare: [0, 0, 0.33333], 'startupMs.p95': [200, 200, 900] });
  const charted = series.charts.flatMap(({ figure, against }) => [figure, against?.figure ?? figure]);
  expect([charted[0], charted.filter((figure) => !(figure in series.columns()))]).toEqual([
    'smoothShare',
    [],
  ]);
  expect(await renderMetrics(runGauges(series.soFar(2)))).toContain(
    'cellhaul_startup_time_seconds{percentile="95"} 0.9\n',
  );
});

test.each([
  [{ figure: 'smoothShare', min: 0.3 }, { passed: true }],
  [
    { figure: 'smoothShare', min: 0.5 },
    { passed: false, value: 1 / 3 },
  ],
  [{ figure: 'smoothShare', min: 0.5, from: 2 }, { passed: true }],
  [
    { figure: 'smoothShare', min: 0.3, overall: false },
    { passed: false, slot: 0 },
  ],
  [{ figure: 'stallRatio', max: 0, recoversWithin: 2 }, { passed: true }],
  [
    { figure: 'videoMbps', max: 9, to: 1 },
    { passed: false, message: expect.stringMatching(/no value/) },
  ],
])('%j gives %j', (expectation, verdict) => {
  expect(score({ ...VIDEO, expect: [expectation] }, WATCHED).expectations).toMatchObject([verdict]);
});

test('a slot with nobody waiting is normal, and one with no experience is missed', () => {
  const scenario = {
    ...VIDEO,
    expect: [
      { figure: 'qosShare', min: 1 },
      { figure: 'stallRatio', max: 0, overall: false },
    ],
  };
  const slots = [{ cells: { x: [{ user: 'a', mbps: 50 }] }, told: [viewer('a', 100, 0)] }, { told: [] }];
  expect(score(scenario, slots)).toMatchObject({
    missedSlots: 0,
    unprovenSlots: 0,
    expectations: [{ passed: true }, { passed: true }],
  });
  expect(score(scenario, [...slots, {}])).toMatchObject({
    missedSlots: 1,
    unprovenSlots: 1,
    expectations: [{ passed: true }, { message: expect.stringMatching(/slot 2.*traffic service/) }],
  });
});

test('the gap to the bound weighs each delivery as the scheduler did', () => {
  const summary = { utility: 3 * Math.log(8) + Math.log(2), upperBound: 3 * Math.log(8) + Math.log(2) };
  const gap = (mbps) =>
    gapOf(
      [summary],
      [
        { mbps, weight: 3 },
        { mbps: 2, weight: 0 },
      ],
    );
  expect([gap(8), gap(4)]).toEqual([expect.closeTo(0), expect.closeTo(1 - 0.5 ** 0.75)]);
});

test.each([
  [{}, 'smoothShare', /needs traffic of kind video, and this scenario has traffic of kind saturated/],
  [VIDEO, 'downloadMs.p95', /needs traffic of kind downloads or a testbed/],
  [VIDEO, 'smothShare', /Did you mean "smoothShare"/],
  [VIDEO, 'startupMs', /startupMs\.p50, startupMs\.p95/],
  [CLASSES, 'classes.silver.qosShare', /no class "silver".*gold, plain/],
  [CLASSES, 'classes.gold.boundGap', /whole network/],
  [
    { users: { classes: { tv: VIDEO, rest: {} } } },
    'classes.rest.stallRatio',
    /the class rest has traffic of kind saturated/,
  ],
])('under %j an expectation on %s is refused', async (scenario, figure, cause) => {
  const loading = loadScenario({ ...scenario, expect: [{ figure, max: 1 }] });
  await expect(loading).rejects.toThrow(cause);
  await expect(loading).rejects.toThrow('expect[0].figure');
});
