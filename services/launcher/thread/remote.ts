// Networks run on a thread of the library's own. There no fake timer of a test runner reaches them or
// their clients of NATS and Redis, and ES modules load even where the caller cannot load them.
import { MessageChannel, SHARE_ENV, Worker, type MessagePort } from 'node:worker_threads';
import type { ControllerProblem } from '../../../lib/controller/types.js';
import { InputError, messageOf, RunError } from '../../../lib/errors.js';
import { connectCalls, type Calls } from '../../../lib/runtime/calls.js';
import type { NetworkOptions } from '../types.js';
import { NOT_PLAIN_DATA } from './messages.js';
import type { CallerCalls, Connection, Kind, Snapshot, ThreadCalls } from './messages.js';

type Callbacks = Pick<NetworkOptions, 'log' | 'controller'>;

interface Thread {
  worker: Worker;
  /** How many have ever been made. */
  connections: number;
  /** One for each connection that is open. */
  onStop: Set<(error: Error) => void>;
}

let thread: Thread | undefined;

function libraryThread(): Thread {
  if (thread) return thread;
  // No execArgv: flags meant for the host program, such as --input-type, can stop a worker.
  const worker = new Worker(new URL('worker.js', import.meta.url), { execArgv: [], env: SHARE_ENV });
  const started: Thread = { worker, connections: 0, onStop: new Set() };
  const stop = (cause: string): void => {
    if (thread === started) thread = undefined;
    for (const tell of started.onStop) tell(new RunError(`the library's thread stopped: ${cause}`));
    void worker.terminate();
  };
  worker.on('error', (error) => stop(error.stack ?? messageOf(error)));
  worker.on('exit', (code) => stop(`it exited with code ${code}`));
  // It is idle, unless a connection is on its way to it.
  worker.on('message', (connections: number) => connections === started.connections && stop('it was idle'));
  return (thread = started);
}

/** The caller's end of one network or environment. */
export class Remote {
  snapshot?: Snapshot;
  private readonly calls: Calls<ThreadCalls>;
  private failure?: Error;
  private disposal?: Promise<void>;

  private constructor(
    private readonly kind: Kind,
    private readonly port: MessagePort,
    { log = (line): unknown => process.stderr.write(`${line}\n`), controller }: Callbacks,
    private readonly onEnd: () => void,
  ) {
    this.calls = connectCalls(port, {
      // Outside the call, which would swallow what the caller's function throws.
      log: (line) => void Promise.resolve(line).then(log),
      keep: (snapshot) => (this.snapshot = snapshot),
      async decide(problemJson, options) {
        try {
          return { answer: await controller!(JSON.parse(problemJson) as ControllerProblem, options) };
        } catch (error) {
          return { reason: 'crashed', detail: `it threw ${String(error).split('\n')[0]}` };
        }
      },
    } satisfies CallerCalls);
  }

  /** Functions stay on this thread. The other checks the rest of the options. */
  static async open(kind: Kind, options: Callbacks): Promise<Remote> {
    const names =
      kind === 'network' || kind === 'chaos' ? (['log', 'controller'] as const) : (['log'] as const);
    const given = names.filter((name) => options?.[name] !== undefined);
    for (const name of given)
      if (typeof options[name] !== 'function') throw new InputError(`${name}: give a function.`);
    const callbacks: Callbacks = Object.fromEntries(given.map((name) => [name, options[name]]));
    const plain = given.reduce((rest, name) => ({ ...rest, [name]: undefined }), options);

    const { worker, onStop } = libraryThread();
    const { port1, port2 } = new MessageChannel();
    const end = (error: Error): void => remote.end(error);
    const remote = new Remote(
      kind,
      port1,
      callbacks,
      () => onStop.delete(end) && onStop.size === 0 && worker.unref(),
    );
    onStop.add(end);
    thread!.connections++;
    worker.ref();
    worker.postMessage({ kind, port: port2, decides: !!callbacks.controller } satisfies Connection, [port2]);
    await remote.call('open', plain).catch((error: Error) => {
      end(error);
      throw error;
    });
    return remote;
  }

  async call<T>(method: string, argument?: unknown): Promise<T> {
    if (this.failure) throw this.failure;
    const json = await this.calls.call(method, argument).catch((error: Error) => {
      if (error.name !== 'DataCloneError') throw error;
      const place = method === 'open' ? 'options' : method;
      throw new InputError(`${place}: what was given ${NOT_PLAIN_DATA}. Give plain data.`);
    });
    return (json && JSON.parse(json)) as T;
  }

  dispose(): Promise<void> {
    if (this.failure) return this.disposal ?? Promise.resolve();
    const disposed = new RunError(`the ${this.kind} has been disposed of.`);
    this.disposal = this.call<void>('dispose').finally(() => this.end(disposed));
    this.failure = disposed;
    return this.disposal;
  }

  private end(error: Error): void {
    this.failure ??= error;
    void this.calls.$rejectPendingCalls(({ reject }) => reject(error));
    this.port.close();
    this.onEnd();
  }
}
