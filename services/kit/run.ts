import { randomUUID } from 'node:crypto';
import { Directory } from '../../lib/observer/directory.js';
import { RunTotals, type RunFigures, type SlotFigures } from '../../lib/observer/figures.js';
import { Observer } from '../../lib/observer/observer.js';
import type { SlotRecord } from '../../lib/observer/record.js';
import { CommandClient } from '../../lib/protocol/commands.js';
import { positionsIn, RecordingWriter } from '../../lib/recording/index.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { Listeners } from '../../lib/runtime/listeners.js';
import { createLog } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/runtime/service.js';
import type { Scenario } from '../../lib/scenario/load.js';
import type { Settings } from '../../lib/scenario/schema.js';
import { acceptsNewCells } from '../../lib/scenario/testbed-schema.js';
import { createWorld } from '../../lib/world/index.js';
import type { World } from '../../lib/world/types.js';
import type { Deployment, Launch, LaunchOptions } from './deployment.js';

export interface RunOptions extends LaunchOptions {
  mode: Deployment['mode'];
  /** Slot records also carry reports and grants. */
  detail?: boolean;
  /** A file to record to. */
  record?: string;
}

export interface RunResult extends RunFigures {
  mode: Deployment['mode'];
  cells: number;
  users: number;
}

async function deploy(mode: Deployment['mode'], launch: Launch): Promise<Deployment> {
  if (mode === 'embedded') return new (await import('./embedded.js')).EmbeddedDeployment(launch);
  return (await import('./processes.js')).ProcessDeployment.create(launch);
}

/** A whole network, with an observer on it that keeps its figures. */
export class Run {
  readonly slots = new Listeners<[SlotRecord, SlotFigures]>();
  readonly observer: Observer;
  readonly directory: Directory;
  readonly commands: CommandClient;
  private readonly totals: RunTotals;
  private readonly cancelStart: () => void;
  private readonly recorder?: RecordingWriter;
  private unheardSlots = 0;
  private closing?: Promise<void>;

  private constructor(
    readonly context: Context,
    readonly deployment: Deployment,
    readonly world: World,
    /** Resolves after the last slot, and rejects if the run cannot go on. */
    readonly ended: Promise<void>,
    options: RunOptions & { settings: Settings; recorder?: RecordingWriter; finish(): void },
  ) {
    const { slots, settings, recorder, finish } = options;
    const detail = options.detail || recorder !== undefined;
    this.recorder = recorder;
    const endSlot = slots ?? Infinity;
    this.totals = new RunTotals(settings.users.minRateMbps);
    this.observer = new Observer(context, { world, detail, endSlot, newCells: acceptsNewCells(settings) });
    this.directory = new Directory(context);
    this.commands = new CommandClient(context);
    this.observer.slots.add((record) => {
      try {
        recorder?.add(record, positionsIn(world, record));
      } catch (error) {
        context.fail(error as Error);
      }
      this.slots.call(record, this.totals.add(record));
      if (record.slot + 1 >= endSlot) finish();
    });
    // The last slots may never be whole, if a part died in them.
    this.directory.changes.add(({ state }) => {
      if (state !== 'finished') return;
      const finished = this.directory.live('scheduler').filter((scheduler) => scheduler.state === state);
      if (new Set(finished.map(({ name }) => name)).size < world.zones.length) return;
      this.observer.closeBefore(endSlot);
      const unheard = endSlot - this.totals.figures().slots;
      this.totals.skip(unheard);
      this.unheardSlots += unheard;
      finish();
    });

    // Not before the observer can hear, or it would miss the first slots.
    const startServices = (): void => {
      this.cancelStart();
      deployment.startServices().catch(context.fail);
    };
    this.cancelStart = context.bus.connected
      ? wallClock.after(0, startServices)
      : context.bus.onConnect(startServices);
  }

  static async start(scenario: Scenario, options: RunOptions): Promise<Run> {
    const { settings, inputs } = scenario;
    const world = createWorld(settings, inputs);
    const log = createLog(options.logLevel, options.writeLog);
    let finish!: () => void;
    let fail!: (error: Error) => void;
    const ended = new Promise<void>((resolve, reject) => ([finish, fail] = [resolve, reject]));
    // Nobody need be waiting when it fails.
    ended.catch(() => {});
    const run = randomUUID();
    const { mode, record } = options;
    const lockstep = mode === 'embedded' || options.lockstep !== undefined;
    const header = {
      settings,
      cells: world.cells,
      users: world.userCount,
      mode,
      lockstep,
      startedUnixMs: Date.now(),
    };
    const recorder = record === undefined ? undefined : new RecordingWriter(record, header);
    const deployment = await deploy(mode, { ...options, scenario, world, run, log, fail }).catch(
      (error: unknown) => {
        recorder?.close();
        throw error;
      },
    );
    const context = {
      network: options.network,
      instance: run,
      bus: deployment.bus,
      clock: wallClock,
      log,
      fail,
    };
    return new Run(context, deployment, world, ended, {
      ...options,
      settings,
      recorder,
      finish,
    });
  }

  result(): RunResult {
    const { cells, userCount } = this.world;
    return { mode: this.deployment.mode, cells: cells.length, users: userCount, ...this.totals.figures() };
  }

  close(): Promise<void> {
    this.cancelStart();
    for (const part of [this.observer, this.directory, this.commands]) part.close();
    return (this.closing ??= this.deployment
      .close()
      .finally(() => this.recorder?.close({ skippedSlots: this.unheardSlots })));
  }
}
