// Whole runs, whose figures must not flatter any policy.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { uniform } from '../../../dist/lib/numeric/random.js';
import { formatSummary } from '../../../dist/services/cli/summary.js';
import { startNetwork } from '../../../dist/services/launcher/index.js';
import { ROOT, sandbox, SMALL } from '../../support/sandbox.js';

const fixture = (name) => join(ROOT, 'test/fixtures', name);
const json = (name) => JSON.parse(readFileSync(fixture(name), 'utf8'));

/** The figures of the last of the `steps`, with the whole run's result and its last slot. */
async function run(scenario, ...steps) {
  const network = await startNetwork({ scenario, log: () => {} });
  try {
    let figures;
    for (const slots of steps) figures = await network.step(slots);
    return { ...figures, result: network.result(), state: network.state() };
  } finally {
    await network.dispose();
  }
}

test.each(Object.entries(json('paper-digests.json')))(
  'with the paper preset, %s give the digest of release 768646e',
  async (_, { scenario, slots, digest }) => {
    const { result } = await run({ ...scenario, radio: { ...scenario.radio, preset: 'paper' } }, slots);
    expect(result.digest).toBe(digest);
  },
);

test("that release's recording of the lte radio opens, with the figures that its run printed", async () => {
  const { code, stdout, stderr } = await sandbox().cli([
    'replay',
    fixture('recordings/format-2.rec'),
    '--json',
  ]);
  expect([code, stderr]).toEqual([0, expect.stringContaining('an earlier release made this recording')]);
  expect(JSON.parse(stdout)).toMatchObject({
    ...json('recordings/format-2.json'),
    boundConditions: ['with every cell on'],
  });
});

test('measured signal meets all its interference by default', async () => {
  const rows = Array.from({ length: 60 }, (_, point) =>
    [0, 1, 2].map((cell) => (-70 + 20 * uniform(1, point, cell)).toFixed(1)).join(),
  );
  const signal = { file: sandbox().file('signal.csv', ['north,east,south', ...rows].join('\n')) };
  const rate = async (radio) =>
    (await run({ radio: { signal, ...radio }, users: { count: 20 }, cells: { backhaulMbps: 1000 } }, 3))
      .geomeanMbps;
  expect(await rate({})).toBeLessThan(await rate({ interferenceFactor: 1 }));
});

test('four times the bandwidth gives about four times the rate', async () => {
  const cells = { ...SMALL.cells, backhaulMbps: 1000 };
  const rate = async (bandwidthMHz) =>
    (await run({ ...SMALL, cells, radio: { bandwidthMHz } }, 3)).geomeanMbps;
  expect((await rate(20)) / (await rate(5))).toBeCloseTo(4, 0);
});

test('on six blocks, coordinated gives far more than max-sinr', async () => {
  const network = { users: { count: 30, locations: 1 }, demand: { contents: 200 } };
  const rate = async (policy) =>
    (await run({ ...network, radio: { bandwidthMHz: 1.4, resourceBlocks: 6 }, delivery: { policy } }, 5))
      .geomeanMbps;
  expect(await rate('coordinated')).toBeGreaterThan(1.3 * (await rate('max-sinr')));
});

test.each([
  ['three users', { users: { count: 3 }, cells: { backhaulMbps: 1000 } }],
  ['a thin backhaul', { users: { count: 100 } }],
])('with no scheduler and %s, cells give nearly what max-sinr does', async (_, network) => {
  const scenario = {
    ...network,
    placement: { policy: 'local-popularity' },
    delivery: { policy: 'max-sinr' },
  };
  const alone = await run({ ...scenario, events: [{ slot: 0, type: 'stop-scheduler', slots: 5 }] }, 5);
  expect(alone).toMatchObject({ fallbackCellSlots: 45, violations: 0 });
  expect(alone.geomeanMbps / (await run(scenario, 5)).geomeanMbps).toBeCloseTo(1, 1);
});

