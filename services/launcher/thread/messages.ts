// What passes between the caller's thread and the library's. Results travel as JSON, so that they are
// built from the caller's own Object and Array, which under Jest are not Node's.
import type { MessagePort } from 'node:worker_threads';
import type { Reply } from '../../../lib/controller/controller.js';

export type Kind = 'network' | 'environment' | 'chaos';

/** Each network and environment has a port of its own. */
export interface Connection {
  kind: Kind;
  port: MessagePort;
  /** Whether the caller holds a controller. */
  decides: boolean;
}

/** What a network's synchronous members give until the next call ends. */
export interface Snapshot {
  slot: number;
  state?: string;
  result: string;
}

export interface ThreadCalls {
  /** Gives JSON. The first method is `open`, with the options. */
  call(method: string, argument: unknown): Promise<string | undefined>;
}

export interface CallerCalls {
  log(line: string): void;
  /** Comes just before a call ends, well or badly. */
  keep(snapshot: Snapshot): void;
  decide(problemJson: string, options: Record<string, unknown>): Promise<Reply>;
}

export const NOT_PLAIN_DATA = 'holds a function, a promise, a proxy or a symbol';
