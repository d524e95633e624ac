import { LIMITS, TIMING } from '../../lib/limits.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import {
  plainContent,
  plainPlan,
  samePlan,
  type Content,
  type Plan,
  type wire,
} from '../../lib/protocol/messages.js';
import { appliesAt, plainOrder, type Order } from '../../lib/protocol/orders.js';
import { periodMsOf, timeoutMsFor } from '../../lib/protocol/presence.js';
import type { Context } from '../../lib/protocol/service.js';
import type { Desired, Held } from '../../lib/protocol/state/cache-state.js';

interface Member {
  instance: string;
  heardMs: number;
  sentMs: number;
  /** Between its presence messages. */
  periodMs: number;
  /** The plan in force there. */
  plan?: Plan;
  rejected?: Plan;
  rejection?: string;
  /** From its last acknowledgement; cleared when its presence shows that one to be out of date. */
  acknowledgedCacheVersion?: number;
  held?: Held;
  followsOrders?: boolean;
  manifest?: { plan: Plan; contents: Content[]; orders: Order[] };
}

/** What the provider knows of each agent, and the one routine that brings them all to the plan. */
export class Fleet {
  /** A slot is known to have been opened. */
  running = false;
  private readonly members = new Map<string, Member>();
  private readonly changed = new Set<string>();
  /** Every member that has not answered `plan` is among these, so a settled fleet costs nothing to check. */
  private doubts?: { plan: Plan; members: Map<string, Member> };
  /** Kept until a member's plan changes, since every tick asks. */
  private newest?: { scenario: string; plan?: Plan };

  constructor(
    private readonly context: Context,
    private readonly messenger: Messenger,
    private readonly epoch: number,
  ) {}

  get size(): number {
    return this.members.size;
  }

  onPresence(presence: wire.Presence): void {
    const member = this.member(presence.name, presence);
    member.periodMs = periodMsOf(presence);
    if (presence.slot !== null) this.running = true;
    if (presence.state === 'stopped') member.heardMs = -Infinity;
    if (presence.cacheVersion !== member.acknowledgedCacheVersion)
      member.acknowledgedCacheVersion = undefined;
  }

  onAcknowledgement(ack: wire.Acknowledgement): void {
    const member = this.member(ack.cell, ack);
    member.acknowledgedCacheVersion = ack.cacheVersion;
    member.held = {
      planVersion: ack.plan?.version ?? 0,
      cacheVersion: ack.cacheVersion,
      contents: ack.held,
      ...(ack.admitted.length > 0 && { admitted: ack.admitted }),
      ...(ack.skipped.length > 0 && { skipped: ack.skipped }),
    };
    member.followsOrders = ack.followsOrders;
    this.changed.add(ack.cell);
    if (member.plan && ack.desired)
      member.manifest = {
        plan: member.plan,
        contents: ack.desired.contents.map(plainContent),
        orders: ack.desired.orders.map(plainOrder),
      };
    if (!ack.rejected) return;
    if (!samePlan(ack.rejected, member.rejected)) {
      const fields = { cell: ack.cell, version: ack.rejected.version, reason: ack.reason };
      this.context.log.error(fields, 'an agent rejected its manifest');
    }
    member.rejected = plainPlan(ack.rejected);
    member.rejection = ack.reason.slice(0, LIMITS.faultLength);
  }

  /** Forgets the agents of all other cells. */
  keepOnly(cellIds: string[]): void {
    const kept = new Set(cellIds);
    for (const cell of this.members.keys()) if (!kept.has(cell)) this.members.delete(cell);
    this.doubts = this.newest = undefined;
  }

  /** Sends its manifest to each live agent that lacks it, or whose cache we have lost track of. */
  reconcile({ plan, cells, orders }: Desired, urgent = false): void {
    const nowMs = this.context.clock.nowMs();
    for (const [cell, member] of this.unanswered(plan)) {
      const contents = cells.get(cell);
      if (!contents || !this.isLive(member)) continue;
      if (!urgent && nowMs - member.sentMs < Math.max(TIMING.resendMs, member.periodMs)) continue;
      member.sentMs = nowMs;
      this.messenger.send('manifest', cell, {
        cell,
        epoch: this.epoch,
        plan,
        contents,
        beforeRun: !this.running,
        orders: orders?.list.filter((order) => order.kind !== 'unpin' && appliesAt(order, cell)),
      });
    }
  }

  /** Whether a live agent has yet to accept or reject this plan. */
  awaits({ plan, cells }: Desired): boolean {
    for (const [cell, member] of this.unanswered(plan))
      if (cells.has(cell) && this.isLive(member)) return true;
    return false;
  }

  /** Whether every cell has accepted or rejected this plan, live or not. */
  allAnswered({ plan, cells }: Desired): boolean {
    const { members } = this;
    return [...cells.keys()].every((cell) => members.has(cell) && this.hasAnswered(members.get(cell)!, plan));
  }

