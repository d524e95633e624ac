// Runs a policy module on a thread of its own.
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parentPort, workerData } from 'node:worker_threads';
import type { ControllerProblem, PolicyFunction } from './types.js';

export type WorkerMessage =
  | { kind: 'ready' }
  | { kind: 'answer'; answer: unknown }
  | { kind: 'unloadable' | 'invalid' | 'crashed'; detail: string };

const { path, options } = workerData as { path: string; options: Record<string, unknown> };
const send = (message: WorkerMessage): void => parentPort!.postMessage(message);

/** The error, with the module's own line if the stack has it. */
function describe(error: unknown): string {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const after = stack.split(`${pathToFileURL(path).href}:`)[1] ?? stack.split(`${path}:`)[1];
  const line = Number.parseInt(after);
  return `${String(error).split('\n')[0]}${line ? ` (${basename(path)}, line ${line})` : ''}`;
}

async function load(): Promise<PolicyFunction> {
  const exported = (await import(pathToFileURL(path).href)) as { default?: { default?: unknown } };
  // TypeScript compiled to CommonJS wraps its default export once more.
  const policy = exported.default?.default ?? exported.default;
  if (typeof policy === 'function') return policy as PolicyFunction;
  throw 'its default export is not a function. Write `export default function (problem) { ... }`';
}

async function solve(policy: PolicyFunction, problem: ControllerProblem): Promise<void> {
  let answer: unknown;
  try {
    answer = await policy(problem, options);
  } catch (error) {
    return send({ kind: 'crashed', detail: `it threw ${describe(error)}` });
  }
  try {
    send({ kind: 'answer', answer });
  } catch {
    send({
      kind: 'invalid',
      detail: 'the answer holds a function, a promise or a symbol; return plain data',
    });
  }
}

try {
  const policy = await load();
  parentPort!.on('message', (problem: ControllerProblem) => void solve(policy, problem));
  send({ kind: 'ready' });
} catch (error) {
  const takenForCommonJs = /Unexpected token 'export'|import statement outside/.test(String(error));
  send({ kind: 'unloadable', detail: describe(error) + (takenForCommonJs ? '. End its name in .mjs.' : '') });
}
