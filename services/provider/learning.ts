import { STREAM_START, type Cursor, type Stream, type StreamPage } from '../../lib/runtime/bus/bus.js';
import { messageOf, Refusal, RunError } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import { ANY, historyStreamName, subject } from '../../lib/protocol/subjects.js';
import { Timer } from '../../lib/runtime/clock.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';
import { counted } from '../../lib/runtime/text/phrases.js';
import type { Context } from '../../lib/protocol/service.js';
import { fromJsonField, toJsonField } from '../../lib/protocol/state/cache-state.js';
import { storeKey } from '../../lib/protocol/state/keys.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import type { Knowledge, Planner, HistoryCounts } from './planning/planner.js';

interface Position {
  run: string;
  cursor: Cursor;
  marks: Knowledge['marks'];
}

const RECORDS_PER_READ = 32;
const READING = 'read the request history';

/**
 * Feeds the request history to the planner. The model is stored together with the stream position it
 * reflects, so a successor reads on from there and counts every request once.
 */
export class Learning {
  requests = 0;
  /** The slot in which a move in demand last called for a plan. */
  dueSlot?: number;
  /** Why the last read of the stream failed, if it did. */
  readFailure?: unknown;
  private cursor = STREAM_START;
  private savedRequests = 0;
  private savedMs: number;
  private queue: Promise<unknown> = Promise.resolve();
  private closed = false;
  private readonly key: string;
  private readonly stream: Stream;
  private readonly timer: Timer;
  private readonly warn: Log['warn'];

  constructor(
    private readonly parts: {
      context: Context;
      messenger: Messenger;
      store: Store;
      planner: Planner;
      run: string;
    },
    private readonly fence: Fence,
  ) {
    const { bus, clock, log, network } = parts.context;
    // Runs of `up` leave alone what a deployment of the same name has learnt.
    this.key = storeKey(network, parts.run ? 'run-model' : 'model');
    this.stream = bus.stream(historyStreamName(network), subject(network, 'history', ANY));
    this.timer = new Timer(clock);
    this.warn = throttledWarn(log, clock);
    this.savedMs = clock.nowMs();
  }

  async open(): Promise<void> {
    const { context, planner, store, run } = this.parts;
    const fields = await store.read(this.key);
    if (this.closed) return;
    const [position, model] = [fromJsonField<Position>(fields.get('position')), fields.get('model')];
    const saved = model && position?.run === run ? { model, marks: position.marks } : undefined;
    if (saved) this.cursor = position!.cursor;
    try {
      this.note(await planner.open(saved));
    } catch (error) {
      // Going on would overwrite it.
      const fix = 'Upgrade, or delete the key to learn again from the stored history.';
      context.fail(new RunError(`cannot open the Redis key ${this.key}: ${messageOf(error)}. ${fix}`));
      throw error;
    }
    this.savedRequests = this.requests;
    void this.poll();
  }

  /** Reads to the end of the stream, or as far as it can. */
  catchUp(): Promise<void> {
    return this.inTurn('cannot read the request history; still trying', async () => {
      for (let more = true; more && !this.closed;) {
        const page = await this.readPage();
        if (this.closed || !page) return;
        if (page.records.length > 0) this.note(await this.parts.planner.observe(page.records));
        ({ cursor: this.cursor, more } = page);
      }
    });
  }

  checkpoint(): Promise<void> {
    return this.inTurn('cannot store what has been learnt; still trying', async () => {
      if (this.savedRequests === this.requests || this.closed) return;
      const { context, planner, store, run } = this.parts;
      this.savedMs = context.clock.nowMs();
      const { model, marks } = await planner.save();
      const position = toJsonField({ run, cursor: this.cursor, marks } satisfies Position);
      await store.write(this.fence, this.key, new Map(Object.entries({ model, position })), 'replace');
      this.savedRequests = this.requests;
    });
  }

  /** Has the model stored again if the store has lost it. */
  async audit(): Promise<void> {
    if (this.savedRequests > 0 && !(await this.parts.store.has(this.key))) this.storeInterrupted();
  }

  storeInterrupted(): void {
    this.savedRequests = 0;
    this.savedMs = -Infinity;
  }

  close(): void {
    this.closed = true;
    this.timer.clear();
    this.parts.messenger.faults.clear(READING);
  }

  /** Nothing while the bus is away, which the bus itself logs. */
  private async readPage(): Promise<StreamPage | undefined> {
    const { context, messenger } = this.parts;
    try {
      const page = await this.stream.read(this.cursor, RECORDS_PER_READ);
      this.readFailure = undefined;
      messenger.faults.clear(READING);
      if (page.lost > 0) {
        const cause = `the stream dropped ${counted(page.lost, 'record')} unread; give JetStream more storage`;
        messenger.drop('overflow', 'history', 'the stream', cause);
        messenger.faults.raise('history', 'learn from every request', new Refusal(cause));
      }
      return page;
    } catch (error) {
      this.readFailure = error;
      if (this.closed || !context.bus.connected) return undefined;
      messenger.faults.raise('history', READING, error);
      throw error;
    }
  }

  private async poll(): Promise<void> {
    const { clock } = this.parts.context;
    await this.catchUp();
    if (clock.nowMs() - this.savedMs >= TIMING.checkpointMs) await this.checkpoint();
    if (!this.closed) this.timer.set(TIMING.historyPollMs, () => void this.poll());
  }

  /** One at a time, so that a checkpoint's cursor and model always agree. */
  private inTurn(failure: string, work: () => Promise<void>): Promise<void> {
    const done = this.queue.then(work).catch((error: unknown) => {
      if (!this.closed) this.warn({ cause: messageOf(error) }, failure);
    });
    return (this.queue = done);
  }

  private note({ requests, dueSlot, dropped }: HistoryCounts): void {
    this.dueSlot = dueSlot;
    this.requests = requests;
    for (const reason of dropped) this.parts.messenger.drop(reason, 'history', 'the stream');
  }
}
