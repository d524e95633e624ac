import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { InputError, messageOf } from '../../../lib/errors.js';
import { joinKey, type KeyPath } from '../../../lib/scenario/schema/keys.js';
import { fileFault, resolveFile } from '../../../lib/scenario/files.js';
import { controllerFault, controllerSchema } from '../../../lib/scenario/schema/testing.js';
import type { LocalController } from '../../../lib/controller/local-transport.js';
import { parseYaml } from '../../../lib/scenario/yaml.js';
import { printable } from '../../../lib/runtime/text/phrases.js';
import { readTextFile } from '../../../lib/runtime/text/text-file.js';
import { SWEEP_LIMITS } from '../../../lib/limits.js';
import { axisTitle, isMetric } from './metrics.js';
import { DEFAULTS, pairOf, type Plan, policyIn, repeatedName } from './plan.js';

const text = z.string().min(1).max(200);
const overrides = z.record(z.string(), z.unknown()).default({});

const sweep = z.strictObject({
  name: z.string().regex(/^[a-z0-9][a-z0-9-]{0,63}$/, 'it names files, so use only a-z, 0-9 and "-"'),
  key: text,
  label: text.optional(),
  values: z.array(z.unknown()).min(1),
  variants: z
    .array(z.strictObject({ label: text, set: overrides }))
    .min(1)
    .default([{ label: '', set: {} }]),
  plots: z
    .array(
      z.strictObject({
        metric: text.refine(
          isMetric,
          'a sweep has no such figure. docs/reference/figures.md lists those that it has',
        ),
        title: text.optional(),
      }),
    )
    .min(1)
    .default([]),
});

// The waits get their defaults later, since those differ between the halves.
const { module, options, stdio, folder, timeoutMs, startTimeoutMs } = controllerSchema.shape;
const half = z.union([
  text,
  z.strictObject({
    module,
    options,
    stdio,
    folder,
    timeoutMs: timeoutMs.unwrap().optional(),
    startTimeoutMs: startTimeoutMs.unwrap().optional(),
  }),
]);
const policy = z.union([
  text,
  z.strictObject({ name: text, placement: half.optional(), delivery: half.optional() }),
]);

/** A union reports that nothing fitted. This is what is wrong with the choice that has the value's type. */
function causesOf(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const meant =
    issue.errors.find(([{ code, path }]) => code !== 'invalid_type' || path.length > 0) ?? issue.errors[0];
  return meant.flatMap((inner) => causesOf({ ...inner, path: [...issue.path, ...inner.path] }));
}

function located(controller: LocalController, planFolder: string): LocalController {
  const { module, folder = '.' } = controller;
  const path = module && resolveFile(planFolder, module);
  const cause = controllerFault(controller, 'module and stdio') ?? (path && fileFault(path));
  if (cause) throw new InputError(cause);
  return path ? { ...controller, module: path } : { ...controller, folder: resolveFile(planFolder, folder) };
}

const planSchema = z.strictObject({
  version: z.literal(1, 'this release reads version 1; upgrade Cellhaul').default(1),
  title: text.default('Cellhaul sweep'),
  scenario: z.string().min(1).optional(),
  set: overrides,
  policies: z.array(policy).min(1).optional(),
  seeds: z.number().int().min(1).default(DEFAULTS.seeds),
  slots: z
    .number()
    .int()
    .min(1)
    .max(2 ** 31)
    .optional(),
  warmUpSlots: z
    .number()
    .int()
    .min(0)
    .max(2 ** 30)
    .optional(),
  sweeps: z.array(sweep).min(1),
});

/** Reads a YAML or JSON file of several sweeps. Its `scenario` and its policies' files are relative to the file. */
export function readPlan(path: string): Plan {
  const written = parseYaml(readTextFile(path, SWEEP_LIMITS.planBytes).replaceAll('\u00A0', ' '), path);
  const fault = (keys: KeyPath, message: string): InputError => {
    const line = written.lineOf(keys);
    const parts = [line ? `${path}, line ${line}` : path, joinKey(keys), message];
    return new InputError(printable(parts.filter((part) => part !== '').join(': ')));
  };
  const { data: plan, error } = planSchema.safeParse(written.value ?? {}, { reportInput: true });
  if (!plan) {
    const issues = error.issues.flatMap(causesOf);
    const unknown = issues.find((issue) => issue.code === 'unrecognized_keys');
    if (unknown) {
      const keys = [...unknown.path, unknown.keys[0]] as KeyPath;
      throw fault(keys, "unknown key. docs/sweeps.md lists a plan's keys.");
    }
    const [{ path: keys, input, message }] = issues;
    throw fault(keys as KeyPath, input === undefined ? 'missing. Add it.' : `${message}.`);
  }
  const planFolder = resolve(dirname(path));
  const at = <T>(keys: KeyPath, read: () => T): T => {
    try {
      return read();
    } catch (cause) {
      throw fault(keys, messageOf(cause));
    }
  };
  const listed = plan.policies ?? DEFAULTS.policies;
  const entries = [...new Set(listed)];
  const keysOf = (entry: (typeof entries)[number]): KeyPath => ['policies', listed.indexOf(entry)];
  const policies = entries.map((entry) => {
    const keys = keysOf(entry);
    if (typeof entry === 'string') return at(keys, () => policyIn(planFolder, entry));
    const [placement, delivery] = (['placement', 'delivery'] as const).map((key) => {
      const given = entry[key];
      return typeof given === 'object' ? at([...keys, key], () => located(given, planFolder)) : given;
    });
    if (!placement && !delivery) throw fault(keys, 'it names no policy. Add placement or delivery.');
    return at(keys, () => pairOf(entry.name, { placement, delivery }, planFolder));
  });
  const twice = entries[repeatedName(policies)];
  if (twice) throw fault(keysOf(twice), 'an earlier policy has this name. Give each its own.');
  return {
    ...plan,
    scenario: plan.scenario && resolve(dirname(path), plan.scenario),
    policies,
    usualPolicies: !plan.policies,
    slots: plan.slots ?? DEFAULTS.slots,
    usualSlots: plan.slots === undefined,
    sweeps: plan.sweeps.map((one, index) => {
      if (plan.sweeps.findIndex(({ name }) => name === one.name) < index) {
        throw fault(['sweeps', index, 'name'], 'an earlier sweep has this name. Give each its own.');
      }
      const plots = one.plots.map(({ metric, title }) => ({ metric, title: title ?? axisTitle(metric) }));
      return { ...one, label: one.label ?? one.key, plots };
    }),
  };
}
