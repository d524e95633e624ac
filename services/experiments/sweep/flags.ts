import { InputError } from '../../../lib/errors.js';
import { quoted } from '../../../lib/runtime/text/phrases.js';
import { SWEEP_LIMITS } from '../../../lib/limits.js';
import { parseSettings, parseYamlValue, splitAssignment } from '../../../lib/scenario/assignments.js';
import { readPlan } from './plan-file.js';
import {
  DEFAULTS,
  type Overrides,
  parsePolicy,
  type Plan,
  repeatedName,
  type Sweep,
  valueText,
} from './plan.js';

export interface SweepFlags {
  vary?: string[];
  set?: string[];
  plan?: string;
  policies?: string;
  seeds?: number;
  slots?: number;
  warmUp?: number;
}

type Axis = Pick<Sweep, 'key' | 'values'>;

/** The plan file if there is one, else the sweep that `--vary` describes. Flags override the file. `searched` leads the axes. */
export function planOf(scenario: string | undefined, flags: SweepFlags, searched?: Axis): Plan {
  if (flags.plan !== undefined && flags.vary) {
    throw new InputError('--plan and --vary both say what to sweep. Give one of them.');
  }
  const base: Plan =
    flags.plan === undefined
      ? {
          ...DEFAULTS,
          title: 'Cellhaul sweep',
          set: {},
          policies: DEFAULTS.policies.map(parsePolicy),
          usualPolicies: true,
          usualSlots: true,
          sweeps: [sweepOf(flags.vary ?? [], searched)],
        }
      : readPlan(flags.plan);
  const names = flags.policies?.split(',').map((name) => name.trim());
  const policies = names ? [...new Set(names)].map(parsePolicy) : base.policies;
  const twice = policies[repeatedName(policies)];
  if (twice)
    throw new InputError(`--policies: two are called ${quoted(twice.name)}. Give each its own label.`);
  return {
    ...base,
    scenario: scenario ?? base.scenario,
    set: { ...base.set, ...parseSettings(flags.set) },
    policies,
    usualPolicies: base.usualPolicies && !names,
    seeds: flags.seeds ?? base.seeds,
    slots: flags.slots ?? base.slots,
    warmUpSlots: flags.warmUp ?? base.warmUpSlots,
    usualSlots: base.usualSlots && flags.slots === undefined,
  };
}

/** The first key runs along the x axis. Each combination of the others is a variant. */
function sweepOf(texts: string[], searched?: Axis): Sweep {
  const axes = texts.map((text): Axis => {
    const [key, values] = splitAssignment('--vary', text, '5,15,25');
    return { key, values: parseValues(key, values) };
  });
  if (searched && axes.some(({ key }) => key === searched.key))
    throw new InputError(`--find and --vary both name ${quoted(searched.key)}. Give it to one of them.`);
  if (searched) axes.unshift(searched);
  const repeated = axes.find(({ key }, index) => axes.findIndex((axis) => axis.key === key) < index);
  if (repeated) throw new InputError(`--vary names ${quoted(repeated.key)} twice. List all its values once.`);
  if (axes.reduce((count, { values }) => count * values.length, 1) > SWEEP_LIMITS.points) {
    throw new InputError(
      `--vary gives more than the limit of ${SWEEP_LIMITS.points} points. Use fewer values.`,
    );
  }
  const [{ key, values } = { key: '', values: [''] }, ...others] = axes;
  const variants = others
    .reduce<Overrides[]>(
      (sets, axis) => sets.flatMap((set) => axis.values.map((value) => ({ ...set, [axis.key]: value }))),
      [{}],
    )
    .map((set) => ({
      set,
      label: others.map((axis) => `${axis.key}=${valueText(set[axis.key])}`).join(' '),
    }));
  return { name: 'sweep', key, label: key, values, variants, plots: [] };
}

/** `A,B,C`, each read as YAML, or `FROM:TO:STEP`. */
function parseValues(key: string, text: string): unknown[] {
  if (!/^[-\d.e]+(:[-\d.e]+){1,2}$/.test(text)) {
    const values = parseYamlValue('--vary', `[${text}]`);
    if (Array.isArray(values) && values.length > 0) return values;
    throw new InputError(`--vary ${quoted(key)}: separate its values with commas.`);
  }
  const [from, to, step = 1] = text.split(':').map(Number);
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  if (!(count >= 1 && count <= SWEEP_LIMITS.points)) {
    throw new InputError(`--vary ${quoted(key)}: FROM:TO:STEP must give 1 to ${SWEEP_LIMITS.points} values.`);
  }
  return Array.from({ length: count }, (_, i) => Number((from + i * step).toPrecision(12)));
}
