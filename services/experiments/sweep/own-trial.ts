// A trial with policies of the user's own. They run in real time, while the trial's clock stands still.
import { Controller } from '../../../lib/controller/controller.js';
import { localTransport } from '../../../lib/controller/local-transport.js';
import { describeFault, type CountedSlot } from '../../../lib/figures/counts.js';
import { Judge } from '../../../lib/figures/expect/judge.js';
import { ownPolicyRules } from '../../../lib/figures/expect/rules.js';
import { valueOf } from '../../../lib/figures/registry.js';
import type { ControllerFault, Verdict } from '../../../lib/figures/types.js';
import type { World } from '../../../lib/model/world/types.js';
import { wallClock } from '../../../lib/runtime/clock.js';
import { createLog } from '../../../lib/runtime/log.js';
import type { Scenario } from '../../../lib/scenario/load.js';
import { boundsFaults } from './own-policy.js';
import { startPlacer } from '../../provider/planning/own-placer.js';
import type { Lists } from '../../provider/planning/placer.js';
import { InlinePlanner } from '../../provider/planning/planner.js';
import { runTrial, type Measured } from './trial.js';

/** The decisions that a built-in policy made in the place of the user's. */
export interface Faults {
  delivery: number;
  placement: number;
  first?: string;
  /** Absent if the scenario's expectations allow for them all. */
  failure?: Verdict;
}

/** The first plan is made before a trial. A run counts its fault in slot 0. */
function withPlanFault(slot: CountedSlot, fault: ControllerFault): CountedSlot {
  const counts = { ...slot.counts };
  counts.faultyPlans++;
  counts[`${fault.reason}Plans`]++;
  return { ...slot, counts, placementFault: describeFault(fault) };
}

/** Each trial starts them afresh, so that none learns from another. `sharedPlan` is the built-in first plan. */
export async function runOwnTrial(
  policy: string,
  scenario: Scenario,
  world: World,
  sharedPlan: Lists | undefined,
  slots: number,
  warmUpSlots?: number,
): Promise<Measured & { faults: Faults }> {
  const { settings } = scenario;
  let fail!: (error: Error) => void;
  const failed = new Promise<never>((_, reject) => (fail = reject));
  const context = { clock: wallClock, log: createLog('warn').child({ policy }), fail };
  const placer = startPlacer(context, settings);
  const controllers: Controller[] = [];
  const faults: Faults = { delivery: 0, placement: 0 };
  const judge = new Judge(settings.expect.filter(boundsFaults), ownPolicyRules(true));
  let firstPlanFault: ControllerFault | undefined;

  const delivering = settings.delivery.controller;
  const controller =
    delivering &&
    ((): Controller => {
      controllers.push(
        new Controller(wallClock, delivering, (events) =>
          localTransport(context, 'delivery.controller', delivering, events)!,
        ),
      );
      return controllers.at(-1)!;
    });
  const planFirst = async (): Promise<Lists> => {
    const planner = new InlinePlanner({ ...scenario, world }, '', undefined, placer);
    await planner.open();
    const { cells, controllerFault } = await planner.plan(settings.placement.policy);
    firstPlanFault = controllerFault as ControllerFault | undefined;
    return cells;
  };
  const count = (heard: CountedSlot): void => {
    const counted = heard.slot === 0 && firstPlanFault ? withPlanFault(heard, firstPlanFault) : heard;
    const { slot, counts, controllerFault, placementFault } = counted;
    judge.add(counted);
    faults.delivery += valueOf('controllerFaults', counts)!;
    faults.placement += valueOf('placementFaults', counts)!;
    const text = placementFault ?? controllerFault;
    faults.first ??= text && `slot ${slot}, ${text}`;
  };
  const run = async (): Promise<Measured> =>
    runTrial(scenario, world, sharedPlan ?? (await planFirst()), slots, count, {
      placer,
      controller,
      warmUpSlots,
    });
  try {
    const measured = await Promise.race([failed, run()]);
    if (faults.first) faults.failure = judge.verdicts(slots).find(({ passed }) => !passed);
    return { ...measured, faults };
  } finally {
    await Promise.all([placer, ...controllers].map((part) => part.close()));
  }
}
