// Sets the bytes that each client was sent beside the rate that the cell paced it to. A slow upstream or a slow
// client makes them differ.
import { LIMITS } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';
import type { Delivery } from '../serving.js';
import { Bursts } from './bursts.js';

/**
 * How far a user may fall behind its rate and still count as keeping up. A first byte takes a moment, and a
 * user that has been sent this long's worth may slip as much again, since misses take turns on the backhaul.
 */
const SLACK_MS = 100;

export interface MeteredSlot {
  slot: number;
  slotMs: number;
  /** Only those whose bytes the cell moves itself. */
  users: Delivery[];
  reported: readonly string[];
  /** Their grants are for bytes that they have already taken. */
  owing?: ReadonlySet<string>;
}

/** One user, from a download's start until a slot ends with none open. */
interface Flow {
  content: string;
  hit: boolean;
  downloads: number;
  sinceMs: number;
  /** In this slot. */
  openMs: number;
  bytes: number;
  /** Its last grant, which bytes on their way still come under. */
  pacedMbps: number;
  behindMs: number;
  /** How long all its bytes would have taken at their rates. */
  worthMs: number;
  counted: boolean;
  bursts: Bursts;
}

export class IntakeMeter {
  private readonly flows = new Map<string, Flow>();
  private current?: MeteredSlot & { measuring: string[] };

  constructor(private readonly clock: Clock) {}

  /** Call as a download starts. It is over when `signal` aborts. Returns what counts its bytes. */
  open(user: string, content: string, hit: boolean, signal: AbortSignal): (bytes: number) => void {
    if (signal.aborted) return () => {};
    const flow = this.flows.get(user) ?? {
      ...{ content, hit, downloads: 0, sinceMs: 0, openMs: 0, bytes: 0 },
      ...{ pacedMbps: 0, behindMs: 0, worthMs: 0, counted: false, bursts: new Bursts() },
    };
    this.flows.set(user, Object.assign(flow, { content, hit }));
    this.addTime(flow, 1);
    signal.addEventListener('abort', () => this.addTime(flow, -1));
    return (bytes) => void (flow.bytes += bytes);
  }

  /** Ends one slot and begins the next. */
  next(slot: MeteredSlot): Pick<wire.ITraffic, 'measured' | 'measuring'> {
    const { current, flows } = this;
    for (const flow of flows.values()) this.addTime(flow, 0);
    const measured = current?.measuring.length ? this.account(current, current.measuring) : undefined;
    for (const [user, flow] of flows) {
      if (flow.downloads === 0) flows.delete(user);
      flow.openMs = flow.bytes = 0;
    }
    const users = new Set([...slot.users.map(({ user }) => user), ...flows.keys()]);
    this.current = { ...slot, measuring: [...users].slice(0, LIMITS.usersPerReport) };
    return { measured, measuring: this.current.measuring };
  }

  private addTime(flow: Flow, moreDownloads: number): void {
    const nowMs = this.clock.nowMs();
    if (flow.downloads > 0) flow.openMs += nowMs - flow.sinceMs;
    flow.sinceMs = nowMs;
    flow.downloads += moreDownloads;
  }

  private account(
    { slot, slotMs, users, reported, owing }: MeteredSlot,
    measuring: string[],
  ): wire.IMeasured {
    const granted = new Map(users.map(({ user, mbps }) => [user, mbps]));
    const inReport = new Set(reported);
    const intakes = measuring.flatMap((user): wire.IIntake | [] => {
      const [flow, pacedMbps] = [this.flows.get(user), granted.get(user)];
      const unjudged: wire.IIntake | [] = owing?.has(user) ? [] : { user, idle: true };
      if (!flow) return unjudged;
      // The scheduler gave it nothing, so it is unserved already.
      if (!pacedMbps && inReport.has(user)) return [];
      flow.pacedMbps = pacedMbps ?? flow.pacedMbps;
      const wasCounted = flow.counted;
      const mbps = rateOf(flow, slotMs);
      flow.counted ||= mbps !== undefined;
      if (mbps === undefined) return pacedMbps ? unjudged : [];
      const keptUp = mbps > 0 && mbps === flow.pacedMbps;
      // Last bytes that were only on their way belong to the slot that granted them.
      if (keptUp && (pacedMbps || (wasCounted && flow.downloads === 0))) return [];
      return { user, content: flow.content, hit: flow.hit, mbps, unreported: !pacedMbps };
    });
    return { slot, intakes };
  }
}

/** Adds the slot to the flow's account. Undefined while the flow is too young to tell a slow one from a late start. */
function rateOf(flow: Flow, slotMs: number): number | undefined {
  const { pacedMbps, bytes, openMs } = flow;
  const worthMs = pacedMbps > 0 ? bytes / (pacedMbps * BYTES_PER_MBPS_MS) : 0;
  const slackMs = SLACK_MS + Math.min(SLACK_MS, flow.worthMs);
  // Nothing is released between the slot's end and a late grant.
  const behindMs = flow.behindMs + Math.min(openMs, slotMs) - worthMs;
  flow.behindMs = Math.min(Math.max(0, behindMs), slackMs);
  flow.worthMs += worthMs;
  const mbps = flow.bursts.mbps(bytes, openMs, behindMs <= slackMs);
  if (mbps !== undefined) return Math.min(pacedMbps, mbps);
  const shown = flow.worthMs > 0 && (flow.downloads === 0 || flow.worthMs >= behindMs);
  return shown ? pacedMbps : undefined;
}
