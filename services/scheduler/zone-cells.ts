import type { wire } from '../../lib/protocol/messages.js';
import type { MembershipState } from '../../lib/protocol/state/membership-state.js';
import { ANY } from '../../lib/protocol/subjects.js';
import { refusalOf } from './admissions.js';
import type { LeaderParts, ZoneLeader } from './zone-leader.js';

export interface CellEvents {
  /** From any agent. */
  heard(presence: wire.Presence): void;
  /** From a running agent of one of our cells. */
  present(presence: wire.Presence): void;
  /** The plan that a cell has taken or rejected. */
  planned(cell: string, plan: wire.Plan | null, rejected?: wire.Plan | null): void;
  retired(cell: string): void;
  membershipChanged(): void;
}

/** Which cells belong to the zone. It listens to them, and hands what they say of a slot to the leader. */
export class ZoneCells {
  private readonly listenedTo = new Set<string | typeof ANY>();
  /** The leader that has asked the store which cells have joined and retired. */
  private informed?: ZoneLeader;

  constructor(
    private readonly parts: LeaderParts,
    private readonly stored: MembershipState,
    private readonly leader: () => ZoneLeader | undefined,
    private readonly events: CellEvents,
  ) {}

  listen(): void {
    const { messenger, roster, world } = this.parts;
    // With zones, the server keeps the other zones' traffic away.
    if (world.zones.length > 1) roster.cellIds.forEach((cell) => this.listenTo(cell));
    else this.listenTo(ANY);
    if (this.hearsStrangers) messenger.on('presence', ANY, (presence) => this.onAgent(presence));
  }

  /** The provider and the other schedulers say the same, so slots do not wait for this. */
  async read(leader: ZoneLeader): Promise<void> {
    const stored = await this.stored.read().catch(() => undefined);
    if (this.leader() !== leader) return;
    this.onMembership(stored);
    this.informed = leader;
  }

  /** Brings the roster in line with the cells that have joined and retired. */
  onMembership(heard: wire.IMembership | null | undefined): void {
    const { membership, options, roster } = this.parts;
    if (!membership.merge(heard)) return;
    for (const { cell, retired } of membership.changes) {
      if (retired) this.events.retired(cell);
      const index = roster.indexOf(cell);
      const ours = membership.zoneOf(cell) === options.zone;
      // The agent of a retired cell is told why it may not serve.
      if (ours) this.listenTo(cell);
      if (ours && !retired) roster.admit(cell);
      else if (index !== undefined) {
        roster.exclude(cell);
        this.leader()?.round?.dismiss(index);
      }
    }
    this.events.membershipChanged();
  }

  /** The first zone answers for the cells that have none. */
  private get hearsStrangers(): boolean {
    return this.parts.options.zone === this.parts.world.zones[0];
  }

  private listenTo(sender: string | typeof ANY): void {
    if (this.listenedTo.has(ANY) || this.listenedTo.has(sender)) return;
    this.listenedTo.add(sender);
    const { messenger } = this.parts;
    messenger.on('report', sender, (report) => this.onCell('report', report));
    messenger.on('outcome', sender, (outcome) => this.onCell('outcome', outcome));
    messenger.on('ack', sender, (ack) => this.events.planned(ack.cell, ack.plan, ack.rejected));
    if (!this.hearsStrangers) messenger.on('presence', sender, (presence) => this.onAgent(presence));
  }

  private onCell(...[kind, message]: ['report', wire.Report] | ['outcome', wire.Outcome]): void {
    const { membership, messenger, roster } = this.parts;
    const [cell, leader] = [roster.indexOf(message.cell), this.leader()];
    if (membership.isRetired(message.cell)) return;
    if (cell === undefined) return messenger.drop('unknown', kind, message.cell, 'no such cell');
    roster.heard(cell);
    if (kind === 'outcome') return leader?.round?.onOutcome(cell, message);
    if (message.epoch === leader?.epoch) leader.overload?.onReport(cell, message.slot);
    leader?.round?.onReport(cell, message);
  }

  private onAgent(presence: wire.Presence): void {
    const { lapses, roster } = this.parts;
    this.events.heard(presence);
    if (!this.admit(presence)) return;
    this.events.planned(presence.name, presence.plan);
    const cell = roster.indexOf(presence.name);
    if (cell === undefined) return;
    lapses.onAgent(presence);
    if (presence.state === 'stopped') {
      roster.giveUpOn(cell);
      return this.leader()?.round?.stopWaitingFor(cell);
    }
    roster.heard(cell);
    this.events.present(presence);
  }

  /** Tells an agent why it may not serve, or that it may again. Returns whether it may. */
  private admit({ name: cell, instance, state, refusal: inForce }: wire.Presence): boolean {
    const { messenger, membership, options, roster, settings } = this.parts;
    const refusal = refusalOf(cell, membership, roster, settings);
    const informed = this.informed && this.informed === this.leader();
    if (informed && membership.zoneOf(cell) === options.zone && state !== 'stopped' && refusal !== inForce)
      messenger.send('grant', cell, { cell, instance, refusal });
    if (refusal && !membership.isRetired(cell)) messenger.drop('unknown', 'presence', cell, 'no such cell');
    return !refusal;
  }
}
