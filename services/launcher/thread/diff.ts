import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../../lib/errors.js';
import type { RecordingDiff } from '../../../lib/recording/diff/types.js';

/** The result as JSON, or why the input is refused. */
export type DiffReply = { json: string } | { refusal: string };

/** Compares two recordings of one network. It takes a thread of its own, so that it holds up no network. */
export async function diffRecordings(a: string, b: string): Promise<RecordingDiff> {
  if (typeof a !== 'string' || typeof b !== 'string')
    throw new InputError('diffRecordings: give the paths of two recordings.');
  const worker = new Worker(new URL('diff-worker.js', import.meta.url), { execArgv: [], workerData: [a, b] });
  const [reply] = (await once(worker, 'message')) as [DiffReply];
  if ('refusal' in reply) throw new InputError(reply.refusal);
  return JSON.parse(reply.json) as RecordingDiff;
}
