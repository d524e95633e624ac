// `cellhaul env`: the library's environment as JSON lines.
import { finished } from 'node:stream/promises';
import { InputError, messageOf } from '../../lib/errors.js';
import { CONTROLLER_LIMITS } from '../../lib/limits.js';
import { readLines } from '../../lib/runtime/text/lines.js';
import { grouped, printable, quoted } from '../../lib/runtime/text/phrases.js';
import { isSection } from '../../lib/scenario/schema/keys.js';
import { Episodes } from '../launcher/environment/episodes.js';
import type { EnvironmentOptions } from '../launcher/environment/types.js';

/** What each request may hold beside `op`. */
const KEYS = new Map<unknown, string[]>([
  ['reset', ['seed']],
  ['observe', []],
  ['describe', []],
  ['step', ['action']],
  ['close', []],
]);

function parse(line: string | undefined): { op: string; seed?: number; action?: unknown } {
  if (line === undefined)
    throw new InputError(`it is longer than the limit of ${grouped(CONTROLLER_LIMITS.lineBytes)} bytes.`);
  let request: unknown;
  try {
    request = JSON.parse(line);
  } catch (error) {
    throw new InputError(`not valid JSON: ${printable(messageOf(error))}.`);
  }
  if (!isSection(request) || !KEYS.has(request.op))
    throw new InputError(
      'give an object whose "op" is "reset", "observe", "step", "describe" or "close", such as {"op": "reset"}.',
    );
  const [op, keys] = [request.op as string, KEYS.get(request.op)!];
  const unknown = Object.keys(request).find((key) => key !== 'op' && !keys.includes(key));
  if (unknown !== undefined)
    throw new InputError(
      `${op} takes ${keys.length > 0 ? `only "${keys[0]}"` : 'nothing'}, not ${quoted(unknown)}.`,
    );
  return { ...request, op };
}

/** Gives the reply, or nothing if the session is over. */
async function carryOut(environment: Episodes, line: string | undefined): Promise<object | undefined> {
  const { op, seed, action } = parse(line);
  if (op === 'close') return undefined;
  if (op === 'describe') return environment.describe();
  if (op === 'reset') return environment.reset({ seed });
  return op === 'step' ? environment.step(action) : { observation: await environment.observe() };
}

/** Ends with its input, on `close`, or when nobody reads its output. */
export async function serveEnvironment(options: EnvironmentOptions): Promise<void> {
  const { stdin, stdout, stderr } = process;
  const environment = await Episodes.create(options, (line) => stderr.write(`${line}\n`));
  const reading = new AbortController();

  async function answer(line: string | undefined, number: number): Promise<void> {
    if (reading.signal.aborted) return;
    const reply = await carryOut(environment, line).catch((error: unknown) => {
      if (error instanceof InputError) return { error: `line ${number}: ${error.message}` };
      throw error;
    });
    if (!reply) return reading.abort();
    const unwritten = await new Promise((done) => stdout.write(`${JSON.stringify(reply)}\n`, done));
    if (unwritten) reading.abort();
  }

  let queue = Promise.resolve();
  readLines(stdin, CONTROLLER_LIMITS.lineBytes, (line, number) => {
    // Requests wait in the pipe, not in memory.
    stdin.pause();
    const last = (queue = queue.then(() => answer(line, number)));
    last.then(
      () => last === queue && stdin.resume(),
      () => reading.abort(),
    );
  });
  await finished(stdin, { signal: reading.signal, writable: false }).catch((error: unknown) => {
    if (!reading.signal.aborted) throw error;
  });
  stdin.destroy();
  await queue.finally(() => environment.dispose());
}
