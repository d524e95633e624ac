import { randomUUID } from 'node:crypto';
import type { Reply } from '../../lib/controller/controller.js';
import { policyFault } from '../../lib/controller/policy.js';
import type { ControllerProblem } from '../../lib/controller/types.js';
import { InputError, Refusal, RunError } from '../../lib/errors.js';
import { Totals } from '../../lib/figures/totals.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { PLACEMENT_POLICIES, type PlacementPolicy } from '../../lib/placement/index.js';
import { rejectionIn, type Action, type Role } from '../../lib/protocol/commands.js';
import { historyWarnings } from '../../lib/protocol/health.js';
import type { wire } from '../../lib/protocol/messages.js';
import { wallClock, within } from '../../lib/runtime/clock.js';
import { Conditions } from '../../lib/runtime/conditions.js';
import { listed } from '../../lib/runtime/text/phrases.js';
import { loadScenario, type Scenario } from '../../lib/scenario/load.js';
import type { ScenarioInput } from '../../lib/scenario/schema/settings.js';
import { CacheState } from '../../lib/protocol/state/cache-state.js';
import type { Store } from '../../lib/runtime/store/store.js';
import { checkExternalAgents } from './external-agents.js';
import { checkedEvent, checkOptions, checkWhole } from './network-input.js';
import { withOwnController } from './own-controller.js';
import { Run } from './run.js';
import { slotState } from '../../lib/figures/slot-state.js';
import type { CachePlan, Network, NetworkEvent, NetworkOptions } from './types.js';
import type { ControllerFault, Figures, RunResult, SlotState } from '../../lib/figures/types.js';

/** Slots and placements take as long as they take. What ends a wait is the run's failure. */
const UNBOUNDED_MS = 2 ** 31 - 1;
/** For servers to connect, and for a slot's last messages to reach the observer. */
const BUS_WAIT_MS = 30_000;

/** What the program that starts a network does for it. */
export interface Caller {
  log(line: string): void;
  decide?(problem: ControllerProblem, options: Record<string, unknown>): Promise<Reply>;
}

/** The library's network: a paused run in lockstep, moved on by commands. */
export class SteppedNetwork implements Omit<Network, 'state' | typeof Symbol.asyncDispose> {
  private last?: SlotRecord;
  private queue: Promise<unknown> = Promise.resolve();
  private store?: Promise<Store>;
  private disposal?: Promise<void>;
  private failure?: Error;
  private readonly waiters = new Set<(error: Error) => void>();
  private readonly conditions = new Conditions(wallClock);

  private constructor(
    private readonly run: Run,
    private readonly scenario: Scenario,
  ) {
    run.slots.add((record) => {
      this.last = record;
      this.conditions.check();
    });
    run.directory.changes.add(() => this.conditions.check());
    run.ended.catch((error: Error) => this.fail(error));
  }

  static async start(options: NetworkOptions, { log, decide }: Caller): Promise<SteppedNetwork> {
    checkOptions(options);
    const {
      mode = 'embedded',
      network = randomUUID(),
      natsUrl,
      redisUrl,
      agentsPerProcess,
      externalAgents = [],
      record,
    } = options;
    if (decide && mode !== 'embedded')
      throw new InputError(
        `controller: a function needs mode "embedded". For ${mode}, name a module in the scenario.`,
      );
    const overrides = { ...options.set, seed: options.seed ?? options.set?.seed };
    const loaded = await loadScenario(options.scenario as string | ScenarioInput, overrides);
    checkExternalAgents('externalAgents', externalAgents, loaded);
    const { timeoutMs, options: own = {} } = loaded.settings.delivery.controller ?? {};
    const scenario = decide ? withOwnController(loaded, timeoutMs) : loaded;
    for (const warning of scenario.warnings) log(`Warning: ${warning}`);
    const run = await Run.start(scenario, {
      ...{ mode, network, natsUrl, redisUrl, agentsPerProcess, externalAgents, record },
      lockstep: { paced: false, paused: true },
      stepped: true,
      detail: true,
      decide: decide && ((problem) => decide(problem, own)),
      logLevel: 'warn',
      writeLog: (line) => log(line.trimEnd()),
    });
    run.onLogSpent((warning) => log(`Warning: ${warning}`));
    const started = new SteppedNetwork(run, scenario);
    try {
      await started.inTurn(() => started.untilConnected());
      const ready = started.inTurn(() => started.untilPaused());
      // The caller has yet to start its agents, so it is the next call that waits for them.
      if (externalAgents.length === 0) await ready;
      return started;
    } catch (error) {
      await started.dispose();
      throw error;
    }
  }

  get slot(): number {
    return this.run.observer.nextSlot!;
  }

