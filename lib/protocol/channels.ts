import type { Reader } from 'protobufjs/minimal.js';
import { wire, type Kind, type Received, type Sent } from './messages.js';
import { CHECKS, type Fault } from './sanity.js';

/** One kind of subject: how its messages are coded, and what makes one absurd. */
export interface Channel<In, Out> {
  kind: string;
  codec: { encode(message: Out): { finish(): Uint8Array }; decode(reader: Reader): In };
  check(message: In, name: string): Fault;
  /** It travels in parts when it passes the server's payload limit. */
  splittable?: boolean;
}

const CHANNELS: { [K in Kind]: Channel<Received<K>, Sent<K>> } = {
  slot: { kind: 'slot', codec: wire.Slot, check: CHECKS.slot },
  report: { kind: 'report', codec: wire.Report, check: CHECKS.report },
  grant: { kind: 'grant', codec: wire.Grant, check: CHECKS.grant },
  outcome: { kind: 'outcome', codec: wire.Outcome, check: CHECKS.outcome },
  summary: { kind: 'summary', codec: wire.Summary, check: CHECKS.summary, splittable: true },
  manifest: { kind: 'manifest', codec: wire.Manifest, check: CHECKS.manifest, splittable: true },
  ack: { kind: 'ack', codec: wire.Acknowledgement, check: CHECKS.ack, splittable: true },
  presence: { kind: 'presence', codec: wire.Presence, check: CHECKS.presence },
  service: { kind: 'service', codec: wire.Presence, check: CHECKS.service },
  survey: { kind: 'survey', codec: wire.Survey, check: CHECKS.survey },
  command: { kind: 'command', codec: wire.Command, check: CHECKS.command },
  reply: { kind: 'reply', codec: wire.Reply, check: CHECKS.reply, splittable: true },
};

/** The channels of the control loop. Other features define their own. */
export function channelOf<K extends Kind>(kind: K): Channel<Received<K>, Sent<K>> {
  return CHANNELS[kind];
}
