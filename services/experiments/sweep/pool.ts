import { Worker } from 'node:worker_threads';
import { RunError } from '../../../lib/errors.js';
import { connectCalls } from '../../../lib/runtime/calls.js';
import type { Task, TrialResult, Work } from './runner.js';

interface TrialCalls {
  run(task: Task): Promise<void>;
  runAlone(work: Work, seedIndex: number): Promise<TrialResult>;
}

const TASKS_PER_THREAD = 3;
/** Nearly all that a slot allocates dies with it, and a larger nursery collects that less often. */
const resourceLimits = { maxYoungGenerationSizeMb: 192 };

/** A seed's scenarios stay together, to share placements, unless that would leave threads idle. */
function tasksFor(scenarioCount: number, seeds: number, jobs: number): Task[] {
  const parts = Math.min(scenarioCount, Math.ceil((TASKS_PER_THREAD * jobs) / seeds));
  const all = Array.from({ length: scenarioCount }, (_, scenario) => scenario);
  return Array.from({ length: seeds * parts }, (_, task) => {
    const [from, to] = [task % parts, (task % parts) + 1].map((part) =>
      Math.floor((part * scenarioCount) / parts),
    );
    return { seedIndex: Math.floor(task / parts), scenarios: all.slice(from, to) };
  });
}

interface Thread {
  worker: Worker;
  calls: TrialCalls;
}

function startThread(work?: Work, report?: (result: TrialResult) => void): Thread {
  const worker = new Worker(new URL('worker.js', import.meta.url), { workerData: work, resourceLimits });
  const calls = connectCalls<TrialCalls>(worker, report ? { report } : {});
  worker.on('error', (error: NodeJS.ErrnoException) => {
    const outOfMemory = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
    calls.$close(outOfMemory ? new RunError('a trial ran out of memory. Use a smaller scenario.') : error);
  });
  return { worker, calls };
}

/** Runs every trial on up to `jobs` threads. Results arrive in any order. */
export async function runTrials(
  work: Work,
  seeds: number,
  jobs: number,
  onResult: (result: TrialResult) => void,
): Promise<void> {
  const tasks = tasksFor(work.scenarios.length, seeds, jobs).reverse();
  const threads = Array.from({ length: Math.min(jobs, tasks.length) }, () => startThread(work, onResult));
  const drain = async ({ calls }: Thread): Promise<void> => {
    while (tasks.length > 0) await calls.run(tasks.pop()!);
  };
  try {
    await Promise.all(threads.map(drain));
  } finally {
    await Promise.all(threads.map(({ worker }) => worker.terminate()));
  }
}

/** Up to `jobs` threads, for trials that are chosen as results come in. */
export class TrialPool {
  finished = 0;
  private readonly threads: Thread[] = [];
  private readonly idle: Thread[] = [];
  private readonly waiting: ((thread: Thread) => void)[] = [];
  private closed = false;

  constructor(private readonly jobs: number) {}

  /** `work` has one scenario and one policy. */
  async run(work: Work, seedIndex: number): Promise<TrialResult> {
    const thread = await this.take();
    const result = await thread.calls.runAlone(work, seedIndex);
    this.finished++;
    const next = this.waiting.shift();
    if (next) next(thread);
    else this.idle.push(thread);
    return result;
  }

  /** Trials that have not ended never do. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.threads.map(({ worker }) => worker.terminate()));
  }

  private async take(): Promise<Thread> {
    if (this.idle.length > 0) return this.idle.pop()!;
    if (this.closed || this.threads.length >= this.jobs)
      return new Promise((resolve) => this.waiting.push(resolve));
    this.threads.push(startThread());
    return this.threads.at(-1)!;
  }
}