  async step(slots = 1): Promise<Figures> {
    checkWhole('step', slots, 1);
    return this.inTurn(async () => {
      const totals = new Totals(this.run.scorecard.population);
      const from = this.slot;
      const cancel = this.run.slots.add((_record, { counts, groups }) => totals.add(counts, groups));
      const { slot } = await this.send('scheduler', { step: slots }).catch((error: unknown) => {
        cancel();
        throw error;
      });
      await within(
        wallClock,
        BUS_WAIT_MS,
        this.conditions.until(() => this.slot >= slot || !!this.failure),
      );
      this.run.settleBefore(slot);
      cancel();
      totals.skip(slot - from - totals.counts.slots, this.run.scorecard.requests);
      return totals.figures();
    });
  }

  async inject(event: NetworkEvent): Promise<void> {
    const inject = checkedEvent(event, this.scenario.cellIds);
    await this.inTurn(() => this.send('scheduler', { inject }));
  }

  async setPolicy(deliveryPolicy: string): Promise<void> {
    const fault = policyFault(deliveryPolicy, this.scenario.settings.delivery);
    if (fault) throw new InputError(`setPolicy: ${fault}.`);
    await this.inTurn(() => this.send('scheduler', { deliveryPolicy }));
  }

  async replan(policy?: PlacementPolicy): Promise<CachePlan> {
    if (policy !== undefined && !PLACEMENT_POLICIES.includes(policy))
      throw new InputError(
        `replan: ${JSON.stringify(policy)} is no placement policy; use ${PLACEMENT_POLICIES.join(', ')}.`,
      );
    return this.inTurn(async () => {
      const warnings = historyWarnings(this.run.directory.live());
      if (warnings.length > 0) throw new Refusal(`replan: ${warnings.join(' ')}`);
      const reply = await this.send('provider', { replan: policy ?? '' });
      if (reply.pendingCells.length > 0)
        throw new RunError(
          `replan: ${rejectionIn(reply) ?? `the plan was not acknowledged by ${listed(reply.pendingCells)}.`}`,
        );
      return this.readPlan();
    });
  }

  plan(): Promise<CachePlan> {
    return this.inTurn(() => this.readPlan());
  }

  async agentVariables(cell: string): Promise<Record<string, string>> {
    const access = this.run.externalAgents?.access.get(cell);
    if (!access)
      throw new InputError(`agentVariables: ${JSON.stringify(cell)} is not one of externalAgents.`);
    return access.variables;
  }

  lastState(): SlotState | undefined {
    return this.last && slotState(this.last, this.run.world.cells);
  }

  result(): RunResult {
    return this.run.result();
  }

  dispose(): Promise<void> {
    this.fail(new RunError('the network has been disposed of.'));
    return (this.disposal ??= this.run.close());
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const reject of this.waiters) reject(this.failure);
    this.conditions.check();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.queue.then(
      () =>
        new Promise<T>((resolve, reject) => {
          if (this.failure) return reject(this.failure);
          this.waiters.add(reject);
          void work()
            .then(resolve, reject)
            .finally(() => this.waiters.delete(reject));
        }),
    );
    this.queue = done.catch(() => {});
    return done;
  }

  private send(role: Role, action: Action): Promise<wire.Reply> {
    return this.run.commands.send(role, action, UNBOUNDED_MS);
  }

  private async untilConnected(): Promise<void> {
    const { context } = this.run;
    this.store = this.run.openStore();
    const store = await this.store;
    const connected = (): boolean => context.bus.connected && store.connections > 0;
    await within(
      wallClock,
      BUS_WAIT_MS,
      this.conditions.until(() => connected() || !!this.failure),
    );
    if (!connected())
      throw new RunError(
        `cannot reach ${context.bus.connected ? 'Redis. Check redisUrl' : 'NATS. Check natsUrl'}.`,
      );
  }

  /** Every zone must stand at slot 0, or the one that is late would miss the first command. */
  private async untilPaused(): Promise<void> {
    const { directory, world } = this.run;
    await this.conditions.until(
      () =>
        directory.live('scheduler').filter(({ state }) => state === 'paused').length >= world.zones.length,
    );
  }

  private async readPlan(): Promise<CachePlan> {
    const desired = await new CacheState(await this.store!, this.run.context.network).readDesired();
    if (!desired) throw new RunError('the store holds no plan.');
    return {
      version: desired.plan.version,
      policy: desired.plan.policy as PlacementPolicy,
      ...(desired.plan.controllerFault && {
        controllerFault: desired.plan.controllerFault as ControllerFault,
      }),
      cells: this.scenario.cellIds.map((id) => ({
        id,
        contents: (desired.cells.get(id) ?? []).map((content) => content.id),
      })),
    };
  }
}
