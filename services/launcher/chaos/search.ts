// Tries seeded events against a scenario, and shrinks the first failure.
import { availableParallelism } from 'node:os';
import type { ControllerProblem } from '../../../lib/controller/types.js';
import { InputError, messageOf, RunError } from '../../../lib/errors.js';
import { incomplete } from '../../../lib/figures/expect/scorecard.js';
import { CHAOS_DEFAULTS } from '../../../lib/limits.js';
import type { WorldEvent } from '../../../lib/model/settings.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { counted, printable } from '../../../lib/runtime/text/phrases.js';
import { ThreadPool } from '../../../lib/runtime/thread-pool.js';
import { loadScenario, type LoadOptions, type Scenario } from '../../../lib/scenario/load.js';
import type { ScenarioInput } from '../../../lib/scenario/schema/settings.js';
import type { Caller } from '../network.js';
import type { ScenarioObject } from '../types.js';
import { FailureFile } from './failure-file.js';
import { firstFound } from './first-found.js';
import { shrink, type Case } from './shrink.js';
import { Storms, type StormTerms } from './storms.js';
import { checkOptions, refuseUnfit, termsOf } from './terms.js';
import { failureOf, type Failure } from './trial.js';
import type { ChaosFailure, ChaosOptions, ChaosResult } from './types.js';
import type { TrialCalls, Work } from './worker.js';

export class ChaosSearch {
  readonly seeds: number;
  private readonly terms: StormTerms;
  private readonly jobs: number;
  private readonly file?: FailureFile;
  private readonly pool: ThreadPool<TrialCalls>;
  private passedSeeds = 0;
  private stopped = false;

  private constructor(
    private readonly scenario: Scenario,
    options: ChaosOptions,
    private readonly caller: Caller,
  ) {
    const { seeds = CHAOS_DEFAULTS.seeds, jobs = availableParallelism(), out } = options;
    const { settings } = scenario;
    const decides = !!caller.decide;
    refuseUnfit(scenario, decides);
    this.seeds = seeds;
    this.terms = termsOf(scenario, options);
    // A function may remember earlier slots, so two runs must not take turns at it.
    this.jobs = decides ? 1 : jobs;
    if (out !== undefined) this.file = new FailureFile(out, options.scenario);
    const work: Work = { settings, slots: this.terms.slots, decides };
    const own = settings.delivery.controller?.options ?? {};
    const decide = (problem: ControllerProblem): unknown => caller.decide!(problem, own);
    this.pool = new ThreadPool(new URL('worker.js', import.meta.url), work, { decide });
  }

  static async create(options: ChaosOptions, caller: Caller, loading?: LoadOptions): Promise<ChaosSearch> {
    checkOptions(options);
    const source = options.scenario as string | ScenarioInput;
    const scenario = await loadScenario(source, { seed: options.seed }, loading);
    for (const warning of scenario.warnings) caller.log(`Warning: ${warning}`);
    return new ChaosSearch(scenario, options, caller);
  }

  /** Calls `onSeed` as each seed ends. */
  async run(onSeed?: () => void): Promise<ChaosResult> {
    const { slots, window } = this.terms;
    try {
      await this.checkUndisturbed();
      this.caller.log(
        `Trying ${counted(this.seeds, 'seed')} of ${counted(slots, 'slot')}, with events in slots ${window.from} to ${window.to}.`,
      );
      const found = await this.firstFailing(onSeed);
      if (!found) return { passed: true, seeds: this.seeds, slots, window };
      const failure = await this.shrunk(found.seed, found);
      const written = this.file?.write(failure, slots, !!this.caller.decide);
      return { passed: false, seeds: found.seed, slots, window, failure: { ...failure, ...written } };
    } finally {
      await this.pool.close();
    }
  }

  /** Stops `run`. If that has found a failure, it still gives the smallest so far. */
  async dispose(): Promise<void> {
    this.stopped = true;
    await this.pool.close();
  }

  /** A network that events bring down is a finding like any other. */
  private async trial(events: WorldEvent[], how: keyof TrialCalls = 'run'): Promise<Failure[]> {
    try {
      return await this.pool.use((thread) => thread[how](events));
    } catch (error) {
      if (this.stopped)
        throw new RunError(`it was stopped after ${this.passedSeeds} of ${counted(this.seeds, 'seed')}.`);
      if (error instanceof InputError) throw error;
      return [failureOf(incomplete(messageOf(error)))];
    }
  }

  private async checkUndisturbed(): Promise<void> {
    const failures = await this.trial(this.scenario.settings.events);
    if (failures.length === 0) return;
    const lead = `the scenario fails with no fault added, in ${counted(this.terms.slots, 'slot')}. Mend that first:`;
    const lines = failures.map(({ verdict }) => printable(`failed "${verdict.name}": ${verdict.message}`));
    throw new InputError([lead, ...lines].join('\n  '));
  }

  private firstFailing(onSeed?: () => void): Promise<(Case & { seed: number }) | undefined> {
    const { settings, inputs } = this.scenario;
    const storms = new Storms(settings, createWorld(settings, inputs), this.terms);
    return firstFound(this.seeds, this.jobs, async (index) => {
      const [own, added] = [settings.events, storms.eventsOf(index + 1)];
      const [failure] = await this.trial([...own, ...added]);
      onSeed?.();
      if (failure) return { seed: index + 1, own, added, failure };
      this.passedSeeds++;
      return undefined;
    });
  }

  private async shrunk(seed: number, first: Case): Promise<ChaosFailure> {
    const eventsOf = ({ own, added }: Case): WorldEvent[] =>
      [...own, ...added].sort((a, b) => a.slot - b.slot);
    const eventsBefore = eventsOf(first).length;
    const { log } = this.caller;
    log(
      `Seed ${seed} fails "${printable(first.failure.verdict.name)}". Shrinking its ${counted(eventsBefore, 'event')}.`,
    );
    let best = first;
    let repeats: boolean | undefined;
    const keep = (smaller: Case): void => {
      const { length } = eventsOf(smaller);
      if (length < eventsOf(best).length) log(`It still fails with ${counted(length, 'event')}.`);
      best = smaller;
    };
    try {
      await shrink(first, this.jobs, (events) => this.trial(events), keep);
      const again = await this.trial(eventsOf(best), 'runAfresh');
      repeats = again.some(({ kind }) => kind === best.failure.kind);
    } catch (error) {
      if (!this.stopped) throw error;
    }
    const { events, expect, ...rest } = { ...this.scenario.settings, events: eventsOf(best) };
    const scenario = { events, expect, ...rest } as ScenarioObject;
    return { seed, verdict: best.failure.verdict, events, eventsBefore, repeats, scenario };
  }
}
