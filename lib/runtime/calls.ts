import type { MessagePort, Worker } from 'node:worker_threads';
import { createBirpc, type BirpcReturn } from 'birpc';
import { InputError, messageOf, RunError } from '../errors.js';

export type Calls<Theirs extends object> = BirpcReturn<Theirs, object>;

/** Of birpc's messages, one that answers with an error has it in `e`. */
type Message = { e?: NodeJS.ErrnoException };

/** An error would lose its class on the way, and with it the exit code that it stands for. */
function packed({ e: error, ...rest }: Message): Message {
  if (!error) return rest;
  return {
    ...rest,
    e: { name: error.name, message: messageOf(error), stack: error.stack, code: error.code },
  };
}

function unpacked({ e: error, ...rest }: Message): Message {
  if (!error) return rest;
  const Own = { InputError, RunError }[error.name];
  return { ...rest, e: Own ? new Own(error.message) : Object.assign(new Error(), error) };
}

/** Offers `ours` to the thread at the other end of `port`, and gives its functions. No call times out. */
export function connectCalls<Theirs extends object>(port: MessagePort | Worker, ours: object): Calls<Theirs> {
  return createBirpc<Theirs, object>(ours, {
    post: (message) => port.postMessage(message),
    on: (receive) => void port.on('message', receive),
    serialize: packed,
    deserialize: unpacked,
    timeout: -1,
    // A result that cannot be copied fails its call, and not this thread.
    onGeneralError: (_error, method) => method !== undefined,
  });
}
