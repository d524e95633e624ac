// What ran under a release runs today, with the same result.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { LIMITS } from '../../dist/lib/limits.js';
import { openRecording } from '../../dist/lib/recording/index.js';
import { sandbox, SMALL, until } from '../support/sandbox.js';
import { RELEASES, TODAY } from './releases.js';
import {
  comparable,
  deployment,
  expectNothingGone,
  filesUnder,
  fixture,
  preload,
  printed,
  read,
  untimed,
  userProject,
} from './support.js';

const PROCESSES = ['--lockstep', '--agents-per-process', '9'];
const ZONED = {
  ...SMALL,
  cells: { ...SMALL.cells, zones: 2 },
  placement: { everySlots: 10 },
  events: [
    { slot: 4, type: 'fail-cell', cell: 'sbs-1', slots: 5 },
    { slot: 12, type: 'flash-crowd', share: 0.4, slots: 5 },
  ],
};
/** Large enough for numbered reports. */
const CROWDED = { users: { count: LIMITS.manyUsers }, placement: { policy: 'local-popularity' } };

describe.each(RELEASES)('release $name', (release) => {
  const deploy = join(release.root, 'deploy');
  const scenarios = filesUnder(deploy, /^(scenarios|examples)\/.*\.yaml$/);
  const settingsOf = (path) => parse(read(deploy, path));

  /** `argsIn` gives the arguments of `up`, from the folder of the user's project. */
  async function expectSameRun(argsIn) {
    const box = sandbox();
    const run = async (build) => {
      const args = ['up', ...argsIn(userProject(box, release, build)), '--slots', '50', '--json'];
      const { code, stdout, stderr } = await box.cli(args, build);
      expect(stdout, `${build.name}: ${stderr}`).toContain('"digest"');
      return { code, ...untimed(JSON.parse(stdout)) };
    };
    const released = await run(release);
    const today = await run(TODAY);
    expect(today).toMatchObject(comparable(released, today));
  }

  test("the paper's network gives the same digest and figures", () => expectSameRun(() => ['--embedded']));

  // The release's replans fetched contents that did not pay, so only the first plan can be the same.
  test('zones and events give the same digest and figures', () =>
    expectSameRun((project) => {
      const path = join(project, 'busy.json');
      writeFileSync(path, JSON.stringify({ ...parse(read(fixture('busy.yaml'))), placement: {} }));
      return [path, '--embedded'];
    }));

  test.each(scenarios.filter((path) => !settingsOf(path).testbed))(
    'its %s gives the same digest, figures and exit code',
    (path) => {
      const mode = settingsOf(path).delivery?.controller?.command ? PROCESSES : ['--embedded'];
      return expectSameRun((project) => [join(project, path), ...mode]);
    },
  );

  test.each(scenarios.filter((path) => settingsOf(path).testbed))('its %s runs', async (path) => {
    const box = sandbox();
    const scenario = join(userProject(box, release, TODAY), path);
    const settings = settingsOf(path);
    const contents = join(scenario, '..', settings.testbed.folder);
    mkdirSync(contents);
    writeFileSync(join(contents, 'film.bin'), 'film');
    writeFileSync(scenario, JSON.stringify({ ...settings, testbed: { ...settings.testbed, port: 0 } }));
    const result = await box.json(['up', scenario, '--slots', '10', '--agents-per-process', '9']);
    expect(result).toMatchObject({ mode: 'processes', slots: 10, violations: 0 });
  });

  test("today's testbed cells serve for its provider", async () => {
    const box = sandbox();
    const folder = join(box.folder, 'content');
    mkdirSync(folder);
    for (const name of ['a.txt', 'b é.txt']) writeFileSync(join(folder, name), name);
    const cells = { grid: { rows: 1, columns: 1 }, cacheItems: 1 };
    const site = await deployment(box, { cells, testbed: { folder, port: 0 } });
    site.start(release, 'scheduler');
    site.startAgents(TODAY);
    const entry = await printed(site.start(release, 'provider'), /http:\/\/[\d.]+:\d+\/u\//);
    const served = (name, outcome) => async () => {
      const response = await fetch(`${entry}alice/${name}`);
      const [text, { headers }] = [await response.text(), response];
      return headers.get('x-cache') === outcome && [text, headers.get('content-type')];
    };
    expect(await until('a hit', served('a.txt', 'HIT'))).toEqual(['a.txt', 'text/plain']);
    expect(await until('a miss', served('b é.txt', 'MISS'))).toEqual(['b é.txt', 'text/plain']);
  });

  test.each(filesUnder(deploy, /\.test\.mjs$/))("its %s passes with today's package", async (path) => {
    const box = sandbox();
    const cwd = userProject(box, release, TODAY);
    const run = box.spawn(process.execPath, ['--test', '--test-reporter=tap', path], { cwd });
    expect(await box.finish(run)).toMatchObject({ code: 0, stdout: expect.stringMatching(/# pass [1-9]/) });
  });

  test.each(filesUnder(deploy, /^figures\/.*\.yaml$/))(
    'its sweep plan %s gives the same files, with each column in its place',
    (path) => {
      const box = sandbox();
      return expectNothingGone(release, async (build) => {
        const out = join(box.folder, build.name);
        const brief = ['--seeds', '1', '--slots', '1', '--policies', 'ba1', '--jobs', '1'];
        const { code, stderr } = await box.cli(
          ['sweep', '--plan', join(deploy, path), ...brief, '--out', out],
          build,
        );
        expect(code, stderr).toBe(0);
        const tableFacts = (file) => {
          const [headings, ...rows] = read(out, file).trim().split(/\r?\n/);
          const columns = headings.split(',').map((name, i) => `${file} column ${i + 1} is ${name}`);
          return [...columns, `${file} has ${rows.length} rows`];
        };
        return [...filesUnder(out, /./), ...filesUnder(out, /\.csv$/).flatMap(tableFacts)];
      });
    },
  );

  test.each([
    ["its agents work with today's scheduler and provider", release, TODAY, ZONED],
    ["today's agents work with its scheduler and provider", TODAY, release, ZONED],
    ["its agents work with today's scheduler in a large network", release, TODAY, CROWDED],
    ["today's agents work with its scheduler in a large network", TODAY, release, CROWDED],
  ])('%s', async (_name, agents, { main }, scenario) => {
    const box = sandbox();
    const up = ['up', box.file('mixed.json', scenario), '--slots', '25'];
    const unmixed = await box.json([...up, '--embedded'], { main });
    const env = { ...preload('other-agents'), AGENT_MAIN: agents.main };
    const { code, stdout, stderr } = await box.cli([...up, ...PROCESSES, '--json'], { main, env });
    expect(code, stderr).toBe(0);
    expect(stderr).toContain(`agent from ${agents.main}`);
    expect(stderr).not.toContain('dropped');
    const mixed = JSON.parse(stdout);
    expect(mixed).toMatchObject({ ...untimed(unmixed), mode: 'processes' });
    expect(mixed).toMatchObject({ fallbackCellSlots: 0, missedSlots: 0, violations: 0 });
  });

  test.runIf(release === RELEASES[0])('its agents follow an adaptive plan as a priced one', async () => {
    const box = sandbox();
    const scenario = box.file('s.json', { ...SMALL, placement: { policy: 'global-popularity' } });
    const env = { ...preload('other-agents'), AGENT_MAIN: release.main };
    // The release cannot read a scenario that names the policy, so it is set while the network runs.
    const program = `
      const { startNetwork } = await import(${JSON.stringify(join(TODAY.root, 'dist/services/launcher/index.js'))});
      const network = await startNetwork({ scenario: process.argv[2], mode: 'processes', agentsPerProcess: 4 });
      await network.replan(process.argv[3]);
      console.log(JSON.stringify(await network.step(20)));
      await network.dispose();`;
    const results = [];
    for (const policy of ['adaptive', 'priced']) {
      const run = box.spawn(process.execPath, [box.file('old.mjs', program), scenario, policy], { env });
      const { code, stdout, stderr } = await box.finish(run);
      expect(code, stderr).toBe(0);
      const { hitRatio, geomeanMbps, violations, fallbackCellSlots } = JSON.parse(stdout);
      results.push({ hitRatio, geomeanMbps, violations, fallbackCellSlots });
    }
    expect(results[0].hitRatio).toBeGreaterThan(0);
    expect(results[0]).toEqual({ ...results[1], violations: 0, fallbackCellSlots: 0 });
  });

  test.runIf(release === RELEASES[0])(
    "one of its agents among today's is never muted, and serves what bands grant it",
    async () => {
      const box = sandbox();
      const scenario = box.file('s.json', {
        ...SMALL,
        radio: { interferenceFactor: 1 },
        cells: { ...SMALL.cells, backhaulMbps: 100 },
      });
      const env = { ...preload('other-agents'), AGENT_MAIN: release.main, AGENT_CELL: 'sbs-1' };
      // The release cannot read a scenario that names the policy, so it is set while the network runs.
      const program = `
      const { startNetwork } = await import(${JSON.stringify(join(TODAY.root, 'dist/services/launcher/index.js'))});
      const network = await startNetwork({ scenario: process.argv[2], mode: 'processes', agentsPerProcess: 1, record: 'run.rec' });
      await network.setPolicy('coordinated');
      console.log(JSON.stringify(await network.step(10)));
      await network.dispose();`;
      const run = box.spawn(process.execPath, [box.file('mixed.mjs', program), scenario], { env });
      const { code, stdout, stderr } = await box.finish(run);
      expect(code, stderr).toBe(0);
      const result = JSON.parse(stdout);
      expect(result).toMatchObject({
        violations: 0,
        fallbackCellSlots: 0,
        geomeanMbps: result.grantedGeomeanMbps,
      });

      const slots = [...box.own(openRecording(join(box.folder, 'run.rec')))];
      const muted = slots.flatMap(({ summaries }) => summaries[0].bands.flatMap((band) => band.muted));
      expect([...new Set(muted)].sort()).toEqual(['sbs-0', 'sbs-2', 'sbs-3']);
      for (const { grants, outcomes } of slots) {
        const rates = ({ users }) => users.map(({ mbps }) => mbps.toFixed(9));
        expect(rates(outcomes[1])).toEqual(rates(grants[1]));
      }
      expect(slots.some(({ outcomes }) => outcomes[1].users.length > 0)).toBe(true);
    },
  );
});
