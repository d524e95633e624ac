import { InputError } from '../errors.js';
import { type FileReport, readInputs } from '../inputs/index.js';
import type { Progress } from '../inputs/table/types.js';
import { counted, quoted } from '../runtime/text/phrases.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { withCacheBudgets } from './cache-budget.js';
import { curveProblems, readCurves } from './curves.js';
import { expectedIdProblems } from './expected-ids.js';
import { fileFault, resolveFile, scenarioFiles } from './files.js';
import { type Problem, splitKey, valueAt, withValue } from './schema/keys.js';
import { carrierProblems, withImplied } from './schema/implied.js';
import { CONTROLLED_SECTIONS, testingProblems } from './schema/testing.js';
import { cellProblems, idleWarnings, settingsProblems } from './rules.js';
import { cellOverrideSchema, type ScenarioInput, scenarioSchema, type Settings } from './schema/settings.js';
import { openSource, type Source } from './source.js';
import { trafficProblems } from './traffic-rules.js';
import { DRIVER_PATH_KEYS, driverProblems } from './schema/driver.js';
import { TESTBED_PATH_KEYS, testbedProblems } from './schema/testbed.js';

export { scenarioFiles };
export type { FileReport, Progress };

export interface Scenario {
  /** Complete, with absolute paths and link curves as points. Saved as JSON, it loads again to the same scenario. */
  settings: Settings;
  inputs: WorldInputs;
  /** The world's cells, in its order. */
  cellIds: string[];
  /** What was understood of each input file. */
  files: FileReport[];
  /** What the user should hear before a run: skipped rows, assumptions, keys with no effect. */
  warnings: string[];
}

export interface LoadOptions {
  onProgress?: (progress: Progress) => void;
  /** What an error calls the overrides, such as the flag that gave them. */
  overridesName?: string;
}

const PROBLEMS_SHOWN = 10;

async function refuse(source: Source, problems: Problem[]): Promise<void> {
  if (problems.length === 0) return;
  const lines = [...new Set(await source.describe(problems.slice(0, PROBLEMS_SHOWN)))];
  throw new InputError([...lines, ...(problems.length > PROBLEMS_SHOWN ? ['and more.'] : [])].join('\n  '));
}

async function validate(source: Source): Promise<Settings> {
  const whole = scenarioSchema.safeParse(source.value);
  // The validator passes over this key, which is as good a cell id as any other.
  const protoPath = ['cells', 'overrides', '__proto__'];
  const proto = cellOverrideSchema.optional().safeParse(valueAt(source.value, protoPath));
  const issues = [
    ...(whole.error?.issues ?? []),
    ...(proto.error?.issues ?? []).map((issue) => ({ ...issue, path: [...protoPath, ...issue.path] })),
  ];
  if (issues.length > 0)
    await refuse(
      source,
      (await import('./explain.js')).explain(issues.slice(0, 2 * PROBLEMS_SHOWN), source.value),
    );
  await refuse(source, carrierProblems(source.value));
  const settings = (proto.data ? withValue(whole.data, protoPath, proto.data) : whole.data) as Settings;
  return withImplied(settings, source.value);
}

function fileWarnings({ path, skipped, warnings }: FileReport): string[] {
  const skips = skipped
    .filter((skip) => !skip.wanted)
    .map(
      ({ rows, reason, firstLine, value }) =>
        `skipped ${counted(rows, 'row')}: ${reason} (first on line ${firstLine}${value === undefined ? '' : `: ${quoted(value)}`}).`,
    );
  return [...skips, ...warnings].map((warning) => `${path}: ${warning}`);
}

/**
 * Loads a YAML or JSON file, an object, or with neither the default scenario. `overrides` has dotted
 * keys, such as `cells.backhaulMbps`. Paths are relative to the file, and otherwise to the working directory.
 */
export async function loadScenario(
  from: string | ScenarioInput | undefined,
  overrides: Record<string, unknown> = {},
  options: LoadOptions = {},
): Promise<Scenario> {
  const source = await openSource(from, overrides, options.overridesName);
  let settings = await validate(source);
  const problems = [
    ...(await settingsProblems(settings)),
    ...trafficProblems(settings),
    ...curveProblems(settings),
    ...testbedProblems(settings),
    ...driverProblems(settings),
    ...testingProblems(settings),
  ];
  for (const section of CONTROLLED_SECTIONS) {
    const { controller } = settings[section];
    if (!controller?.stdio && !(controller && 'command' in controller && controller.command)) continue;
    const path = [section, 'controller', 'folder'];
    settings = withValue(
      settings,
      path,
      resolveFile(source.folderOf(path), controller.folder ?? '.'),
    ) as Settings;
  }
  for (const path of [...TESTBED_PATH_KEYS, ...DRIVER_PATH_KEYS].map(splitKey)) {
    const written = valueAt(settings, path);
    if (typeof written !== 'string') continue;
    settings = withValue(settings, path, resolveFile(source.folderOf(path), written)) as Settings;
  }
  for (const file of scenarioFiles(settings)) {
    const path = splitKey(file.key);
    const absolute = resolveFile(source.folderOf(path), file.path);
    const message = fileFault(absolute);
    if (message) problems.push({ path, message });
    settings = withValue(settings, path, absolute) as Settings;
  }
  await refuse(source, problems);

  const curves = await readCurves(settings);
  const isCountWritten = valueAt(source.value, ['users', 'count']) !== undefined;
  const read = await readInputs(curves.settings, isCountWritten, options.onProgress);
  const { inputs, files, cellIds } = read;
  settings = read.settings;
  files.push(...curves.files);
  await refuse(source, cellProblems(settings, inputs, cellIds));
  await refuse(source, expectedIdProblems(settings, inputs, cellIds));
  const warnings = [
    ...source.warnings,
    ...idleWarnings(settings, inputs),
    ...curves.warnings,
    ...files.flatMap(fileWarnings),
  ];
  // Validating again puts the keys in the schema's order, so that equal settings give equal JSON.
  settings = await validate({ ...source, value: withCacheBudgets(settings, source.value, inputs.log) });
  return { settings, inputs, cellIds, files, warnings };
}
