import { randomUUID } from 'node:crypto';
import { InputError, Refusal } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import { Directory } from '../../lib/figures/observer/directory.js';
import type { CountedSlot } from '../../lib/figures/counts.js';
import { classMembers, populationIn } from '../../lib/figures/population.js';
import { Observer } from '../../lib/figures/observer/observer.js';
import type { SlotRecord, UserRequest } from '../../lib/figures/record.js';
import { WaitingClients } from '../../lib/testbed/waiting-clients.js';
import { CommandClient } from '../../lib/protocol/commands.js';
import { faultReasons } from '../../lib/protocol/health.js';
import type { wire } from '../../lib/protocol/messages.js';
import { plansWithin } from '../scheduler/lockstep-pace.js';
import { channelsIn, positionsIn, RecordingWriter, type RecordedPlan } from '../../lib/recording/index.js';
import { watchDenials } from '../../lib/runtime/bus/denials.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { Listeners } from '../../lib/runtime/listeners.js';
import { createLog } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/protocol/service.js';
import { logSpentSlot, logSpentWarnings } from '../../lib/inputs/log-spent.js';
import type { Scenario } from '../../lib/scenario/load.js';
import { acceptsNewCells, refuseTestbedIn } from '../../lib/scenario/schema/testbed.js';
import type { Store } from '../../lib/runtime/store/store.js';
import { createWorld } from '../../lib/model/world/index.js';
import type { World } from '../../lib/model/world/types.js';
import { ControllerHost } from './controller-host.js';
import type { Deployment, Launch, LaunchOptions } from './deployment.js';
import { ExternalAgents } from './external-agents.js';
import { OtherNetwork } from './other-network.js';
import { Scorecard } from '../../lib/figures/expect/scorecard.js';
import type { Mode, RunResult } from '../../lib/figures/types.js';

export interface RunOptions extends LaunchOptions {
  mode: Mode;
  /** Slot records also carry reports and grants. */
  detail?: boolean;
  /** Its caller says how many slots to run, a few at a time. */
  stepped?: boolean;
  /** A file to record to. */
  record?: string;
  /** Awaited before any service starts, for whoever must not miss the first slot. */
  prepare?(run: Run): Promise<void>;
}

interface RunLaunch extends Launch, RunOptions {
  recorder?: RecordingWriter;
  finish(): void;
}

const inLockstep = ({ mode, lockstep }: RunOptions): boolean => mode === 'embedded' || lockstep !== undefined;

async function deploy(mode: Mode, launch: Launch): Promise<Deployment> {
  if (mode === 'embedded') return new (await import('./embedded.js')).EmbeddedDeployment(launch);
  if (mode === 'containers') return (await import('./containers.js')).ContainerDeployment.create(launch);
  return (await import('./processes.js')).ProcessDeployment.create(launch);
}

/** Whether the scenario's controller answers over NATS. */
export function needsNats({ settings: { delivery } }: Scenario): boolean {
  return Boolean(delivery.controller?.command ?? delivery.controller?.external);
}

/** `radio.driver` serves every cell, from one agent process and in lockstep. */
function forOneDriver({ cellIds }: Scenario, options: RunOptions): RunOptions {
  const { mode, slots, agentsPerProcess = cellIds.length } = options;
  if (mode === 'containers')
    throw new InputError('a scenario with radio.driver cannot run in containers mode. Use processes.');
  if (agentsPerProcess < cellIds.length)
    throw new InputError(
      'radio.driver serves all cells from one agent process. Leave out the number of agents per process.',
    );
  const lockstep = options.lockstep ?? { paced: slots === undefined, paused: false };
  return { ...options, agentsPerProcess, lockstep };
}

/** A whole network, with an observer on it that keeps its figures. */
export class Run {
  readonly slots = new Listeners<[SlotRecord, CountedSlot]>();
  /** Called once the network's name is known to be ours, before any service starts. */
  readonly starting = new Listeners();
  readonly context: Context;
  readonly world: World;
  readonly observer: Observer;
  readonly directory: Directory;
  readonly commands: CommandClient;
  readonly scorecard: Scorecard;
  readonly externalAgents?: ExternalAgents;
  private readonly waiting: WaitingClients;
  private readonly stores: Promise<Store>[] = [];
  private readonly otherNetwork: OtherNetwork;
  private controllerHost?: ControllerHost;
  /** Those after the last that was heard. */
  private unheardSlots = 0;
  private failed = false;
  private cancelStart?: () => void;
  private cancelEnd?: () => void;
  private stopWatching?: () => void;
  private closing?: Promise<void>;

