// Decoded messages keep their zero values on a prototype: copy them by field, never by spreading.
import { cellhaul } from './generated/wire.js';

export import wire = cellhaul.v1;

/** For each kind of subject: the message as received, and as given to send. */
export interface Kinds {
  slot: [wire.Slot, wire.ISlot];
  report: [wire.Report, wire.IReport];
  grant: [wire.Grant, wire.IGrant];
  outcome: [wire.Outcome, wire.IOutcome];
  summary: [wire.Summary, wire.ISummary];
  manifest: [wire.Manifest, wire.IManifest];
  ack: [wire.Acknowledgement, wire.IAcknowledgement];
  presence: [wire.Presence, wire.IPresence];
  service: [wire.Presence, wire.IPresence];
  survey: [wire.Survey, wire.ISurvey];
  command: [wire.Command, wire.ICommand];
  reply: [wire.Reply, wire.IReply];
}

export type Kind = keyof Kinds;
export type Received<K extends Kind> = Kinds[K][0];
export type Sent<K extends Kind> = Kinds[K][1];

export type Plan = Required<Omit<wire.IPlan, '$unknowns'>>;
export type Content = { id: string; bytes: number; sha256?: string };

export function plainPlan({ version, epoch, scenario, policy, plannedUnixMs, slot }: Plan): Plan {
  return { version, epoch, scenario, policy, plannedUnixMs, slot };
}

export function plainContent({ id, bytes, sha256 }: Content): Content {
  return sha256 ? { id, bytes, sha256 } : { id, bytes };
}

export function samePlan(a: Plan | null | undefined, b: Plan | null | undefined): boolean {
  return !!a && !!b && a.version === b.version && a.epoch === b.epoch && a.scenario === b.scenario;
}
