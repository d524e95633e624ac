import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createWorld } from '../../../lib/model/world/index.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { scenarioTemplate } from '../../../lib/scenario/template.js';
import { summarise, summaryText } from '../../../services/cli/check-summary.js';
import { writeScenario } from '../../../services/cli/write-scenario.js';
import { refusal, save } from '../inputs/scratch.js';
import { mean, range } from '../world/support.js';

const worldOf = async (written) => createWorld((await loadScenario(written)).settings);
const cellhaul = (...args) =>
  spawnSync(process.execPath, ['dist/services/cli/main.js', ...args], { encoding: 'utf8' });
const CLASSES = {
  gold: { share: 0.29, weight: 4, maxRateMbps: 50, traffic: { kind: 'downloads', offeredMbps: 10 } },
  plain: {},
};
const MIXED = { traffic: { kind: 'video' }, users: { classes: CLASSES } };

test.each([
  [
    'traffic: { kind: video, ladderMbps: [1, 3, 2] }',
    /traffic\.ladderMbps: the ladder must rise, but 2 follows 3/,
  ],
  ['traffic: { kind: video, ladderMbps: [1, 1] }', /traffic\.ladderMbps: the ladder must rise/],
  ['traffic: { kind: video, ladderMbps: [0, 1] }', /traffic\.ladderMbps\[0\]: must be a number above 0/],
  ['traffic: { kind: video, bufferSeconds: 3 }', /traffic\.bufferSeconds: .* at least 4/],
  [
    'traffic: { kind: video, fileBytes: 5 }',
    /traffic\.fileBytes: it is a key of downloads, and the kind is video/,
  ],
  ['traffic: { abr: bola }', /traffic\.abr: it is a key of video, and the kind is saturated/],
  [
    'users: { classes: { a: { share: 0.2 }, b: { share: 0.7 } } }',
    /users\.classes: the shares add up to 0\.9,/,
  ],
  [
    'users: { classes: { a: { share: 0.6 }, b: { share: 0.6 }, c: {} } }',
    /users\.classes: the shares add up to 1\.2,/,
  ],
  [
    'users: { classes: { a: { weight: 0 } } }',
    /users\.classes\.a\.weight: must be a number from 0\.001 .* but is 0/,
  ],
  ['users: { classes: { a: { weight: -1 } } }', /users\.classes\.a\.weight: must be .* but is -1/],
  [
    'users: { classes: { a: { traffic: { kind: video, ladderMbps: [2, 1] } } } }',
    /a\.traffic\.ladderMbps: the ladder must rise/,
  ],
])('%s is refused with its place and cause', async (line, cause) => {
  const message = await refusal(loadScenario(save(`seed: 1\n${line}\n`, 'bad.yaml')));
  expect(message).toMatch(/bad\.yaml(:|, line )2\b/);
  expect(message).toMatch(cause);
});

test('check exits 2 on bad traffic', () => {
  const { status, stderr } = cellhaul(
    'check',
    save('traffic: { kind: video, ladderMbps: [2, 1] }', 'falls.yaml'),
  );
  expect([status, stderr]).toEqual([2, expect.stringContaining('the ladder must rise')]);
});

test.each([
  [{ cells: { backhaulDelayMs: 20 } }, /^cells\.backhaulDelayMs has no effect when traffic is saturated/],
  [{ cells: { overrides: { 'sbs-1': { backhaulDelayMs: 20 } } } }, /sbs-1\.backhaulDelayMs has no effect/],
  [{ traffic: { kind: 'video' }, demand: { contentBytes: 9 } }, /^demand\.contentBytes has no effect/],
  [{ delivery: { favourLowBuffers: true } }, /favourLowBuffers has no effect without video/],
  [{ users: { classes: { a: { share: 1 }, b: {} } } }, /^users\.classes\.b gets none of the 100 users/],
  [{ traffic: { kind: 'downloads', fileBytes: 11_250 } }, /Set slotMs to 50 or less/],
])('%j has a warning', async (written, warning) => {
  expect((await loadScenario(written)).warnings).toEqual([expect.stringMatching(warning)]);
});

