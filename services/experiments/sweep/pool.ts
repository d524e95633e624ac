import { ThreadPool } from '../../../lib/runtime/thread-pool.js';
import type { Task, TrialResult, Work } from './runner.js';

interface TrialCalls {
  run(task: Task): Promise<void>;
  runAlone(work: Work, seedIndex: number): Promise<TrialResult>;
}

const TASKS_PER_THREAD = 3;
const WORKER = new URL('worker.js', import.meta.url);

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

/** Runs every trial on up to `jobs` threads. Results arrive in any order. */
export async function runTrials(
  work: Work,
  seeds: number,
  jobs: number,
  onResult: (result: TrialResult) => void,
): Promise<void> {
  const tasks = tasksFor(work.scenarios.length, seeds, jobs).reverse();
  const threads = new ThreadPool<TrialCalls>(WORKER, work, { report: onResult });
  const drain = async (calls: TrialCalls): Promise<void> => {
    while (tasks.length > 0) await calls.run(tasks.pop()!);
  };
  try {
    await Promise.all(Array.from({ length: Math.min(jobs, tasks.length) }, () => threads.use(drain)));
  } finally {
    await threads.close();
  }
}

/** Up to `jobs` threads, for trials that are chosen as results come in. */
export class TrialPool {
  finished = 0;
  private readonly threads = new ThreadPool<TrialCalls>(WORKER, undefined);
  private readonly waiting: (() => void)[] = [];

  constructor(private freeJobs: number) {}

  /** `work` has one scenario and one policy. */
  async run(work: Work, seedIndex: number): Promise<TrialResult> {
    if (this.freeJobs > 0) this.freeJobs--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    const result = await this.threads.use((calls) => calls.runAlone(work, seedIndex));
    this.finished++;
    const next = this.waiting.shift();
    if (next) next();
    else this.freeJobs++;
    return result;
  }

  /** Trials that are running fail, and those that wait never start. */
  close(): Promise<void> {
    return this.threads.close();
  }
}