  private constructor(
    private readonly launch: RunLaunch,
    readonly deployment: Deployment,
    /** Resolves after the last slot, and rejects if the run cannot go on. */
    readonly ended: Promise<void>,
  ) {
    const { scenario, world, network, run, log, fail, mode, slots: endSlot = Infinity } = launch;
    const { settings } = scenario;
    const context = { network, instance: run, bus: deployment.bus, clock: wallClock, log, fail };
    const detail = launch.detail || launch.recorder !== undefined;
    [this.context, this.world] = [context, world];
    this.scorecard = new Scorecard(
      settings,
      { mode, cells: world.cells.length, users: world.userCount },
      {
        lockstep: inLockstep(launch),
        askedSlots: launch.slots,
        logSpentSlot: logSpentSlot(scenario),
        openEnded: launch.slots === undefined && !launch.stepped,
      },
      populationIn(settings, world),
    );
    ended.catch(() => (this.failed = true));
    this.waiting = new WaitingClients(context, settings.slotMs);
    const waiting = (): UserRequest[] => this.waiting.requests();
    this.observer = new Observer(context, {
      world,
      detail,
      endSlot,
      waiting,
      newCells: acceptsNewCells(settings),
    });
    this.directory = new Directory(context);
    this.commands = new CommandClient(context);
    this.otherNetwork = new OtherNetwork(context, world, run, launch.externalAgents);
    if (launch.externalAgents?.length)
      this.externalAgents = new ExternalAgents(launch, this.directory, deployment.urls!.nats);
    this.observer.slots.add((record) => this.onSlot(record));
    this.directory.changes.add((presence) => this.failIfRefused(presence));
    this.directory.changes.add(({ state }) => state === 'finished' && this.onFinished());
  }

  static async start(scenario: Scenario, asked: RunOptions): Promise<Run> {
    const { settings, inputs } = scenario;
    const options = settings.radio.driver ? forOneDriver(scenario, asked) : asked;
    const { mode, record } = options;
    if (inLockstep(options)) refuseTestbedIn(mode === 'embedded' ? 'An embedded run' : 'Lockstep', settings);
    if (mode === 'embedded' && needsNats(scenario) && !options.decide)
      throw new InputError(
        'delivery.controller: a controller in another process needs NATS, and an embedded network has none. Run it as processes, or use a module or stdio.',
      );
    const world = createWorld(settings, inputs);
    const log = createLog(options.logLevel, options.writeLog);
    let finish!: () => void;
    let fail!: (error: Error) => void;
    const ended = new Promise<void>((resolve, reject) => ([finish, fail] = [resolve, reject]));
    // Nobody need be waiting when it fails.
    ended.catch(() => {});
    const header = {
      settings,
      cells: world.cells,
      users: world.userCount,
      classMembers: classMembers(settings, world),
      mode,
      lockstep: inLockstep(options),
      startedUnixMs: Date.now(),
      logSpentSlot: logSpentSlot(scenario),
    };
    const recorder = record === undefined ? undefined : new RecordingWriter(record, header);
    const launch = { ...options, scenario, world, run: randomUUID(), log, fail, finish, recorder };
    let run: Run | undefined;
    try {
      run = new Run(launch, await deploy(mode, launch), ended);
      // An observer that is denied a subject would count less than happened.
      if (mode !== 'embedded') run.stopWatching = watchDenials(run.context.bus, wallClock, fail);
      await options.prepare?.(run);
      run.startOnceConnected();
      return run;
    } catch (error) {
      await run?.close();
      recorder?.close();
      throw error;
    }
  }

  /** Calls back with each warning of the request log's end, when the run gets there. */
  onLogSpent(warn: (text: string) => void): void {
    let said = 0;
    this.slots.add(({ slot }) => {
      const warnings = logSpentWarnings(this.launch.scenario, slot + 1);
      while (said < warnings.length) warn(warnings[said++]);
    });
  }

  /** A connection that closes with the run. */
  openStore(): Promise<Store> {
    this.stores.push(this.deployment.openStore());
    return this.stores.at(-1)!;
  }

  result(): RunResult {
    return this.scorecard.result();
  }

