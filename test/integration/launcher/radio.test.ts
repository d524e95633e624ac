import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { openRecording } from '../../../dist/lib/recording/index.js';
import { formatSummary } from '../../../dist/services/cli/summary.js';
import { CsvExport } from '../../../dist/services/experiments/replay/csv-export.js';
import { replay } from '../../../dist/services/experiments/replay/replay.js';
import { startNetwork } from '../../../dist/services/launcher/index.js';
import { sandbox, SMALL } from '../../support/sandbox.js';

const SLOTS = 12;
const LTE = {
  ...SMALL,
  radio: { preset: 'lte' },
  cells: { ...SMALL.cells, backhaulMbps: 25 },
  placement: { policy: 'local-popularity' },
};
const LOSSES = [
  { slot: 2, type: 'fail-cell', cell: 'sbs-1', slots: 2 },
  { slot: 5, type: 'lose-messages', share: 0.3, slots: 4 },
];
const IMPERFECT = {
  ...LTE,
  radio: { preset: 'lte', measurementErrorDb: 3, reportAgeSlots: 2, fading: 'rayleigh', handoverMs: 20 },
  cells: { ...LTE.cells, zones: 2 },
  users: { ...SMALL.users, walkMps: 8 },
  events: LOSSES,
};
const repeatable = (result) => ({ ...result, mode: '', loopMs: 0, solveMs: 0 });

/** Runs a scenario with a delivery policy, and records it. */
async function run(scenario, policy, options) {
  const box = sandbox();
  const record = join(box.folder, 'run.rec');
  const network = await startNetwork({
    scenario: { ...scenario, delivery: { policy } },
    record,
    ...options,
  });
  const states = [];
  try {
    for (let slot = 0; slot < SLOTS; slot++) states.push(await network.step().then(() => network.state()));
  } finally {
    await network.dispose();
  }
  return { result: network.result(), states, box, recording: box.own(openRecording(record)) };
}

test('an imperfect radio gives one digest embedded, as processes and packed', async () => {
  const { result } = await run(IMPERFECT, 'coordinated');
  expect(result.violations).toBe(0);
  expect(result.geomeanMbps).toBeLessThan(result.grantedGeomeanMbps);
  expect(formatSummary(result)).toMatch(/^Rate .* as delivered\nGranted .* geometric mean$/m);
  // Three cells share a process, and the fourth has its own.
  const spread = await run(IMPERFECT, 'coordinated', { mode: 'processes', agentsPerProcess: 3 });
  expect(repeatable(spread.result)).toEqual(repeatable(result));
});

test.each([
  ['an imperfect radio', IMPERFECT],
  ["the paper's radio", { ...IMPERFECT, radio: { preset: 'paper' } }],
])('under %s, replay with another policy gives what a run of it gives', async (_name, scenario) => {
  const runs = { coordinated: await run(scenario, 'coordinated'), priced: await run(scenario, 'priced') };
  for (const [recorded, name] of [
    ['coordinated', 'priced'],
    ['priced', 'coordinated'],
  ]) {
    const { recording } = runs[recorded];
    expect(await replay(recording)).toMatchObject({ solvedSlots: SLOTS, changedSlots: 0 });
    const { replayed } = await replay(recording, { substitute: { name } });
    expect(repeatable(replayed.result())).toEqual(repeatable(runs[name].result));
  }
});

test('a scheduler that knows the channel delivers its grants, whose bands are in the state and in CSV', async () => {
  const { result, states, recording, box } = await run(LTE, 'coordinated');
  expect(result.geomeanMbps).toBe(result.grantedGeomeanMbps);
  const csv = new CsvExport(box.folder, recording.header);
  await replay(recording, { onSlot: (record, counts) => csv.add(record, counts) });
  csv.close();
  const firstSlotOf = (name) =>
    parse(readFileSync(join(box.folder, `${name}.csv`)), { columns: true }).filter(
      ({ slot }) => slot === '0',
    );

  const [{ bands, users }] = states;
  expect(bands.at(-1).firstBlock + bands.at(-1).resourceBlocks).toBe(100);
  expect(firstSlotOf('users').map((row) => [+row.granted_mbps, row.airtime.split(' ').map(Number)])).toEqual(
    users.map(({ mbps, airtime }) => [mbps, airtime]),
  );
  const rows = firstSlotOf('bands');
  const muted = rows.filter((row) => row.muted === '1');
  expect(muted.map((row) => [+row.first_block, row.cell, row.airtime])).toEqual(
    bands.flatMap((band) => band.muted.map((cell) => [band.firstBlock, cell, '0'])),
  );
  expect(muted).not.toEqual([]);
  expect(Math.max(...rows.map(({ airtime }) => +airtime))).toBeCloseTo(1, 6);
});

test('lru caches nothing that did not arrive', async () => {
  // Only a badly wrong measurement reaches this curve.
  const radio = {
    measurementErrorDb: 30,
    linkCurve: {
      points: [
        [100, 0.1],
        [101, 0.2],
      ],
    },
  };
  const scenario = {
    ...SMALL,
    radio,
    demand: { contents: 5 },
    placement: { policy: 'lru', warmStart: false },
  };
  const { result, states } = await run(scenario, 'max-sinr');
  expect(result).toMatchObject({ unservedShare: 1, hitRatio: 0, violations: 0 });
  expect(result.grantedGeomeanMbps).toBeGreaterThan(0);
  expect(states.at(-1).users.flatMap(({ heardBy }) => heardBy.filter(({ cached }) => cached))).toEqual([]);
});

test('with faults, coordination leaves out no more than max-sinr does, but for a grant that was itself lost', async () => {
  const events = [
    { slot: 1, type: 'lose-messages', share: 0.3, slots: 8 },
    { slot: 10, type: 'stop-scheduler', slots: 2 },
  ];
  const scenario = { ...LTE, users: { count: 60 }, events };
  const [plain, coordinated] = [await run(scenario, 'max-sinr'), await run(scenario, 'coordinated')];
  const unservedIn = ({ users }) => users.filter(({ cell }) => !cell).map(({ id }) => id);
  expect(coordinated.result).toMatchObject({
    violations: 0,
    fallbackCellSlots: plain.result.fallbackCellSlots,
  });
  let unexplained = 0;
  for (const { slot, grants, outcomes } of coordinated.recording) {
    const lost = grants.filter(({ cell }) => outcomes.find((outcome) => outcome.cell === cell).fallback);
    const excused = [
      ...unservedIn(plain.states[slot]),
      ...lost.flatMap(({ users }) => users.map(({ user }) => user)),
    ];
    unexplained += unservedIn(coordinated.states[slot]).filter((user) => !excused.includes(user)).length;
  }
  expect(unexplained / (60 * SLOTS)).toBeLessThan(0.005);
  expect(coordinated.result.unservedShare).toBeLessThan(plain.result.unservedShare + 0.02);
});
