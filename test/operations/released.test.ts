// The slower checks that a release's programs still work and its data still opens. test/compat has the rest.
import { cpSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  examplesOf,
  expectNamesKept,
  expectSameResult,
  isQuickExample,
  SLOW_NAMES,
} from '../compat/checks.js';
import { sweepFacts } from '../compat/names.js';
import { releasedProject, SCENARIO } from '../compat/project.js';
import { filesUnder, fixture, read, readJson, releasesWith, TODAY } from '../compat/releases.js';
import { testStored, testStoredTraffic } from '../compat/stored.js';
import { upgradedScenario } from '../compat/upgrade-steps.js';
import { sandbox } from '../support/sandbox.js';

test.each(SLOW_NAMES)('no name in %s.txt is gone', expectNamesKept);

describe.each(releasesWith('stored'))('what release $name stored', (release) => {
  // test/compat takes the latest.
  if (release.name !== releasesWith('stored').at(-1).name) testStored(release);
  testStoredTraffic(release);
});

describe.each(releasesWith('examples'))('release $name', (release) => {
  const { sweeps } = readJson(release.folder, 'results.json');
  const testbeds = filesUnder(release.folder, SCENARIO).filter(
    (path) => parse(read(release.folder, path)).testbed,
  );

  test.each(examplesOf(release).filter((path) => !isQuickExample(path)))(
    'its %s gives the same result',
    (path) => expectSameResult(release, path),
  );

  test.each(testbeds)('its %s runs', async (path) => {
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