test('shares are dealt exactly, and the seed says to whom', async () => {
  const gold = async (seed) => {
    const world = await worldOf({ ...MIXED, seed });
    return range(100).filter((user) => world.classOf(user).name === 'gold');
  };
  const [one, two] = [await gold(1), await gold(2)];
  expect([one.length, two.length]).toEqual([29, 29]);
  expect(one).not.toEqual(two);
});

test('files arrive as a Poisson stream at the offered rate', async () => {
  const { arrivals } = await worldOf({ traffic: { kind: 'downloads', fileBytes: 1e4, offeredMbps: 160 } });
  const counts = range(100).flatMap((user) => range(300).map((slot) => arrivals.count(user, slot)));
  expect(mean(counts)).toBeCloseTo(2, 1);
  expect(mean(counts.map((count) => (count - 2) ** 2))).toBeCloseTo(2, 1);
  expect(mean(counts.map((count) => Number(count === 0)))).toBeCloseTo(Math.exp(-2), 2);
});

test('a flash crowd brings back viewers who are away', async () => {
  const events = [{ slot: 10, type: 'flash-crowd', content: 'news' }];
  const { arrivals } = await worldOf({
    traffic: { kind: 'video' },
    users: { activity: { profile: [0] } },
    events,
  });
  expect([arrivals.title(0, 9, 0), arrivals.title(0, 10, 0)]).toEqual([undefined, 'news']);
});

test.each([
  MIXED,
  { traffic: { kind: 'downloads' }, users: { holdSlots: 50 }, cells: { cacheBytes: 1e7 } },
  { traffic: { kind: 'video' }, radio: { driver: { command: 'true' } } },
])('%j is saved and loads to the same', async (written) => {
  const { settings } = await loadScenario(written);
  const again = await loadScenario(save(JSON.stringify(settings), 'saved.json'));
  expect([again.settings, again.warnings]).toEqual([settings, []]);
});

test('what init writes leaves finite traffic its own defaults', async () => {
  const demand = save('user,content,time (s)\nann,a,0\nann,b,9\n');
  const written = parse(scenarioTemplate(undefined, { demand }));
  const { settings } = await loadScenario(written, { 'traffic.kind': 'video' });
  expect(settings).toMatchObject({
    radio: { handoverMs: 40 },
    users: { staySeconds: 60 },
    demand: { replay: 'clock' },
  });
});

test.each(['video', 'downloads'] as const)('init --traffic %s writes the shipped scenario', async (kind) => {
  const written = await loadScenario(parse(writeScenario('-', { traffic: kind })));
  const shipped = await loadScenario(`deploy/scenarios/${kind}.yaml`);
  expect([written.settings, written.warnings]).toEqual([shipped.settings, []]);
});

test('check describes each class and its traffic', async () => {
  const text = summaryText(summarise(await loadScenario(MIXED)));
  expect(text).toMatch(/gold +29 users of weight 4, .* held to 50: downloads of 2,000,000 bytes, 10 Mbit\/s/);
  expect(text).toMatch(/plain +71 users of weight 1, .*video at 0\.3, 0\.75/);
  expect(text).toContain('takes 84,375,000 bytes');
});

test('a scenario keeps its expectations and cache bounds on a testbed of synthetic contents', async () => {
  const scenario = {
    cells: { cacheBytes: 1e9, backhaulDelayMs: 20 },
    traffic: { kind: 'video' },
    expect: [{ figure: 'smoothShare', min: 0.9 }],
  };
  const [emulated, real] = [
    await loadScenario(scenario),
    await loadScenario(scenario, { testbed: { synthetic: true } }),
  ];
  expect({ ...real.settings, testbed: undefined }).toEqual(emulated.settings);
  expect([emulated.warnings, real.warnings]).toEqual([
    [],
    ['cells.backhaulDelayMs has no effect on a testbed.'],
  ]);
  await expect(loadScenario({ testbed: { synthetic: true, folder: '.' } })).rejects.toThrow(
    'come from one place',
  );
});
