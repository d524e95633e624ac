import { InputError } from '../../lib/errors.js';
import { parseSettings } from '../../lib/scenario/assignments.js';
import { testbedForLoad } from '../../lib/scenario/for-load.js';
import { loadWithProgress } from '../../lib/scenario/load-progress.js';
import type { Scenario } from '../../lib/scenario/load.js';

export interface ScenarioFlags {
  set?: string[];
  seed?: number;
  load?: boolean;
}

/** The scenario as a command's flags change it. `loadPort` is that of the testbed which `--load` adds. */
export async function flaggedScenario(
  file: string | undefined,
  { set, seed, load }: ScenarioFlags,
  loadPort?: number,
): Promise<Scenario> {
  const settings = parseSettings(set);
  if (seed !== undefined && 'seed' in settings)
    throw new InputError('--seed and --set both give the seed. Drop one of them.');
  const testbed = load && !('testbed.folder' in settings) && (await testbedForLoad(file, loadPort));
  return loadWithProgress(file, { seed, ...testbed, ...settings }, set && '--set');
}
