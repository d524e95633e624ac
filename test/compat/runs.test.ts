// What ran under a release runs today, with the same result.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { sandbox } from '../support/sandbox.js';
import { RELEASES, TODAY } from './releases.js';
import {
  comparable,
  expectNothingGone,
  filesUnder,
  fixture,
  PAPER,
  read,
  untimed,
  userProject,
} from './support.js';

const PROCESSES = ['--lockstep', '--agents-per-process', '9'];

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

  test("the paper's network gives the same digest and figures", () =>
    expectSameRun((project) => {
      writeFileSync(join(project, 'paper.json'), JSON.stringify(PAPER));
      return [join(project, 'paper.json'), '--embedded'];
    }));

  // The release's replans fetched contents that did not pay, so only the first plan can be the same.
  test('zones and events give the same digest and figures', () =>
    expectSameRun((project) => {
      const [path, busy] = [join(project, 'busy.json'), parse(read(fixture('busy.yaml')))];
      writeFileSync(
        path,
        JSON.stringify({ ...busy, radio: { ...PAPER.radio, ...busy.radio }, placement: {} }),
      );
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
});
