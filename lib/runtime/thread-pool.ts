import { Worker } from 'node:worker_threads';
import { RunError } from '../errors.js';
import { connectCalls, type Calls } from './calls.js';

/** Nearly all that a slot allocates dies with it, and a larger nursery collects that less often. */
const resourceLimits = { maxYoungGenerationSizeMb: 192 };

/** A thread for trials, whose death fails the calls that wait. It is told `workerData`, and may call `ours`. */
function startThread<Theirs extends object>(
  main: URL,
  workerData: unknown,
  ours: object,
): { worker: Worker; calls: Calls<Theirs> } {
  const worker = new Worker(main, { workerData, resourceLimits });
  const calls = connectCalls<Theirs>(worker, ours);
  worker.on('error', (error: NodeJS.ErrnoException) => {
    const outOfMemory = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
    calls.$close(outOfMemory ? new RunError('a trial ran out of memory. Use a smaller scenario.') : error);
  });
  return { worker, calls };
}

/** Threads that run trials. One starts whenever none is idle, so the caller decides how many there are. */
export class ThreadPool<Theirs extends object> {
  private readonly threads = new Map<Calls<Theirs>, Worker>();
  private readonly idle: Calls<Theirs>[] = [];
  private closed = false;

  constructor(
    private readonly main: URL,
    private readonly workerData: unknown,
    private readonly ours: object = {},
  ) {}

  /** Lends a thread to `work`. If that fails, the thread is not used again. */
  async use<T>(work: (calls: Calls<Theirs>) => Promise<T>): Promise<T> {
    if (this.closed) throw new RunError('it was stopped.');
    const calls = this.idle.pop() ?? this.start();
    const result = await work(calls).catch(async (error: unknown) => {
      await this.end(calls);
      throw error;
    });
    this.idle.push(calls);
    return result;
  }

  /** Fails the calls that still wait. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.threads.keys()].map((calls) => this.end(calls)));
  }

  private start(): Calls<Theirs> {
    const { worker, calls } = startThread<Theirs>(this.main, this.workerData, this.ours);
    this.threads.set(calls, worker);
    return calls;
  }

  private async end(calls: Calls<Theirs>): Promise<void> {
    calls.$close(new RunError('it was stopped.'));
    await this.threads.get(calls)?.terminate();
    this.threads.delete(calls);
  }
}
