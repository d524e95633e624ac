// A release's examples give the same results today. test/operations/released-examples.test.ts has the slow ones.
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { sandbox } from '../support/sandbox.js';
import { needsProcesses, releasedProject } from './project.js';
import { read, readJson, releasesWith } from './releases.js';
import { keepsItsFigures, upgradedResult, upgradedScenario } from './upgrade-steps.js';

describe.each(releasesWith('examples'))('release $name', (release) => {
  const { runs } = readJson(release.folder, 'results.json');
  const scenarioAt = (path) => parse(read(release.folder, path));

  test.each(Object.keys(runs).filter((path) => !needsProcesses(scenarioAt(path))))('its %s', async (path) => {
    const scenario = join(releasedProject(sandbox(), release, upgradedScenario), path);
    const network = await startNetwork({ scenario, log() {} });
    onTestFinished(() => network.dispose());
    const { slots, violations, expectations } = runs[path];
    await network.step(slots);
    const today = network.result();
    expect(today).toMatchObject(
      keepsItsFigures(release, scenarioAt(path))
        ? upgradedResult(release, runs[path], today)
        : { slots, violations, expectations },
    );
  });
});
