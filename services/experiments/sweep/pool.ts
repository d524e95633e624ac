import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { RunError } from '../../../lib/errors.js';
import { connectCalls } from '../../../lib/runtime/calls.js';
import type { Task, TrialResult, Work } from './runner.js';

const TASKS_PER_THREAD = 3;
/** Nearly all that a slot allocates dies with it, and a larger nursery collects that less often. */
const resourceLimits = { maxYoungGenerationSizeMb: 192 };
/** Every thread compiles the services anew, on cores that trials need. This spares much of that work. */
const LESS_INLINING = '--max-inlined-bytecode-size-cumulative=300';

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
  setFlagsFromString(LESS_INLINING);
  const tasks = tasksFor(work.scenarios.length, seeds, jobs).reverse();
  const workers = Array.from(
    { length: Math.min(jobs, tasks.length) },
    () => new Worker(new URL('worker.js', import.meta.url), { workerData: work, resourceLimits }),
  );
  const drain = async (worker: Worker): Promise<void> => {
    const calls = connectCalls<{ run(task: Task): void }>(worker, { report: onResult });
    worker.on('error', (error: NodeJS.ErrnoException) => {
      const outOfMemory = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
      calls.$close(outOfMemory ? new RunError('a trial ran out of memory. Use a smaller scenario.') : error);
    });
    while (tasks.length > 0) await calls.run(tasks.pop()!);
  };
  try {
    await Promise.all(workers.map(drain));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
