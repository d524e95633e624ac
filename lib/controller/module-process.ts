// The process that a policy module runs in. Its first message names the module, and the rest are problems.
import { once } from 'node:events';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ControllerProblem, PolicyFunction } from './types.js';

export interface PolicyModule {
  path: string;
  options: Record<string, unknown>;
}

export type ModuleMessage =
  | { kind: 'ready' }
  | { kind: 'answer'; answer: unknown }
  | { kind: 'lost' | 'invalid' | 'crashed'; detail: string };

const [{ path, options }] = (await once(process, 'message')) as [PolicyModule];
const send = (message: ModuleMessage): void => void process.send!(message);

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

process.on('uncaughtException', (error) => {
  // With a handler of its own, the module lives on.
  if (process.listenerCount('uncaughtException') === 1)
    send({ kind: 'lost', detail: `it threw ${String(error)}` });
});

try {
  const policy = await load();
  process.on('message', (problem: ControllerProblem) => void solve(policy, problem));
  send({ kind: 'ready' });
} catch (error) {
  const takenForCommonJs = /Unexpected token 'export'|import statement outside/.test(String(error));
  send({ kind: 'lost', detail: describe(error) + (takenForCommonJs ? '. End its name in .mjs.' : '') });
}
