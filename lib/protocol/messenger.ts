import { messageOf, Refusal } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { Cancel } from '../runtime/clock.js';
import { throttled, throttledWarn, type Log } from '../runtime/log.js';
import type { Context } from './service.js';
import { channelOf, type Channel } from './channels.js';
import { encode } from './encode.js';
import { Faults } from './faults.js';
import { wire, type Kind, type Received, type Sent } from './messages.js';
import { PartJoiner, split } from './parts.js';
import { TOO_MANY_ENTRIES } from './sanity.js';
import { ANY, nameOf, subject } from './subjects.js';

export type DropReason =
  'stale' | 'duplicate' | 'oversized' | 'undecodable' | 'absurd' | 'unknown' | 'overflow' | 'unhandled';

/** Takes the place of a message's bytes on a bus within one thread. */
class Reference {
  readonly length = 0;
  constructor(readonly message: unknown) {}
}

/** One service's typed end of the bus. Handlers see only messages that decode and make sense. */
export class Messenger {
  readonly dropped: Partial<Record<DropReason, number>> = {};
  readonly faults: Faults;
  private readonly cancels: Cancel[] = [];
  private readonly joiner = new PartJoiner();
  private readonly warn: Log['warn'];
  private readonly inform: Log['info'];
  private splitCount = 0;
  private closed = false;

  constructor(private readonly context: Omit<Context, 'fail'>) {
    this.faults = new Faults(context.clock);
    this.warn = throttledWarn(context.log, context.clock);
    this.inform = throttled((fields, message) => context.log.info(fields, message), context.clock);
  }

  /** With `shortened`, what that makes of a message that is too large goes in its place. */
  send<K extends Kind>(
    kind: K,
    name: string,
    message: Sent<K>,
    shortened?: (message: Sent<K>) => Sent<K>,
  ): void {
    const channel = channelOf(kind);
    const data = this.encode(channel, message);
    const tooLarge = shortened && data.length > this.context.bus.maxPayloadBytes;
    this.publish(channel, name, tooLarge ? this.encode(channel, shortened(message)) : data);
  }

  on<K extends Kind>(kind: K, name: string | typeof ANY, handle: (message: Received<K>) => void): void {
    this.listenOn(channelOf(kind), name, handle);
  }

  sendOn<Out>(channel: Channel<unknown, Out>, name: string, message: Out): void {
    this.publish(channel, name, this.encode(channel, message));
  }

  private encode<Out>({ codec }: Channel<unknown, Out>, message: Out): Uint8Array {
    if (!this.context.byReference) return encode(codec, message);
    // The class supplies the zero values that decoding would.
    return new Reference(new (codec as unknown as new (fields: Out) => unknown)(message)) as never;
  }

  private publish({ kind, splittable }: Channel<unknown, never>, name: string, data: Uint8Array): void {
    const { bus, network, instance } = this.context;
    if (this.closed) return;
    if (data.length <= bus.maxPayloadBytes) {
      bus.publish(subject(network, kind, name), data);
    } else if (splittable && data.length <= LIMITS.messageBytes) {
      for (const part of split(data, `${instance}-${this.splitCount++}`, bus.maxPayloadBytes)) {
        bus.publish(subject(network, `${kind}-part`, name), part);
      }
    } else {
      this.drop('oversized', kind, name, `${data.length} bytes is too large to send`);
      const cause = `it is over NATS's max_payload of ${bus.maxPayloadBytes} bytes`;
      this.faults.raise('bus', `send its ${kind}`, new Refusal(cause));
    }
  }

  listenOn<In>(channel: Channel<In, never>, name: string | typeof ANY, handle: (message: In) => void): void {
    const { bus, network } = this.context;
    const listen = (
      kind: string,
      unwrap: (from: string, data: Uint8Array) => Uint8Array | undefined,
    ): void => {
      const receive = (from: string, data: Uint8Array): void => {
        const sender = name === ANY ? (nameOf(from.slice(from.lastIndexOf('.') + 1)) ?? '') : name;
        const message = this.decode(channel, sender, () => unwrap(from, data));
        try {
          if (message) handle(message);
        } catch (error) {
          // Our fault, not the sender's; but thrown into the bus it would stop every later message.
          this.drop(
            'unhandled',
            channel.kind,
            sender,
            error instanceof Error ? error.stack : messageOf(error),
          );
        }
      };
      this.cancels.push(bus.subscribe(subject(network, kind, name), receive));
    };
    listen(channel.kind, (_from, data) => data);
    if (!channel.splittable) return;
    listen(`${channel.kind}-part`, (from, data) => this.joiner.add(from, wire.Part.decode(data)));
  }

  /** Calls `announce` now if the bus is up, and after every connection from now on. */
  onConnected(announce: () => void): void {
    this.cancels.push(this.context.bus.onConnect(announce));
    if (this.context.bus.connected) announce();
  }

  drop(reason: DropReason, kind: string, from: string, cause?: string): void {
    this.dropped[reason] = (this.dropped[reason] ?? 0) + 1;
    // Lateness is routine on a busy machine, and the figures show its cost.
    const write = reason === 'stale' ? this.inform : this.warn;
    write({ from: from.slice(0, LIMITS.idLength), cause }, `dropped a message: ${reason} ${kind}`);
  }

  close(): void {
    this.closed = true;
    for (const cancel of this.cancels.splice(0)) cancel();
  }

  private decode<In>(
    channel: Channel<In, never>,
    sender: string,
    read: () => Uint8Array | undefined,
  ): In | void {
    const { kind, codec, check } = channel;
    let message: In;
    try {
      const data = read();
      if (!data) return;
      if (data instanceof Reference) return data.message as In;
      if (data.length > LIMITS.messageBytes) return this.drop('oversized', kind, sender);
      message = codec.decode(data);
    } catch (error) {
      return this.drop('undecodable', kind, sender, messageOf(error));
    }
    const fault = sender === '' ? 'the subject names nobody' : check(message, sender);
    return fault
      ? this.drop(fault === TOO_MANY_ENTRIES ? 'oversized' : 'absurd', kind, sender, fault)
      : message;
  }
}
