import type { Decide } from '../../lib/controller/function-transport.js';
import type { ZoneController } from '../../lib/controller/index.js';
import { RunError } from '../../lib/errors.js';
import { countSlot, type CountedSlot } from '../../lib/figures/counts.js';
import { Observer } from '../../lib/figures/observer/observer.js';
import { populationIn, type Population } from '../../lib/figures/population.js';
import { UserTracker } from '../../lib/figures/user-tracker.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { TIMING } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { usesGains } from '../../lib/placement/index.js';
import type { Content } from '../../lib/protocol/messages.js';
import { MemoryBroker } from '../../lib/runtime/bus/memory-bus.js';
import { Listeners } from '../../lib/runtime/listeners.js';
import { silentLog } from '../../lib/runtime/log.js';
import { VirtualClock } from '../../lib/runtime/virtual-clock.js';
import type { Scenario } from '../../lib/scenario/load.js';
import { InlinePlanner, type Planner } from '../provider/planning/planner.js';
import type { Placer, Task } from '../provider/planning/placer.js';
import { plansWithin } from '../scheduler/lockstep-pace.js';
import { EmbeddedDeployment } from './embedded.js';

export interface VirtualRunOptions {
  scenario: Scenario;
  world: World;
  /** What the night before the run placed, which runs often share. */
  firstPlan: Map<string, Content[]>;
  slots: number;
  /** Stands in for the scenario's delivery controller. */
  decide?: Decide;
  /** Starts a zone's delivery controller, which runs in real time. Its owner closes it. */
  controller?(): ZoneController;
  /** Makes the later plans, in real time. Its owner closes it. */
  placer?: Placer;
  /** Also finds the bound where the policy does not need it. */
  bound?: boolean;
}

/** Messages take some time, so that the provider's timers run and it reads the history as it grows. */
const HOP_MS = 10;

/** For a run that ends before the next placement, and so has nothing to learn. */
function fixedPlanner(plan: Map<string, Content[]>): Planner {
  const nothing = async (): ReturnType<Planner['observe']> => ({ requests: 0, dropped: [] });
  const save: Planner['save'] = async () => ({ model: new Uint8Array(), marks: [] });
  return {
    open: nothing,
    observe: nothing,
    save,
    plan: async () => ({ cells: plan }),
    close: async () => {},
  };
}

/**
 * The services of `up --embedded`, on a clock that skips every wait. Nothing runs while that clock stands
 * still, so they need no closing.
 */
export class VirtualRun {
  readonly slots = new Listeners<[SlotRecord, CountedSlot]>();
  /** The first slot that has not ended. */
  slot = 0;
  readonly clock = new VirtualClock();
  readonly population: Population;
  private heardMs = 0;
  private failure?: Error;

  constructor(private readonly options: VirtualRunOptions) {
    this.population = populationIn(options.scenario.settings, options.world);
  }

  async start(): Promise<void> {
    const { clock } = this;
    const { scenario, world, firstPlan, slots, decide, controller, placer, bound } = this.options;
    const { placement } = scenario.settings;
    const learns = plansWithin(placement, slots);
    const broker = new MemoryBroker((deliver) => clock.after(HOP_MS, deliver));
    const awaited = placer && { ...placer, place: (task: Task) => clock.standStillFor(placer.place(task)) };
    const planner = learns
      ? new InlinePlanner({ ...scenario, world }, 'virtual', firstPlan, awaited)
      : fixedPlanner(firstPlan);
    const shared = { network: 'virtual', log: silentLog, fail: (error: Error) => (this.failure ??= error) };
    const scheduler = {
      bound: bound ?? false,
      prices: bound || usesGains(placement.policy),
      history: learns,
      ...(controller && { controller: () => this.awaited(controller()) }),
    };
    const host = { clock, broker, byReference: true, planner, world, scheduler };
    const network = new EmbeddedDeployment({ ...shared, scenario, run: 'virtual', slots, decide }, host);

    const context = { ...shared, instance: 'observer', bus: network.bus, clock };
    const observer = new Observer(context, { world, endSlot: slots });
    const tracker = new UserTracker(this.population);
    observer.slots.add((record) => {
      [this.slot, this.heardMs] = [record.slot + 1, clock.nowMs()];
      // The messenger would only log what a handler throws, and this run's log is silent.
      try {
        this.slots.call(record, countSlot(record, tracker));
      } catch (error) {
        shared.fail(error as Error);
      }
    });
    observer.start();
    await network.startServices();
  }

  /** Its first answer waits for it to start, so the scheduler need not. */
  private awaited(controller: ZoneController): ZoneController {
    return {
      state: 'idle',
      ask: (problem) => this.clock.standStillFor(controller.ask(problem)),
      close: () => controller.close(),
    };
  }

  /** Runs to the last slot's end, or until `stop` holds. */
  async run(stop = (): boolean => false): Promise<void> {
    while (this.slot < this.options.slots && !stop()) {
      await this.clock.advance(HOP_MS);
      if (this.clock.nowMs() - this.heardMs > TIMING.lockstepTimeoutMs)
        this.failure ??= new RunError(`the network stalled in slot ${this.slot}.`);
      if (this.failure) throw this.failure;
    }
  }
}
