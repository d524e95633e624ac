// A scenario as written, with the means to say where a key stands in it.
import { dirname, resolve } from 'node:path';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { parseJson } from '../runtime/text/json-file.js';
import { printable } from '../runtime/text/phrases.js';
import { readTextFile } from '../runtime/text/text-file.js';
import {
  isSection,
  joinKey,
  type KeyPath,
  type Problem,
  splitKey,
  valueAt,
  withValue,
} from './schema/keys.js';
import type { ParsedYaml } from './yaml.js';

export interface Source {
  value: unknown;
  warnings: string[];
  /** The folder that the path under this key is relative to. */
  folderOf(path: KeyPath): string;
  /** Each problem with its file, line and key. */
  describe(problems: Problem[]): Promise<string[]>;
}

const SECTIONS = ['radio', 'cells', 'users', 'demand', 'placement', 'delivery', 'events', 'expect'];
const DEEPEST_NESTING = 64;

async function parseYaml(text: string, path: string): Promise<ParsedYaml> {
  return (await import('./yaml.js')).parseYaml(text, path);
}

/** JSON.parse keeps the last of a repeated key without a word, so the keys are counted on both sides. */
function repeatsKey(text: string, value: unknown): boolean {
  const keysIn = (json: string): number => json.replace(/\\.|[^":]/gs, '').replace(/"[^"]*"/g, '').length;
  return keysIn(text) !== keysIn(JSON.stringify(value));
}

/** Parsers recurse, and would run out of stack. */
function refuseDeepNesting(text: string, path: string): void {
  let depth = 0;
  for (const [bracket] of text.replace(/"[^"\n]*"|#.*/g, '').matchAll(/[[\]{}]/g)) {
    depth = Math.max(0, depth + ('[{'.includes(bracket) ? 1 : -1));
    if (depth > DEEPEST_NESTING)
      throw new InputError(`${path}: brackets nest deeper than the limit of ${DEEPEST_NESTING}.`);
  }
}

async function parse(text: string, path: string): Promise<unknown> {
  refuseDeepNesting(text, path);
  try {
    const value = parseJson(text, path);
    if (!repeatsKey(text, value)) return value;
  } catch (error) {
    if (/\.json$/i.test(path)) throw error;
  }
  return (await parseYaml(text, path)).value ?? {};
}

/** Drops `$schema`, which is for editors, JSON's `$comment`, and sections whose keys are all commented out. */
function withoutEmpties(value: unknown): unknown {
  if (!isSection(value)) return value;
  return Object.fromEntries(
    Object.entries(value).filter(
      ([key, inner]) =>
        key !== '$schema' && key !== '$comment' && !(inner === null && SECTIONS.includes(key)),
    ),
  );
}

export async function openSource(
  source: unknown,
  overrides: Record<string, unknown>,
  overridesName = 'override',
): Promise<Source> {
  const file = typeof source === 'string' ? source : undefined;
  const warnings: string[] = [];
  const warn = (warning: string): number => warnings.push(warning);
  // Text pasted from a web page is often indented with no-break spaces.
  const text =
    file === undefined ? '' : readTextFile(file, LIMITS.scenarioBytes, warn).replaceAll('\u00A0', ' ');
  const original = withoutEmpties(file === undefined ? (source ?? {}) : await parse(text, file));
  let value = original;
  const given = Object.entries(overrides).filter(([, setting]) => setting !== undefined);
  if (isSection(value)) for (const [key, setting] of given) value = withValue(value, splitKey(key), setting);
  const startsWith = (path: KeyPath, start: KeyPath): boolean =>
    start.every((key, i) => String(key) === String(path[i]));
  const overridden = (path: KeyPath): boolean => given.some(([key]) => startsWith(path, splitKey(key)));

  return {
    value,
    warnings,
    folderOf: (path) => (file === undefined || overridden(path) ? process.cwd() : dirname(resolve(file))),
    async describe(problems) {
      const written =
        file !== undefined && problems.length > 0
          ? await parseYaml(text, file).catch(() => undefined)
          : undefined;
      return problems.map(({ path, message }) => {
        const line = written?.lineOf(path);
        const introduced =
          valueAt(original, path) === undefined && given.some(([key]) => startsWith(splitKey(key), path));
        const place =
          overridden(path) || introduced
            ? overridesName
            : `${file ?? 'scenario'}${line ? `, line ${line}` : ''}`;
        return [place, printable(joinKey(path)), message].filter((part) => part !== '').join(': ');
      });
    },
  };
}