test('after misleading reports have ended, calibration costs nothing', async () => {
  // Reports are two slots old. For 60 slots each user is somewhere new in each, and then it stands still.
  const rows = Array.from({ length: 20 }, (_, user) =>
    [...Array(61).keys(), 10_000].map((slot) => {
      const [x, y] = [0, 1].map((axis) => 40 * uniform(3, user, Math.min(slot, 60), axis));
      return `u${user},${slot / 10},${x},${y}`;
    }),
  );
  const positions = { file: sandbox().file('users.csv', ['user,time,x,y', ...rows.flat()].join('\n')) };
  const rate = async (learnFromOutcomes, slots) => {
    const radio = { pathLoss: 'street-canyon', reportAgeSlots: 2 };
    const cells = { grid: { rows: 2, columns: 2 }, backhaulMbps: 1000 };
    const scenario = { radio, cells, users: { count: 0, positions }, delivery: { learnFromOutcomes } };
    return (await run(scenario, slots, 5)).geomeanMbps;
  };
  const untouched = await rate(false, 65);
  expect(await rate(true, 65)).toBeLessThan(0.95 * untouched);
  expect(await rate(true, 400)).toBeGreaterThan(0.98 * untouched);
});

test('a controller that starves most users scores below the built-in policy', async () => {
  const module = sandbox().file(
    'first.mjs',
    `export default ({ users: [{ id, links }] }) =>
      [{ user: id, cell: links.toSorted((a, b) => b.receivedDbm - a.receivedDbm)[0].cell, resourceBlocks: 100 }];`,
  );
  const [fair, starving] = [
    await run(SMALL, 3),
    await run({ ...SMALL, delivery: { controller: { module } } }, 3),
  ];
  expect(starving.servedGeomeanMbps).toBeGreaterThan(fair.servedGeomeanMbps);
  expect(starving.geomeanMbps).toBeCloseTo(0.01 * (starving.servedGeomeanMbps / 0.01) ** (1 / 24), 9);
  expect(formatSummary(starving.result)).toMatch(/^Served .* without the unserved$/m);
});

test('users that no cell hears any more are unserved in the figures, the state and the export', async () => {
  const box = sandbox();
  const scenario = {
    ...SMALL,
    radio: { linksPerUser: 1 },
    events: [{ slot: 0, type: 'fail-cell', cell: 'sbs-0' }],
  };
  const { unservedShare, state } = await run(scenario, 1);
  const unheard = state.users.filter(({ heardBy }) => heardBy.length === 0);
  expect(unheard[0]).toMatchObject({ mbps: 0, content: expect.stringMatching(/^content-/) });
  expect([state.users.length, unheard.length / 24]).toEqual([24, unservedShare]);

  await box.json(['up', box.file('s.json', scenario), '--embedded', '--slots', '1', '--record', 'run.rec']);
  await box.json(['replay', 'run.rec', '--csv', 'out']);
  const rows = readFileSync(join(box.folder, 'out/users.csv'), 'utf8').trim().split('\n');
  expect(rows).toHaveLength(1 + 24);
});

const claimOf = ({ result }) => /proven within ([\d.]+)% of the best ?(.*)/.exec(formatSummary(result));

test("priced's claim on the lte radio covers what coordinated reaches", async () => {
  const under = (policy) =>
    run({ ...SMALL, placement: { policy: 'local-popularity' }, delivery: { policy } }, 4);
  const [priced, coordinated] = [await under('priced'), await under('coordinated')];
  const [, percent, condition] = claimOf(priced);
  expect(coordinated.geomeanMbps).toBeGreaterThan(1.1 * priced.geomeanMbps);
  expect([priced.geomeanMbps / (1 - percent / 100) > coordinated.geomeanMbps, condition]).toEqual([true, '']);
});

test.each([
  [{ radio: { interferenceFactor: 1 } }, 'with every cell on'],
  [
    { cells: { ...SMALL.cells, zones: 2 }, radio: { preset: 'paper' }, delivery: { policy: 'coordinated' } },
    'within each zone',
  ],
  [
    {
      delivery: {
        believedCurve: {
          points: [
            [-4, 0.001],
            [21, 0.02],
          ],
        },
      },
    },
    'for the links as the scheduler saw them',
  ],
])('a claim for %j says that it holds %s', async (scenario, condition) => {
  expect(claimOf(await run({ ...SMALL, ...scenario }, 2))[2]).toBe(condition);
});
