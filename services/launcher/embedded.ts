import { Controller } from '../../lib/controller/controller.js';
import { FunctionTransport } from '../../lib/controller/function-transport.js';
import { createWorld } from '../../lib/model/world/index.js';
import { hasFiniteTraffic } from '../../lib/model/traffic.js';
import type { World } from '../../lib/model/world/types.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import { MemoryBroker } from '../../lib/runtime/bus/memory-bus.js';
import { wallClock, type Clock } from '../../lib/runtime/clock.js';
import { MemoryDatabase } from '../../lib/runtime/store/memory-store.js';
import type { Store } from '../../lib/runtime/store/store.js';
import { Agent } from '../agent/agent.js';
import { DrivenRadios } from '../agent/driver/driven-radios.js';
import { emulatedRadios, type Radio } from '../agent/radio.js';
import type { Planner } from '../provider/planning/planner.js';
import { ThreadPlanner } from '../provider/planning/thread-planner.js';
import { Provider } from '../provider/provider.js';
import { Scheduler, type SchedulerOptions } from '../scheduler/scheduler.js';
import { TrafficService } from '../traffic/traffic-service.js';
import type { Deployment, Launch } from './deployment.js';

/** What a sweep replaces, so that its many short runs never wait and share what they can. */
interface Host {
  clock: Clock;
  broker: MemoryBroker;
  byReference?: boolean;
  planner?: Planner;
  /** One for all services, which is safe as long as no event is injected. */
  world?: World;
  scheduler?: Partial<SchedulerOptions>;
}

/** Every service in this process, on an in-memory bus and store, and always in lockstep. */
export class EmbeddedDeployment implements Deployment {
  readonly mode = 'embedded';
  readonly bus: Deployment['bus'];
  private readonly database: MemoryDatabase;
  private readonly services: Service[] = [];

  constructor(
    private readonly launch: Pick<
      Launch,
      'scenario' | 'network' | 'run' | 'slots' | 'lockstep' | 'decide' | 'planner' | 'log' | 'fail'
    >,
    private readonly host: Host = { clock: wallClock, broker: new MemoryBroker() },
  ) {
    this.bus = host.broker.connect();
    this.database = new MemoryDatabase(host.clock);
  }

  async openStore(): Promise<Store> {
    return this.database.connect();
  }

  async startServices(): Promise<void> {
    const { services, database, host } = this;
    const { scenario, network, run, slots, decide, log, fail } = this.launch;
    const { settings, inputs } = scenario;
    const { clock, broker, byReference } = host;
    const planner =
      host.planner ??
      this.launch.planner?.(run) ??
      new ThreadPlanner(settings, run, { log: log.child({ service: 'provider' }), fail });
    const lockstep = this.launch.lockstep ?? { paced: slots === undefined, paused: false };
    const context = (service: string): Context => {
      const instance = `${run}-${services.length}`;
      return {
        network,
        instance,
        bus: broker.connect(),
        clock,
        byReference,
        log: log.child({ service }),
        fail,
      };
    };
    const ownWorld = (): World => host.world ?? createWorld(settings, inputs);
    const world = ownWorld();
    const providing = { settings, world, planner, run, lockstep: true };
    services.push(new Provider(context('provider'), database.connect(), providing));
    const controller =
      decide &&
      ((): Controller =>
        new Controller(
          clock,
          settings.delivery.controller!,
          (events) => new FunctionTransport(decide, events),
        ));
    for (const zone of world.zones) {
      const options = {
        settings,
        world: ownWorld(),
        zone,
        run,
        slots,
        lockstep,
        controller,
        ...host.scheduler,
      };
      services.push(new Scheduler(context('scheduler'), database.connect(), options));
    }
    if (hasFiniteTraffic(settings)) {
      const options = { settings, world: ownWorld(), run, lockstep: true, embedded: true };
      services.push(new TrafficService(context('traffic'), database.connect(), options));
    }
    const agentsOn = (radioOf: (cell: number) => Radio): Service[] =>
      world.cells.map((cell, index) => {
        const options = { settings, cell, radio: radioOf(index), contentBytes: world.contentBytes, world };
        services.push(new Agent(context(cell.id), { ...options, lockstep: true }));
        return services.at(-1)!;
      });
    const startAgents = (radioOf: (cell: number) => Radio): void =>
      agentsOn(radioOf).forEach((agent) => agent.start());
    if (settings.radio.driver)
      services.push(new DrivenRadios({ clock, log, fail }, settings, world, startAgents));
    else agentsOn(emulatedRadios(world));
    for (const service of services) service.start();
  }

  async close(): Promise<void> {
    await Promise.all(this.services.splice(0).map((service) => service.close()));
  }
}
