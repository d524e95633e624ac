// One run with some events, judged as `up --embedded` judges it.
import { ownPolicyRules } from '../../../lib/figures/expect/rules.js';
import type { Verdict } from '../../../lib/figures/types.js';
import type { Scenario } from '../../../lib/scenario/load.js';
import { Run, type RunOptions } from '../run.js';

export interface Failure {
  /** Equal for two failures that count as the same. */
  kind: string;
  verdict: Verdict;
}

const OWN_POLICY_RULES = ownPolicyRules(true);

export const failureOf = (verdict: Verdict): Failure => ({ kind: verdict.name, verdict });

/** Once a built-in policy has stood in, the figures are not the user's, so the fault is all that there is to tell. */
function ownPolicyFailure(run: Run): Failure | undefined {
  for (const verdict of run.result().expectations) {
    const rule = OWN_POLICY_RULES.find(({ name }) => name === verdict.name);
    // A crash is not the same failure as a late or an invalid answer.
    const kind = rule?.figures.find((figure) => verdict.message?.includes(figure));
    if (kind) return { kind, verdict };
  }
  return undefined;
}

export async function failuresOf(
  scenario: Scenario,
  options: Pick<RunOptions, 'slots' | 'decide' | 'planner'>,
): Promise<Failure[]> {
  const run = await Run.start(scenario, {
    ...options,
    mode: 'embedded',
    network: 'default',
    lockstep: { paced: false, paused: false },
    logLevel: 'error',
    writeLog: () => {},
  });
  let fault: Failure | undefined;
  // A controller that hangs would cost a timeout in slot after slot.
  const faulted = new Promise<void>((resolve) =>
    run.slots.add((_record, { controllerFault, placementFault }) => {
      if (controllerFault ?? placementFault) fault ??= ownPolicyFailure(run);
      if (fault) resolve();
    }),
  );
  await Promise.race([run.ended, faulted]).finally(() => run.close());
  if (fault) return [fault];
  const { firstViolation } = run.scorecard;
  const constraints = { name: 'the constraints hold', passed: !firstViolation, message: firstViolation };
  return [constraints, ...run.result().expectations].filter(({ passed }) => !passed).map(failureOf);
}
