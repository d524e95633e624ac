// Decoded messages keep their zero values on a prototype: copy them by field, never by spreading.
import { cellhaul } from './generated/wire.js';
import { Report } from './report.js';

export import wire = cellhaul.v1;

/** The message that each kind of subject carries. */
export const CODECS = {
  slot: wire.Slot,
  report: Report,
  grant: wire.Grant,
  outcome: wire.Outcome,
  summary: wire.Summary,
  demand: wire.Demand,
  experience: wire.Experience,
  manifest: wire.Manifest,
  ack: wire.Acknowledgement,
  presence: wire.Presence,
  service: wire.Presence,
  survey: wire.Survey,
  command: wire.Command,
  reply: wire.Reply,
};

export type Kind = keyof typeof CODECS;
export type Received<K extends Kind> = (typeof CODECS)[K]['prototype'];
export type Sent<K extends Kind> = Parameters<(typeof CODECS)[K]['encode']>[0];

export type PlanFault = { reason: string; detail: string };
/** What a placement policy of the user's own had to do with a plan. Empty if there is none. */
export type Authorship = { byController?: boolean; controllerFault?: PlanFault | null };
export type Plan = Required<Omit<wire.IPlan, '$unknowns' | 'basis' | keyof Authorship>> &
  Authorship & { basis?: string };
export type Content = { id: string; bytes: number; sha256?: string };

export function authorshipOf({ byController, controllerFault: fault }: Authorship): Authorship {
  return {
    ...(byController && { byController }),
    ...(fault && { controllerFault: { reason: fault.reason, detail: fault.detail } }),
  };
}

export function plainPlan(plan: Plan): Plan {
  const { version, epoch, scenario, policy, plannedUnixMs, slot, basis } = plan;
  return {
    version,
    epoch,
    scenario,
    policy,
    plannedUnixMs,
    slot,
    ...(basis && { basis }),
    ...authorshipOf(plan),
  };
}

export function plainContent({ id, bytes, sha256 }: Content): Content {
  return sha256 ? { id, bytes, sha256 } : { id, bytes };
}

export function samePlan(a: Plan | null | undefined, b: Plan | null | undefined): boolean {
  return !!a && !!b && a.version === b.version && a.epoch === b.epoch && a.scenario === b.scenario;
}
