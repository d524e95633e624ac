import type { Encoder } from './encode.js';
import { CODECS, type Kind, type Received, type Sent } from './messages.js';
import { CHECKS, type Fault } from './sanity.js';

/** One kind of subject: how its messages are coded, and what makes one absurd. */
export interface Channel<In, Out> {
  kind: string;
  codec: Encoder<Out> & { decode(data: Uint8Array): In };
  check(message: In, name: string): Fault;
  /** It travels in parts when it passes the server's payload limit. */
  splittable?: boolean;
}

const SPLITTABLE = new Set<Kind>(['summary', 'demand', 'experience', 'manifest', 'ack', 'reply']);

const channels = new Map<Kind, unknown>(
  (Object.keys(CODECS) as Kind[]).map((kind) => [
    kind,
    { kind, codec: CODECS[kind], check: CHECKS[kind], splittable: SPLITTABLE.has(kind) },
  ]),
);

/** The channels of the control loop. Other features define their own. */
export function channelOf<K extends Kind>(kind: K): Channel<Received<K>, Sent<K>> {
  return channels.get(kind) as Channel<Received<K>, Sent<K>>;
}
