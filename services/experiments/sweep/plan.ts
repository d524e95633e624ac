import type { LocalController } from '../../../lib/controller/local-transport.js';
import { CONTROLLER } from '../../../lib/controller/policy.js';
import { DELIVERY_POLICIES, type DeliveryPolicy } from '../../../lib/delivery/index.js';
import { InputError } from '../../../lib/errors.js';
import { PLACEMENT_POLICIES, type PlacementPolicy } from '../../../lib/placement/index.js';
import { quoted } from '../../../lib/runtime/text/phrases.js';
import { scenarioSchema, type Settings } from '../../../lib/scenario/schema/settings.js';
import { ownIn, type Half, type Own, type OwnHalves } from './own-policy.js';

/** Scenario settings by dotted key. */
export type Overrides = Record<string, unknown>;

/** One key against its values. Each variant adds a line per policy to the plots. */
export interface Sweep {
  name: string;
  /** Empty when the policies are compared on the scenario as it is. */
  key: string;
  label: string;
  values: unknown[];
  variants: { label: string; set: Overrides }[];
  /** Empty for the usual ones, until the traffic is known. */
  plots: { metric: string; title: string }[];
}

export interface Plan {
  title: string;
  scenario?: string;
  set: Overrides;
  policies: Policy[];
  /** Nobody named any, so they are the paper's, and the default pair if the radio is not the paper's. */
  usualPolicies?: boolean;
  /** Seeds count up from the scenario's. */
  seeds: number;
  slots: number;
  /** Nobody gave `slots`, so downloads and video get `DEFAULTS.finiteSeconds`. */
  usualSlots?: boolean;
  /** The first slots of each trial, which its figures leave out. The usual length comes after them. */
  warmUpSlots?: number;
  sweeps: Sweep[];
}

/** A half that is left out is the scenario's own. */
export interface Policy {
  name: string;
  placement?: PlacementPolicy;
  delivery?: DeliveryPolicy;
  /** The built-in policy of such a half stands in when the user's fails. */
  own?: OwnHalves;
}

export const DEFAULT_PLOTS: Sweep['plots'] = [
  { metric: 'geomeanMbps', title: 'Rate' },
  { metric: 'qosShare', title: 'Quality of service' },
  { metric: 'hitRatio', title: 'Cache hits' },
  { metric: 'unservedShare', title: 'Unserved users' },
];

export const DEFAULTS = {
  policies: ['priced', 'paper', 'ba1', 'ba2'],
  seeds: 10,
  slots: 20,
  finiteSeconds: 60,
};

export function withDefaultPair(plan: Plan, scenarios: { settings: Settings }[]): Plan {
  if (!plan.usualPolicies || scenarios.every(({ settings }) => settings.radio.preset === 'paper'))
    return plan;
  const { placement, delivery } = scenarioSchema.parse({});
  return { ...plan, policies: [parsePolicy(`${placement.policy}+${delivery.policy}`), ...plan.policies] };
}

const BASELINES = new Map([
  ['ba1', 'local-popularity+max-sinr'],
  ['ba2', 'weighted+weighted'],
]);

function unknownPolicy(name: string): InputError {
  return new InputError(
    `there is no policy ${quoted(name)}, and no such file. Use ba1, ba2, a placement policy (${PLACEMENT_POLICIES.join(', ')}), ` +
      `a delivery policy (${DELIVERY_POLICIES.join(', ')}), a file of your own, ${CONTROLLER} for the scenario's, or PLACEMENT+DELIVERY.`,
  );
}

/** Each half is a built-in policy's name, a file in `folder`, `controller`, or a controller's settings. */
export function pairOf(
  name: string,
  halves: Partial<Record<Half, string | LocalController>>,
  folder: string,
): Policy {
  const placement = PLACEMENT_POLICIES.find((policy) => policy === halves.placement);
  const delivery = DELIVERY_POLICIES.find((policy) => policy === halves.delivery);
  const ownOf = (half?: string | LocalController): Own | undefined => {
    if (typeof half !== 'string') return half;
    const own = ownIn(folder, half);
    if (!own)
      throw unknownPolicy(
        Object.values(halves)
          .filter((one) => typeof one === 'string')
          .join('+'),
      );
    return own;
  };
  const own = {
    placement: placement ? undefined : ownOf(halves.placement),
    delivery: delivery ? undefined : ownOf(halves.delivery),
  };
  return { name, placement, delivery, own: (own.placement ?? own.delivery) && own };
}

function policyNamed(name: string, text: string, folder: string): Policy {
  if (text === CONTROLLER) return { name, own: { whole: true } };
  const placement = PLACEMENT_POLICIES.find((policy) => policy === text);
  const delivery = DELIVERY_POLICIES.find((policy) => policy === text);
  if (placement ?? delivery) return { name, placement, delivery };
  const halves = (BASELINES.get(text) ?? text).split('+');
  if (halves.length === 2) return pairOf(name, { placement: halves[0], delivery: halves[1] }, folder);
  return pairOf(name, { delivery: text }, folder);
}

/**
 * `PLACEMENT+DELIVERY`, a baseline, a file that decides delivery, or one name that sets every half that has such a
 * policy. `LABEL=` may come first.
 */
export function policyIn(folder: string, text: string): Policy {
  const [, label = text, rest = text] = /^([^=]+?)\s*=\s*(.+)$/.exec(text) ?? [];
  return policyNamed(label, rest, folder);
}

export const parsePolicy = (text: string): Policy => policyIn('.', text);

/** The place of the first policy that has the name of an earlier one, or -1. */
export function repeatedName(policies: Policy[]): number {
  return policies.findIndex(({ name }, index) => policies.findIndex((other) => other.name === name) < index);
}

export function valueText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}
