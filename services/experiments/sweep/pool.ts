import { Worker } from 'node:worker_threads';
import { InputError, RunError } from '../../../lib/errors.js';
import type { Task, TrialResult, Work } from './runner.js';
import type { WorkerMessage } from './worker.js';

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

/** Runs every trial on up to `jobs` threads. Results arrive in any order. */
export async function runTrials(
  work: Work,
  seeds: number,
  jobs: number,
  onResult: (result: TrialResult) => void,
): Promise<void> {
  const tasks = tasksFor(work.scenarios.length, seeds, jobs).reverse();
  const workers = Array.from(
    { length: Math.min(jobs, tasks.length) },
    () => new Worker(new URL('worker.js', import.meta.url), { workerData: work, resourceLimits }),
  );
  const drain = (worker: Worker): Promise<void> =>
    new Promise((resolve, reject) => {
      const next = (): void => (tasks.length > 0 ? worker.postMessage(tasks.pop()) : resolve());
      worker.on('error', (error: NodeJS.ErrnoException) => {
        const outOfMemory = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
        reject(outOfMemory ? new RunError('a trial ran out of memory. Use a smaller scenario.') : error);
      });
      worker.on('message', (message: WorkerMessage) => {
        if ('result' in message) onResult(message.result);
        else if ('refused' in message) reject(new InputError(message.refused));
        else next();
      });
      next();
    });
  try {
    await Promise.all(workers.map(drain));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
