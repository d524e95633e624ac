import { CONTROLLER } from '../../../lib/controller/policy.js';
import { InputError } from '../../../lib/errors.js';
import { hasFiniteTraffic } from '../../../lib/model/traffic.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { counted, grouped, quoted } from '../../../lib/runtime/text/phrases.js';
import { logSpentWarnings } from '../../../lib/inputs/log-spent.js';
import { loadWithProgress } from '../../../lib/scenario/load-progress.js';
import { SWEEP_LIMITS } from '../../../lib/limits.js';
import { CONTROLLED_SECTIONS } from '../../../lib/scenario/schema/testing.js';
import { boundsFaults, controllersOf } from './own-policy.js';
import { DEFAULTS, type Overrides, type Plan, type Sweep } from './plan.js';

/** One value of one variant of one sweep. */
export interface Point {
  sweep: Sweep;
  value: unknown;
  variant: string;
  /** Index into `Grid.scenarios`. Points that come to the same settings share it. */
  scenario: number;
}

export interface Grid {
  points: Point[];
  scenarios: { overrides: Overrides; settings: Settings }[];
  /** The length of every trial. */
  slots: number;
  warnings: string[];
}

const SET_ELSEWHERE = new Map([
  ['seed', "Use --seeds, which counts up from the scenario's seed."],
  ['placement.policy', 'Use --policies.'],
  ['delivery.policy', 'Use --policies.'],
]);

/** Loads the scenario at every point, so that a bad value is refused before any work starts. */
export async function gridOf(plan: Plan): Promise<Grid> {
  refuseOversized(plan);
  const points: Point[] = [];
  const scenarios: Grid['scenarios'] = [];
  const indexes = new Map<string, number>();
  const warnings = new Set<string>();
  const { warmUpSlots = 0 } = plan;
  let slots = plan.slots + (plan.usualSlots ? warmUpSlots : 0);
  if (warmUpSlots >= slots)
    throw new InputError(
      `a warm-up of ${counted(warmUpSlots, 'slot')} leaves none of the ${grouped(slots)} to measure. Raise --slots.`,
    );
  for (const sweep of plan.sweeps) {
    for (const { label, set } of sweep.variants) {
      for (const value of sweep.values) {
        const varied = { ...set, ...(sweep.key !== '' && { [sweep.key]: value }) };
        for (const [key, fix] of SET_ELSEWHERE) {
          if (Object.hasOwn(varied, key)) throw new InputError(`a sweep cannot vary ${key}. ${fix}`);
        }
        const overrides = { ...plan.set, ...varied };
        const { settings, inputs, warnings: own } = await loadWithProgress(plan.scenario, overrides);
        for (const warning of own) warnings.add(warning);
        if (plan.usualSlots && hasFiniteTraffic(settings))
          slots = Math.max(slots, warmUpSlots + Math.ceil((1000 * DEFAULTS.finiteSeconds) / settings.slotMs));
        const emulated = { settings: { ...settings, testbed: undefined }, inputs };
        for (const warning of logSpentWarnings(emulated, slots)) warnings.add(warning);
        for (const policy of plan.policies) controllersOf(policy, settings);
        for (const half of CONTROLLED_SECTIONS) {
          const used = plan.policies.some(({ own }) => own?.whole ?? own?.[half] === CONTROLLER);
          if (settings[half].controller && !used)
            warnings.add(
              `${half}.controller has no effect: a sweep runs --policies. Add ${CONTROLLER} to them.`,
            );
        }
        for (const warning of unevenHalves(plan, settings)) warnings.add(warning);
        const heeded = settings.expect.some(boundsFaults) ? " but those on your policies' faults" : '';
        if (!settings.expect.every(boundsFaults))
          warnings.add(`expect has no effect: a sweep checks no expectations${heeded}.`);
        if (settings.testbed) warnings.add('testbed has no effect: a sweep moves no bytes.');
        if (settings.radio.driver)
          warnings.add('radio.driver has no effect: a sweep uses the emulated radio.');
        const identity = JSON.stringify(settings);
        if (!indexes.has(identity)) indexes.set(identity, scenarios.push({ overrides, settings }) - 1);
        points.push({ sweep, value, variant: label, scenario: indexes.get(identity)! });
      }
    }
  }
  return { points, scenarios, slots, warnings: [...warnings] };
}

/** In `priced,lru` the first name sets delivery too, so the two may differ in more than was meant. */
function unevenHalves({ policies }: Plan, settings: Settings): string[] {
  const whole = policies.filter(({ name, placement, delivery }) => name === placement && name === delivery);
  return CONTROLLED_SECTIONS.flatMap((half) => {
    const { policy: inherited } = settings[half];
    const heir = policies.find((policy) => !policy[half] && !policy.own?.[half] && !policy.own?.whole);
    const setter = whole.find(({ name }) => name !== inherited);
    if (!heir || !setter) return [];
    const pair = half === 'delivery' ? `${setter.name}+${inherited}` : `${inherited}+${setter.name}`;
    return (
      `${quoted(setter.name)} sets ${half} too, while ${quoted(heir.name)} has the scenario's ${inherited} ${half}. ` +
      `For the same ${half} in both, write ${pair}.`
    );
  });
}

function refuseOversized({ sweeps, policies, seeds }: Plan): void {
  const points = sweeps.reduce((sum, { values, variants }) => sum + values.length * variants.length, 0);
  const refuse = (count: number, what: string, limit: number): void => {
    if (count <= limit) return;
    throw new InputError(
      `${grouped(count)} ${what} are more than the limit of ${grouped(limit)}. Split the sweep.`,
    );
  };
  refuse(points, 'points', SWEEP_LIMITS.points);
  refuse(points * policies.length * seeds, 'trials', SWEEP_LIMITS.trials);
}
