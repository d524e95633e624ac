import { DELIVERY_POLICIES } from '../delivery/policies.js';
import type { Settings } from '../scenario/schema/settings.js';

/** The name under which the scenario's controller is switched to, like a built-in policy. */
export const CONTROLLER = 'controller';

/** The answer that leaves a slot to the built-in policy, with no fault. */
export const ABSTAIN = Symbol('abstain');

export function startingPolicy({ policy, controller }: Settings['delivery']): string {
  return controller?.active ? CONTROLLER : policy;
}

/** The delivery policies that a network of this scenario can run. */
export function policiesOf({ controller }: Settings['delivery']): string[] {
  return [...DELIVERY_POLICIES, ...(controller ? [CONTROLLER] : [])];
}

/** Why a network of this scenario cannot run the policy, if it cannot. */
export function policyFault(policy: string, delivery: Settings['delivery']): string | undefined {
  const policies = policiesOf(delivery);
  if (policies.includes(policy)) return undefined;
  const cause =
    policy === CONTROLLER
      ? 'the scenario has no delivery.controller'
      : `${JSON.stringify(policy)} is no delivery policy`;
  return `${cause}; use ${policies.join(', ')}`;
}
