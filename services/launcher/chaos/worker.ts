// A thread that runs one trial at a time.
import { parentPort, workerData } from 'node:worker_threads';
import type { Decide } from '../../../lib/controller/function-transport.js';
import type { WorldEvent } from '../../../lib/model/settings.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { connectCalls } from '../../../lib/runtime/calls.js';
import { loadScenario, type Scenario } from '../../../lib/scenario/load.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import type { Lists } from '../../provider/planning/placer.js';
import { InlinePlanner } from '../../provider/planning/planner.js';
import { withOwnController } from '../own-controller.js';
import type { RunOptions } from '../run.js';
import { failuresOf, type Failure } from './trial.js';

export interface Work {
  settings: Settings;
  slots: number;
  /** Whether the caller holds the delivery controller. */
  decides: boolean;
}

export interface TrialCalls {
  run(events: WorldEvent[]): Promise<Failure[]>;
  /** Shares nothing with earlier trials, like a run of the written scenario. */
  runAfresh(events: WorldEvent[]): Promise<Failure[]>;
}

const { settings, slots, decides } = workerData as Work;
let loaded: Scenario | undefined;
let firstPlan: Lists | undefined;

/** The first plan is made before any event, so trials share it. A placement controller is asked in each. */
async function sharingPlanner(scenario: Scenario): Promise<RunOptions['planner']> {
  if (settings.placement.controller) return undefined;
  const planned = { ...scenario, world: createWorld(scenario.settings, scenario.inputs) };
  if (!firstPlan) {
    const planner = new InlinePlanner(planned, '');
    await planner.open();
    firstPlan = (await planner.plan(settings.placement.policy)).cells;
  }
  return (run) => new InlinePlanner(planned, run, firstPlan);
}

function judge(scenario: Scenario, planner?: RunOptions['planner']): Promise<Failure[]> {
  if (!decides) return failuresOf(scenario, { slots, planner });
  const own = withOwnController(scenario, settings.delivery.controller?.timeoutMs);
  return failuresOf(own, { slots, planner, decide: (problem) => caller.decide(problem) });
}

const caller = connectCalls<{ decide: Decide }>(parentPort!, {
  async run(events) {
    loaded ??= await loadScenario(settings);
    const scenario = { ...loaded, settings: { ...loaded.settings, events } };
    return judge(scenario, await sharingPlanner(scenario));
  },
  runAfresh: async (events) => judge(await loadScenario({ ...settings, events })),
} satisfies TrialCalls);
