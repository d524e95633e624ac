// The examples of each release that take seconds to run. test/compat has the rest.
import { cpSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { sweepFacts } from '../compat/names.js';
import { needsProcesses, releasedProject, SCENARIO } from '../compat/project.js';
import { filesUnder, fixture, read, readJson, releasesWith, TODAY } from '../compat/releases.js';
import { upgradedResult, upgradedScenario } from '../compat/upgrade-steps.js';
import { sandbox } from '../support/sandbox.js';

describe.each(releasesWith('examples'))('release $name', (release) => {
  const { runs, sweeps } = readJson(release.folder, 'results.json');
  const scenarios = (isWanted) =>
    filesUnder(release.folder, SCENARIO).filter((path) => isWanted(parse(read(release.folder, path))));

  test.each(scenarios(needsProcesses))('its %s gives the same result', async (path) => {
    const box = sandbox();
    const file = join(releasedProject(box, release, upgradedScenario), path);
    const today = await box.json([
      'up',
      file,
      '--lockstep',
      '--agents-per-process=9',
      `--slots=${runs[path].slots}`,
    ]);
    expect(today).toMatchObject(upgradedResult(release, runs[path], today));
  });

  test.each(scenarios(({ testbed }) => testbed))('its %s runs', async (path) => {
    const box = sandbox();
    const onFreePort = (_release, scenario) =>
      upgradedScenario(release, {
        ...scenario,
        testbed: scenario.testbed && { ...scenario.testbed, port: 0 },
      });
    const file = join(releasedProject(box, release, onFreePort), path);
    cpSync(fixture('data'), join(dirname(file), parse(read(file)).testbed.folder), { recursive: true });
    const result = await box.json(['up', file, '--slots=10', '--agents-per-process=9']);
    expect(result).toMatchObject({ mode: 'processes', slots: 10, violations: 0 });
  });

  test.each(filesUnder(release.folder, /\.test\.mjs$/))(
    "its %s passes with today's package",
    async (path) => {
      const box = sandbox();
      const cwd = releasedProject(box, release, upgradedScenario);
      const run = box.spawn(process.execPath, ['--test', '--test-reporter=tap', path], { cwd });
      expect(await box.finish(run)).toMatchObject({ code: 0, stdout: expect.stringMatching(/# pass [1-9]/) });
    },
  );

  test.each(filesUnder(release.folder, /^python\/example\.py$/))(
    'its %s plays both episodes',
    async (path) => {
      const box = sandbox();
      const cwd = releasedProject(box, release, upgradedScenario);
      symlinkSync(TODAY.main, join(cwd, 'cellhaul'));
      const run = box.spawn('python3', [path], { cwd, env: { PATH: cwd + delimiter + process.env.PATH } });
      const stdout = expect.stringMatching(/^fastest link: -?[\d.]+\nbuilt-in: -?[\d.]+\n$/);
      expect(await box.finish(run)).toMatchObject({ code: 0, stdout });
    },
  );

  test.each(Object.keys(sweeps))(
    'its %s gives the same files, with each column in its place',
    async (path) => {
      const today = await sweepFacts(sandbox(), TODAY, join(release.folder, path));
      expect(sweeps[path].filter((fact) => !today.includes(fact))).toEqual([]);
    },
  );
});
