// The library's own thread, on which its networks and environments run.
import { parentPort } from 'node:worker_threads';
import { TIMING } from '../../../lib/limits.js';
import { connectCalls } from '../../../lib/runtime/calls.js';
import { Timer, wallClock } from '../../../lib/runtime/clock.js';
import { ChaosSearch } from '../chaos/search.js';
import { Episodes } from '../environment/episodes.js';
import { SteppedNetwork, type Caller } from '../network.js';
import {
  NOT_PLAIN_DATA,
  type CallerCalls,
  type Connection,
  type Snapshot,
  type ThreadCalls,
} from './messages.js';

type Methods = Record<string, (argument: unknown) => Promise<unknown>>;

function snapshotOf(network: SteppedNetwork): Snapshot {
  const { slot } = network;
  return { slot, state: JSON.stringify(network.lastState()), result: JSON.stringify(network.result()) };
}

function serve({ kind, port, decides }: Connection): void {
  const caller = connectCalls<CallerCalls>(port, {
    call: (method, argument) =>
      call(method, argument)
        .then((value) => JSON.stringify(value))
        .finally(() => served instanceof SteppedNetwork && caller.keep.asEvent(snapshotOf(served))),
  } satisfies ThreadCalls);
  const log = (line: string): void => void caller.log.asEvent(line);
  // The call fails only if the answer cannot be copied.
  const decide: Caller['decide'] = (problem, options) =>
    caller
      .decide(JSON.stringify(problem), options)
      .catch(() => ({ reason: 'invalid', detail: `the answer ${NOT_PLAIN_DATA}; return plain data` }));
  let served: SteppedNetwork | Episodes | ChaosSearch | undefined;

  async function call(method: string, argument: unknown): Promise<unknown> {
    if (method !== 'open') return (served as unknown as Methods)[method](argument);
    const own = { log, decide: decides ? decide : undefined };
    served = await {
      network: () => SteppedNetwork.start(argument as object, own),
      environment: () => Episodes.create(argument as object, log),
      chaos: () => ChaosSearch.create(argument as object, own),
    }[kind]();
  }
}

// The thread is kept for a while, so that the next network finds its code loaded and compiled.
const idle = new Timer(wallClock);
let [connections, open] = [0, 0];
parentPort!.on('message', (connection: Connection) => {
  idle.clear();
  connections++;
  open++;
  serve(connection);
  connection.port.on('close', () => {
    if (--open === 0) idle.set(TIMING.idleThreadMs, () => parentPort!.postMessage(connections));
  });
});
