import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { InputError, messageOf } from '../../lib/errors.js';
import { fileFault } from '../../lib/scenario/files.js';
import { publishedSchema } from '../../lib/scenario/json-schema.js';
import { scenarioTemplate, type FiniteKind } from '../../lib/scenario/template.js';

const FILE_FLAGS = ['cells', 'demand', 'signal', 'positions'] as const;
const SCHEMA_NAME = 'scenario.schema.json';

export type InitOptions = Partial<Record<(typeof FILE_FLAGS)[number], string>> & {
  traffic?: FiniteKind;
  force?: boolean;
  schema?: boolean;
};

/** Does `cellhaul init`, and returns what it prints. */
export function writeScenario(file: string, options: InitOptions): string {
  const schema = `${JSON.stringify(publishedSchema(), null, 2)}\n`;
  if (options.schema) return schema;
  const folder = dirname(file);
  const files: InitOptions = {};
  for (const flag of FILE_FLAGS) {
    const path = options[flag];
    if (path === undefined) continue;
    const fault = fileFault(path);
    if (fault) throw new InputError(`--${flag}: ${fault}`);
    files[flag] = isAbsolute(path) ? path : relative(folder, path);
  }
  if (file === '-') return scenarioTemplate(undefined, files, options.traffic);
  if (/\.json$/i.test(file))
    throw new InputError(`${file}: JSON cannot hold comments. Use a name that ends in .yaml.`);
  if (existsSync(file) && !options.force)
    throw new InputError(`${file}: already exists. Choose another name, or add --force to replace it.`);

  const schemaPath = join(folder, SCHEMA_NAME);
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, scenarioTemplate(`./${SCHEMA_NAME}`, files, options.traffic));
    if (options.force || !existsSync(schemaPath)) writeFileSync(schemaPath, schema);
  } catch (error) {
    throw new InputError(`${file}: cannot be written (${messageOf(error)}). Choose another place.`);
  }
  return `Wrote ${file}. Edit it, then run:\n  cellhaul check ${file}\n  cellhaul up ${file}\n`;
}