  cellsWithout({ plan, cells }: Desired): string[] {
    return [...cells.keys()].filter((cell) => !samePlan(this.members.get(cell)?.plan, plan));
  }

  /** The cells that lack this plan, and those of them that will not take it. */
  reception(desired: Desired): Pick<wire.IReply, 'pendingCells' | 'refusingCells' | 'rejection'> {
    const pendingCells = this.cellsWithout(desired);
    const refusingCells = pendingCells.filter((cell) =>
      samePlan(this.members.get(cell)?.rejected, desired.plan),
    );
    return { pendingCells, refusingCells, rejection: this.members.get(refusingCells[0])?.rejection };
  }

  /** The cells that have not said that they follow this plan's orders: by silence, or by another answer. */
  unconfirmed({ plan, cells }: Desired): { pendingCells: string[]; refusingCells: string[] } {
    const [pendingCells, refusingCells]: string[][] = [[], []];
    for (const cell of cells.keys()) {
      const member = this.members.get(cell);
      if (member?.followsOrders && samePlan(member.plan, plan)) continue;
      (member && this.hasAnswered(member, plan) ? refusingCells : pendingCells).push(cell);
    }
    return { pendingCells, refusingCells };
  }

  /** The first few of each, for the provider's presence. */
  troubledCells({ plan, cells }: Desired): Pick<wire.IPresence, 'silentCells' | 'rejectingCells'> {
    const nowMs = this.context.clock.nowMs();
    const [silent, rejecting]: string[][] = [[], []];
    for (const cell of cells.keys()) {
      const member = this.members.get(cell);
      if (!member || !this.isLive(member, nowMs)) silent.push(cell);
      if (samePlan(member?.rejected, plan)) rejecting.push(cell);
    }
    return {
      silentCells: silent.slice(0, LIMITS.presenceEntries),
      rejectingCells: rejecting.slice(0, LIMITS.presenceEntries),
    };
  }

  /** The latest plan for this scenario that any agent has. */
  newestPlan(scenario: string): Plan | undefined {
    if (this.newest?.scenario === scenario) return this.newest.plan;
    let newest: Plan | undefined;
    for (const { plan } of this.members.values()) {
      if (plan?.scenario === scenario && plan.version > (newest?.version ?? 0)) newest = plan;
    }
    this.newest = { scenario, plan: newest };
    return newest;
  }

  /** The orders in the manifests of this plan that agents have sent back, oldest first. */
  returnedOrders(plan: Plan): Order[] {
    const all = [...this.members.values()].flatMap(({ manifest }) =>
      samePlan(manifest?.plan, plan) ? manifest!.orders : [],
    );
    return [...new Map(all.map((order) => [order.id, order])).values()].sort((a, b) => a.unixMs - b.unixMs);
  }

  /** The manifests that agents have sent back since the last call. */
  takeManifests(scenario: string): Map<string, Content[]> {
    const manifests = new Map<string, Content[]>();
    for (const [cell, member] of this.members) {
      if (member.manifest?.plan.scenario === scenario) manifests.set(cell, member.manifest.contents);
      member.manifest = undefined;
    }
    return manifests;
  }

  /** The caches that changed since the last call, or all that are known. */
  takeHeld(all: boolean): Map<string, Held> {
    const cells = [...(all ? this.members.keys() : this.changed)];
    this.changed.clear();
    return this.heldBy(cells);
  }

  /** What these cells last acknowledged, where that is known. */
  heldBy(cells: string[]): Map<string, Held> {
    const known = cells.filter((cell) => this.members.get(cell)?.held);
    return new Map(known.map((cell) => [cell, this.members.get(cell)!.held!]));
  }

  private isLive(member: Member, nowMs = this.context.clock.nowMs()): boolean {
    return nowMs - member.heardMs < timeoutMsFor(member.periodMs);
  }

  private *unanswered(plan: Plan): Generator<[string, Member]> {
    if (!samePlan(this.doubts?.plan, plan)) this.doubts = { plan, members: new Map(this.members) };
    const { members } = this.doubts!;
    for (const [cell, member] of members) {
      if (this.hasAnswered(member, plan)) members.delete(cell);
      else yield [cell, member];
    }
  }

  private hasAnswered(member: Member, plan: Plan): boolean {
    const answered = samePlan(member.plan, plan) || samePlan(member.rejected, plan);
    return answered && member.acknowledgedCacheVersion !== undefined;
  }

  private member(cell: string, { instance, plan }: wire.Presence | wire.Acknowledgement): Member {
    const known = this.members.get(cell);
    const member: Member =
      known?.instance === instance
        ? known
        : { instance, heardMs: 0, sentMs: -Infinity, periodMs: TIMING.presenceMs, held: known?.held };
    if (member !== known) this.members.set(cell, member);
    member.heardMs = this.context.clock.nowMs();
    if (!samePlan(member.plan, plan)) {
      member.plan = plan ? plainPlan(plan) : undefined;
      this.newest = undefined;
    }
    this.doubts?.members.set(cell, member);
    return member;
  }
}
