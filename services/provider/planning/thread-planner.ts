import { Worker } from 'node:worker_threads';
import { InputError, messageOf, RunError } from '../../../lib/errors.js';
import { CONTROLLER_LIMITS } from '../../../lib/limits.js';
import type { Context } from '../../../lib/protocol/service.js';
import { connectCalls, type Calls } from '../../../lib/runtime/calls.js';
import { wallClock, within } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import type { Planner } from './planner.js';

/** What the thread has to say of a placement controller. */
export interface PlannerOwner {
  log(level: Exclude<keyof Log, 'child'>, fields: object, text: string): void;
  unusable(cause: string): void;
}

type Method = 'open' | 'observe' | 'save' | 'plan' | 'close';

/** Learns and plans on a worker thread, so that leases, manifests and acknowledgements never wait. */
export class ThreadPlanner implements Planner {
  private readonly worker: Worker;
  private readonly calls: Calls<Record<Method, (...args: unknown[]) => unknown>>;
  private closed = false;

  constructor(
    private readonly settings: Settings,
    run: string,
    { log, fail }: Pick<Context, 'log' | 'fail'>,
  ) {
    // No execArgv: flags meant for the host program, such as --input-type, can stop a worker.
    this.worker = new Worker(new URL('planner-worker.js', import.meta.url), {
      workerData: { settings, run },
      execArgv: [],
    });
    this.calls = connectCalls(this.worker, {
      log: (level, fields, text) => log[level](fields, text),
      unusable: (cause) => fail(new InputError(cause)),
    } satisfies PlannerOwner);
    this.worker.on('error', (error) =>
      fail(new RunError(`the planning thread stopped: ${messageOf(error)}`)),
    );
  }

  open = this.remote('open');
  observe = this.remote('observe');
  save = this.remote('save');
  plan = this.remote('plan');

  async close(): Promise<void> {
    this.closed = true;
    // A program of the user's gets time to exit, unless the thread is too busy to tell it.
    if (this.settings.placement.controller)
      await within(wallClock, 2 * CONTROLLER_LIMITS.exitMs, this.calls.close());
    await this.worker.terminate();
  }

  /** A call that is under way at `close` never ends, so nothing acts on it afterwards. */
  private remote<M extends Method>(method: M): Planner[M] {
    const call = (...args: unknown[]): Promise<unknown> =>
      new Promise((resolve, reject) => {
        this.calls.$call<Method>(method, ...args).then(
          (result) => this.closed || resolve(result),
          (error) => this.closed || reject(new RunError(messageOf(error))),
        );
      });
    return call as Planner[M];
  }
}
