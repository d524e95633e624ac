import type { ControllerProblem } from '../../../lib/controller/types.js';
import { InputError, RunError } from '../../../lib/errors.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { hash32 } from '../../../lib/numeric/random.js';
import type { Content } from '../../../lib/protocol/messages.js';
import { logSpentWarnings } from '../../../lib/inputs/log-spent.js';
import { loadScenario, type Scenario } from '../../../lib/scenario/load.js';
import type { ScenarioInput } from '../../../lib/scenario/schema/settings.js';
import { refuseTestbedIn } from '../../../lib/scenario/schema/testbed.js';
import type { Placer } from '../../provider/planning/placer.js';
import { InlinePlanner } from '../../provider/planning/planner.js';
import { checkKeys, checkWhole } from '../network-input.js';
import { withOwnController } from '../own-controller.js';
import { Episode } from './episode.js';
import type { Environment, EnvironmentOptions, StepResult } from './types.js';
import { warningPlacer } from './warning-placer.js';

const DEFAULT_SLOTS = 100;
const LAST_SEED = 2 ** 32 - 1;

/** Scrambled, since environments that run side by side are usually seeded S, S + 1 and so on. */
const seedAfter = (seed: number): number => hash32(seed, 0);

/** The environment: episodes on one network, which all start from its first plan. */
export class Episodes implements Omit<Environment, typeof Symbol.asyncDispose> {
  private episode?: Episode;
  private nextSeed: number;
  private queue: Promise<unknown> = Promise.resolve();
  private disposed = false;

  private constructor(
    private readonly scenario: Scenario,
    private readonly firstPlan: Map<string, Content[]>,
    private readonly placer: Placer,
    private readonly slots: number,
  ) {
    this.nextSeed = scenario.settings.seed;
  }

  static async create(options: EnvironmentOptions, log: (line: string) => void): Promise<Episodes> {
    checkKeys('createEnvironment', '{ scenario: "scenario.yaml" }', options, [
      'scenario',
      'seed',
      'slots',
      'log',
    ]);
    const { seed, slots = DEFAULT_SLOTS } = options;
    checkWhole('slots', slots, 1);
    const scenario = withOwnController(
      await loadScenario(options.scenario as string | ScenarioInput, { seed }),
    );
    const { settings, inputs, warnings } = scenario;
    refuseTestbedIn('An environment', settings);
    if (settings.radio.driver)
      throw new InputError('radio.driver: an environment cannot reset a radio driver. Remove it.');
    for (const warning of [...warnings, ...logSpentWarnings(scenario, slots)]) log(`Warning: ${warning}`);
    const world = createWorld(settings, inputs);
    const placer = warningPlacer(settings, log);
    try {
      const planner = new InlinePlanner({ settings, inputs, world }, '', undefined, placer);
      await planner.open();
      return new Episodes(scenario, (await planner.plan(settings.placement.policy)).cells, placer, slots);
    } catch (error) {
      await placer.close();
      throw error;
    }
  }

  reset(options: { seed?: number } = {}): ReturnType<Environment['reset']> {
    return this.inTurn(async () => {
      checkKeys('reset', '{ seed: 1 }', options, ['seed']);
      const seed = options.seed ?? this.nextSeed;
      checkWhole('seed', seed, 0, LAST_SEED);
      const { firstPlan, placer, slots } = this;
      const settings = { ...this.scenario.settings, episodeSeed: seed };
      const world = createWorld(settings, this.scenario.inputs);
      const episode = new Episode({
        scenario: { ...this.scenario, settings },
        world,
        firstPlan,
        placer,
        slots,
      });
      await episode.start();
      [this.episode, this.nextSeed] = [episode, seedAfter(seed)];
      return { observation: episode.observation, info: { seed } };
    });
  }

  observe(): Promise<ControllerProblem> {
    return this.inTurn(async () => this.current('observe').observation);
  }

  step(action?: unknown): Promise<StepResult> {
    return this.inTurn(async () => {
      const episode = this.current('step');
      if (episode.over) throw new InputError('step: the episode is over. Call reset.');
      // One that fails cannot go on.
      this.episode = undefined;
      const result = await episode.step(action);
      this.episode = episode;
      return result;
    });
  }

  /** What no episode changes, from which a learner can size its spaces. */
  describe(): { cells: string[]; users: string[]; zones: readonly string[]; linksPerUser: number } {
    const { settings, inputs, cellIds } = this.scenario;
    const world = createWorld(settings, inputs);
    return {
      cells: cellIds,
      users: Array.from({ length: world.userCount }, (_, user) => world.userId(user)),
      zones: world.zones,
      linksPerUser: Math.min(settings.radio.linksPerUser, cellIds.length),
    };
  }

  async dispose(): Promise<void> {
    this.disposed = true;
    await this.placer.close();
  }

  private current(call: string): Episode {
    if (!this.episode) throw new InputError(`${call}: there is no episode. Call reset first.`);
    return this.episode;
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.queue.then(() => {
      if (this.disposed) throw new RunError('the environment has been disposed of.');
      return work();
    });
    this.queue = done.catch(() => {});
    return done;
  }
}