  /** Counts every slot before this one, with what has been heard of it. */
  settleBefore(slot: number): void {
    this.observer.closeBefore(slot);
    const unheard = Math.max(0, slot - this.scorecard.slots);
    this.scorecard.skip(unheard);
    this.unheardSlots += unheard;
  }

  close(): Promise<void> {
    return (this.closing ??= this.closeParts());
  }

  /** Not before the observer can hear, or it would miss the first slots. */
  private startOnceConnected(): void {
    const { context, deployment, launch } = this;
    const start = async (): Promise<void> => {
      this.cancelStart!();
      if (launch.mode === 'processes' && (launch.natsUrl || launch.redisUrl)) {
        const store = launch.redisUrl ? await this.openStore() : undefined;
        if (!(await this.otherNetwork.isAbsent(!!launch.natsUrl, store))) return;
      }
      if (this.closing) return;
      this.observer.start();
      if (launch.scenario.settings.testbed) this.waiting.start();
      this.directory.start();
      this.starting.call();
      if (needsNats(launch.scenario) && !launch.decide) {
        this.controllerHost = new ControllerHost(launch, context, deployment.urls!.nats);
        this.controllerHost.start();
      }
      await deployment.startServices();
    };
    const begin = (): void => void start().catch(context.fail);
    this.cancelStart = context.bus.connected ? wallClock.after(0, begin) : context.bus.onConnect(begin);
  }

  private get plan(): RecordedPlan | undefined {
    const plan = this.directory.live('provider').find((provider) => provider.plan)?.plan;
    return plan ? { version: plan.version, policy: plan.policy, slot: plan.slot } : undefined;
  }

  private onSlot(record: SlotRecord): void {
    const { recorder, scenario, slots = Infinity, fail, finish } = this.launch;
    this.externalAgents?.begun();
    try {
      recorder?.add(
        { ...record, plan: this.plan },
        positionsIn(this.world, record),
        channelsIn(scenario.settings, this.world, record),
      );
    } catch (error) {
      fail(error as Error);
    }
    // `settleBefore` has counted some of the skipped slots already.
    const skippedSlots = record.skippedSlots - this.unheardSlots;
    this.unheardSlots = 0;
    this.slots.call(record, this.scorecard.add({ ...record, skippedSlots }));
    if (record.slot + 1 >= slots) finish();
  }

  /** A daemon outwaits a refusal. A run that it keeps from starting, or from repeating exactly, ends. */
  private failIfRefused(presence: wire.Presence): void {
    if (presence.faults.length === 0) return;
    const { scenario, slots, fail } = this.launch;
    const lockstep = inLockstep(this.launch);
    const learns = lockstep && plansWithin(scenario.settings.placement, slots);
    const fatal = faultReasons([presence]).find(
      ({ kind, refused }) =>
        refused && (kind === 'history' ? learns : lockstep || this.scorecard.slots === 0),
    );
    if (fatal) fail(new Refusal(fatal.text));
  }

  /** The last slots may never be whole, if a part died in them. */
  private onFinished(): void {
    const { slots, finish } = this.launch;
    const finished = this.directory.live('scheduler').filter(({ state }) => state === 'finished');
    if (slots === undefined || new Set(finished.map(({ name }) => name)).size < this.world.zones.length)
      return;
    const end = (): void => {
      this.settleBefore(slots);
      finish();
    };
    if (!this.world.hasFiniteTraffic) return end();
    // The last slot's experience comes after the schedulers are done.
    this.cancelEnd ??= wallClock.after(TIMING.presenceTimeoutMs, end);
  }

  private async closeParts(): Promise<void> {
    this.cancelStart?.();
    this.cancelEnd?.();
    this.stopWatching?.();
    for (const part of [this.otherNetwork, this.observer, this.waiting, this.directory, this.commands])
      part.close();
    const { recorder, stepped, slots } = this.launch;
    const end = { skippedSlots: this.unheardSlots, askedSlots: stepped ? this.scorecard.slots : slots };
    try {
      // With no end, the recording of a run that failed fails too.
      recorder?.close(this.failed ? undefined : end);
    } finally {
      await Promise.allSettled(this.stores.map(async (store) => (await store).close()));
      await Promise.all([
        this.controllerHost?.close(),
        this.externalAgents?.close(),
        this.deployment.close(),
      ]);
    }
  }
}
