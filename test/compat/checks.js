// The checks that test/compat and test/operations/released.test.ts share out, the first taking the quick ones.
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { sandbox } from '../support/sandbox.js';
import { NAMES } from './names.js';
import { modeOf, releasedProject } from './project.js';
import { read, readJson, releasesWith, TODAY } from './releases.js';
import { CHANGED_NAMES, keepsItsFigures, upgradedResult, upgradedScenario } from './upgrade-steps.js';

export const SLOW_NAMES = ['results', 'network'];

/** One of each kind of plug-in, and the run with zones and events. */
export const isQuickExample = (path) => /\/(module|stdio|place-module|busy)\.yaml$/.test(path);

export const examplesOf = (release) => Object.keys(readJson(release.folder, 'results.json').runs);

/** Today's code may have more names than the releases, and no fewer. */
export async function expectNamesKept(kind) {
  const released = releasesWith('names').flatMap(
    ({ folder }) => read(folder, `${kind}.txt`).match(/.+/g) ?? [],
  );
  expect(released).not.toEqual([]);
  const today = new Set(await NAMES[kind](sandbox(), TODAY, released));
  const gone = released.filter((fact) => !today.has(fact) && !CHANGED_NAMES.includes(fact));
  expect(gone, 'released, and gone today').toEqual([]);
}

export async function expectSameResult(release, path) {
  const box = sandbox();
  const [scenario, released] = [
    parse(read(release.folder, path)),
    readJson(release.folder, 'results.json').runs[path],
  ];
  const { slots, violations, expectations } = released;
  const file = join(releasedProject(box, release, upgradedScenario), path);
  const { code, stdout, stderr } = await box.cli([
    'up',
    file,
    ...modeOf(scenario),
    `--slots=${slots}`,
    '--json',
  ]);
  expect(code, stderr).toBe(expectations.every(({ passed }) => passed) ? 0 : 1);
  const today = JSON.parse(stdout);
  expect(today).toMatchObject(
    keepsItsFigures(release, scenario)
      ? upgradedResult(release, released, today)
      : { slots, violations, expectations },
  );
}
