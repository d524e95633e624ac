import { parentPort, workerData } from 'node:worker_threads';
import { connectCalls } from '../../../lib/runtime/calls.js';
import { Runner, type Task, type TrialResult, type Work } from './runner.js';

const runner = new Runner(workerData as Work);
const pool = connectCalls<{ report(result: TrialResult): void }>(parentPort!, {
  async run(task: Task): Promise<void> {
    const reports: Promise<void>[] = [];
    await runner.run(task, (result) => reports.push(pool.report(result)));
    await Promise.all(reports);
  },
  async runAlone(work: Work, seedIndex: number): Promise<TrialResult> {
    let result!: TrialResult;
    await new Runner(work).run({ seedIndex, scenarios: [0] }, (only) => (result = only));
    return result;
  },
});
