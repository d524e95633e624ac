import { STREAM_HEADER_BYTES, type Stream } from '../../lib/runtime/bus/bus.js';
import { messageOf, Refusal } from '../../lib/errors.js';
import { LIMITS, TIMING } from '../../lib/limits.js';
import { encode } from '../../lib/protocol/encode.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import { wire } from '../../lib/protocol/messages.js';
import { ANY, historyStreamName, subject } from '../../lib/protocol/subjects.js';
import { Timer } from '../../lib/runtime/clock.js';
import { Conditions } from '../../lib/runtime/conditions.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/protocol/service.js';
import { mutingOf } from '../../lib/learning/link-value.js';
import { batches, type SlotRequests } from './history-batches.js';

/** Appends each slot's requests to the stream, in order, from a bounded queue that no slot waits on. */
export class HistoryWriter {
  private readonly queue: { id: string; data: Uint8Array }[] = [];
  private queuedBytes = 0;
  private sending = false;
  private refused = false;
  private readonly conditions: Conditions;
  private readonly stream: Stream;
  private readonly retry: Timer;
  private readonly warn: Log['warn'];

  constructor(
    private readonly context: Context,
    private readonly messenger: Messenger,
    private readonly zone: string,
    private readonly run: string,
  ) {
    const { bus, clock, log, network } = context;
    this.stream = bus.stream(historyStreamName(network), subject(network, 'history', ANY));
    this.conditions = new Conditions(clock);
    this.retry = new Timer(clock);
    this.warn = throttledWarn(log, clock);
  }

  get crowded(): boolean {
    return this.queuedBytes > LIMITS.historyQueueBytes / 8;
  }

  /** `policy` is the built-in delivery policy in force. */
  add(epoch: number, slot: number, requests: SlotRequests[], policy: string): void {
    const { zone, run } = this;
    let part = 0;
    const roomBytes = this.context.bus.maxPayloadBytes - STREAM_HEADER_BYTES;
    const labelBytes = 3 * (zone.length + run.length) + 24;
    for (const { cells, coded } of requests.flatMap((some) => [
      ...batches(some, mutingOf(policy), roomBytes - labelBytes),
    ])) {
      const data = Buffer.concat([encode(wire.History, { zone, epoch, slot, part, run, cells }), coded]);
      if (this.queuedBytes + data.length > LIMITS.historyQueueBytes) {
        this.messenger.drop('overflow', 'history', zone, 'the stream has been away too long');
        break;
      }
      this.queue.push({ id: `${this.context.instance}-${epoch}-${slot}-${part++}`, data });
      this.queuedBytes += data.length;
    }
    if (!this.sending) void this.send();
  }

  /** Resolves once the stream has stored everything added so far. */
  flushed(): Promise<void> {
    return this.conditions.until(() => !this.sending);
  }

  /** The same, or as soon as the stream refuses. */
  settled(): Promise<void> {
    return this.conditions.until(() => !this.sending || this.refused);
  }

  close(): void {
    this.queue.length = 0;
    this.retry.clear();
  }

  private async send(): Promise<void> {
    this.sending = true;
    try {
      for (let next = this.queue.at(0); next; next = this.queue.at(0)) {
        await this.append(next.data, next.id);
        this.refused = false;
        this.queue.shift();
        this.queuedBytes -= next.data.length;
      }
    } catch (error) {
      if (this.queue.length === 0) return;
      this.warn({ cause: messageOf(error) }, 'cannot store request history; still trying');
      this.refused = error instanceof Refusal;
      this.conditions.check();
      return this.retry.set(TIMING.historyPollMs, () => void this.send());
    }
    this.sending = false;
    this.conditions.check();
  }

  private async append(data: Uint8Array, id: string): Promise<void> {
    const { context, messenger, stream, zone } = this;
    const { bus, network } = context;
    if (data.length + STREAM_HEADER_BYTES <= bus.maxPayloadBytes)
      return messenger.faults.attempt(
        'history',
        'store request history',
        stream.append(subject(network, 'history', zone), data, id),
      );
    // Trying again would hold up all that follows.
    const cause = `a batch of ${data.length} bytes does not fit NATS's max_payload of ${bus.maxPayloadBytes}`;
    messenger.drop('oversized', 'history', zone, cause);
    messenger.faults.raise('history', 'store all request history', new Refusal(cause));
  }
}
