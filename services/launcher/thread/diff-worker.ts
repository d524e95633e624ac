// The thread that compares two recordings, and then ends.
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../../lib/errors.js';
import { diffFiles } from '../../../lib/recording/diff/index.js';
import type { DiffReply } from './diff.js';

function reply(a: string, b: string): DiffReply {
  try {
    return { json: JSON.stringify(diffFiles(a, b)) };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

parentPort!.postMessage(reply(...(workerData as [string, string])));
