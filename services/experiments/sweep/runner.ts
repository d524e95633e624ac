import { mutingOf } from '../../../lib/learning/link-value.js';
import { dependsOnBackhaul } from '../../../lib/placement/index.js';
import type { Content } from '../../../lib/protocol/messages.js';
import { loadScenario, type Scenario } from '../../../lib/scenario/load.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { hasFiniteTraffic } from '../../../lib/model/traffic.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { controllersOf } from './own-policy.js';
import { runOwnTrial, type Faults } from './own-trial.js';
import type { Overrides, Policy } from './plan.js';
import { runTrial, type Measured } from './trial.js';
import { InlinePlanner } from '../../provider/planning/planner.js';

/** What every thread is told once. */
export interface Work {
  path?: string;
  scenarios: Overrides[];
  policies: Policy[];
  slots: number;
  warmUpSlots?: number;
}

/** One seed, counted from the scenario's, at some of the scenarios. */
export interface Task {
  seedIndex: number;
  scenarios: number[];
}

export interface TrialResult extends Measured {
  scenario: number;
  policy: number;
  seedIndex: number;
  /** Only for a policy of the user's own. */
  faults?: Faults;
}

export function seedAt(settings: Settings, seedIndex: number): number {
  return (settings.seed + seedIndex) >>> 0;
}

/** Equal for two trials whose first placement must be the same, if their delivery mutes alike. */
function placementIdentity(settings: Settings): string {
  const { policy } = settings.placement;
  const cells = {
    ...settings.cells,
    prefetchShare: 0,
    // Under finite traffic, the backhaul decides how long each user is busy.
    ...(!dependsOnBackhaul(policy) && !hasFiniteTraffic(settings) && { backhaulMbps: 0 }),
  };
  return JSON.stringify({ ...settings, cells, delivery: settings.delivery.believedCurve });
}

export class Runner {
  private readonly loaded = new Map<number, Scenario>();

  constructor(private readonly work: Work) {}

  private async load(scenario: number, seedIndex: number): Promise<Scenario> {
    const { path, scenarios } = this.work;
    const loaded = this.loaded.get(scenario) ?? (await loadScenario(path, scenarios[scenario]));
    this.loaded.set(scenario, loaded);
    if (!loaded.inputs.log?.dealt && loaded.settings.demand.sampleUsers === undefined) return loaded;
    // Each seed deals the requests and samples the users anew, as a run with that seed does.
    const seed = seedAt(loaded.settings, seedIndex);
    return { ...loaded, inputs: (await loadScenario(path, { ...scenarios[scenario], seed })).inputs };
  }

  async run({ seedIndex, scenarios }: Task, report: (result: TrialResult) => void): Promise<void> {
    const { policies, slots, warmUpSlots } = this.work;
    // Points that share a placement come one after another, so the last of each kind is enough to keep.
    const placed = new Map<string, { identity: string; plan: Map<string, Content[]> }>();
    for (const scenario of scenarios) {
      const loaded = await this.load(scenario, seedIndex);
      const radio = { ...loaded.settings.radio, driver: undefined };
      const seeded = {
        ...loaded.settings,
        radio,
        testbed: undefined,
        seed: seedAt(loaded.settings, seedIndex),
      };
      const world = createWorld(seeded, loaded.inputs);
      const planners = new Map<string, InlinePlanner>();
      const sharedPlan = async (settings: Settings): Promise<Map<string, Content[]>> => {
        const placement = settings.placement.policy;
        const muting = JSON.stringify(mutingOf(settings.delivery.policy) ?? null);
        const [kind, identity] = [`${placement} ${muting}`, placementIdentity(settings)];
        if (placed.get(kind)?.identity !== identity) {
          let planner = planners.get(muting);
          if (!planner) {
            planners.set(muting, (planner = new InlinePlanner({ ...loaded, settings, world }, '')));
            await planner.open();
          }
          placed.set(kind, { identity, plan: (await planner.plan(placement)).cells });
        }
        return placed.get(kind)!.plan;
      };
      for (const [index, policy] of policies.entries()) {
        const { placement = seeded.placement.policy, delivery = seeded.delivery.policy } = policy;
        const own = controllersOf(policy, seeded);
        const settings = {
          ...seeded,
          placement: { ...seeded.placement, policy: placement, controller: own.placement },
          delivery: { ...seeded.delivery, policy: delivery, controller: own.delivery },
        };
        const plan = own.placement ? undefined : await sharedPlan(settings);
        const result = policy.own
          ? await runOwnTrial(policy.name, { ...loaded, settings }, world, plan, slots, warmUpSlots)
          : await runTrial({ ...loaded, settings }, world, plan!, slots, undefined, {
              warmUpSlots,
            });
        report({ scenario, policy: index, seedIndex, ...result });
      }
    }
  }
}
