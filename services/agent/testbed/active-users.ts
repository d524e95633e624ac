// Whom a testbed cell reports in a slot. A download cannot change servers, so a user that has one is
// reported by that cell alone, and the scheduler sets its rate but cannot move it.
import type { Measurement } from '../../../lib/model/heard-users.js';
import { LIMITS, TESTBED_TIMING, TIMING } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { allOnMbpsPerRb, type LinkModel } from '../../../lib/model/radio/link-model.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Cell } from '../../../lib/model/world/types.js';
import type { Sensed } from '../radio.js';
import type { Clients } from './clients.js';
import type { DiskCache } from './disk-cache.js';
import { UNHEARD, type NeighbourMeasurements, type NeighbourCells } from './neighbour-cells.js';
import type { NewRequests } from './new-requests.js';
import type { LinkMeasurement, Receiver } from './receiver.js';
import type { Ticket, Tickets } from './tickets.js';

interface ActiveUsersParts {
  cell: Cell;
  clock: Clock;
  slotMs: number;
  handoverDb?: number;
  /** Absent under an ideal radio. */
  link?: LinkModel;
  cache: DiskCache;
  clients: Clients;
  tickets: Tickets;
  newRequests: NewRequests;
  neighbours: NeighbourCells;
  receiver: Receiver;
}

interface Want {
  content: string;
  cached: boolean;
  /** The radio stack moves its bytes, not we. */
  byRadio?: boolean;
}

type Heard = LinkMeasurement & { mw: number };

interface Member {
  wants: Want[];
  serving: boolean;
  /** What our own driver says that it requests. */
  content?: string;
  elsewhere: NeighbourMeasurements;
}

export class ActiveUsers {
  /** The users whose grant in this slot is for their driver's request. */
  readonly byRadio = new Set<string>();
  private slot = 0;
  private down = false;
  /** Since when each downloading user has been unheard, or better heard elsewhere. */
  private leavingMs = new Map<string, number>();
  /** Until when each user that was handed over is left to the other cells. */
  private readonly handedOverMs = new Map<string, number>();

  constructor(private readonly parts: ActiveUsersParts) {}

  sense(slot: number, down: boolean): Pick<Sensed, 'requests' | 'receivedMw'> & { users: Measurement[] } {
    const { cell, link } = this.parts;
    [this.slot, this.down] = [slot, down];
    this.byRadio.clear();
    // First, or this slot's grant for a closed download would win its client's next request.
    this.handOver();
    const members = this.members();
    const users: Measurement[] = [];
    const totalMw = new Map<string, number>();
    for (const [user, { wants, serving, elsewhere }] of members) {
      const measurement = wants.length > 0 ? this.hear(user) : undefined;
      // Two cells may both have been granted a user's requests; they then take turns.
      const holders = [...elsewhere.servingCells, ...(serving ? [cell.id] : [])].sort();
      if (!measurement || measurement.attached === false) continue;
      if (holders.length > 0 && holders[slot % holders.length] !== cell.id) continue;
      // A report has room for one request, so a user's several take turns too.
      const { content, cached, byRadio } =
        wants[Math.floor(slot / Math.max(1, holders.length)) % wants.length];
      if (!byRadio && this.isUseless(measurement, elsewhere)) continue;
      const { gainDb, mw, othersMw = elsewhere.totalMw } = measurement;
      const { strongestMw, strongestCell } = elsewhere;
      // Until a neighbour has spoken of the user, it is not known to have come back.
      const cameBack = strongestMw > 0 && mw >= strongestMw;
      if (this.handedOverMs.has(user) && !serving && !byRadio && !cameBack) continue;
      const strongest = serving || mw > strongestMw || (mw === strongestMw && cell.id < strongestCell);
      const powers = { otherZonesMw: serving ? othersMw : 0, totalMw: link && mw + othersMw };
      users.push({ user, content, cached, gainDb, strongest, ...powers, lasting: true });
      totalMw.set(user, mw + othersMw);
      if (byRadio) this.byRadio.add(user);
    }
    return { users, requests: this.requests(members), receivedMw: (user) => totalMw.get(user) ?? 0 };
  }

  /** What the other cells need to know. */
  hearing(): wire.IUserHearing[] {
    return [...this.members()]
      .map(([user, { serving, content }]) => ({
        user,
        serving,
        content,
        receivedMw: this.hear(user)?.mw ?? 0,
      }))
      .filter(({ serving, content, receivedMw }) => serving || content || receivedMw > 0);
  }

  /** What to learn from. Every cell that could have served a request lists it, whichever does. */
  private requests(members: Map<string, Member>): wire.IHeardUser[] {
    const { link, newRequests } = this.parts;
    const hears = (user: string): boolean => {
      const heard = this.hear(user);
      return !!heard && heard.attached !== false;
    };
    const ofDrivers = [...members].flatMap(([user, { wants }]) =>
      wants.filter(({ byRadio }) => byRadio && hears(user)).map(({ content }) => ({ user, content })),
    );
    return [...newRequests.list(hears), ...ofDrivers].slice(0, LIMITS.usersPerReport).flatMap((request) => {
      const heard = this.hear(request.user);
      if (!heard) return [];
      const { gainDb, mw, attached, othersMw = members.get(request.user)?.elsewhere.totalMw ?? 0 } = heard;
      return { ...request, gainDb, otherZonesMw: attached ? othersMw : 0, totalMw: link && mw + othersMw };
    });
  }

  /**
   * Whether the link would carry nothing to a download. Nobody mutes for one, since the other cells do
   * not report its user, so it is the rate with every cell on that counts.
   */
  private isUseless({ mw, othersMw }: Heard, { totalMw, strongestMw }: NeighbourMeasurements): boolean {
    const { link } = this.parts;
    return !!link && allOnMbpsPerRb(link, mw, mw + (othersMw ?? totalMw), mw >= strongestMw) === 0;
  }

  private hear(user: string): Heard | undefined {
    const { receiver, cell } = this.parts;
    const measurement = this.down ? undefined : receiver.hear(user, this.slot);
    return measurement && { ...measurement, mw: dbmToMw(cell.txPowerDbm + measurement.gainDb) };
  }

  /** Everyone who wants something, here or elsewhere. */
  private members(): Map<string, Member> {
    const { cache, clients, neighbours, receiver, slotMs, tickets } = this.parts;
    const view = neighbours.byUser();
    const members = new Map<string, Member>();
    const add = (user: string, wants: Want[], facts?: Partial<Member>): void => {
      const member = members.get(user) ?? { wants: [], serving: false, elsewhere: view.get(user) ?? UNHEARD };
      member.wants.push(...wants);
      Object.assign(member, facts);
      if (members.size < LIMITS.usersPerReport) members.set(user, member);
    };
    for (const [user, downloads] of clients.downloading()) {
      const moving = downloads.filter((download) => download.needsShare(slotMs / 2));
      add(
        user,
        moving.map(({ version, hit }) => ({ content: version.id, cached: hit })),
        { serving: true },
      );
    }
    const byTicket = ({ version, noStore }: Ticket): Want[] => [
      { content: version.id, cached: !noStore && cache.holds(version) },
    ];
    for (const ticket of tickets.reserved()) add(ticket.user, byTicket(ticket), { serving: true });
    for (const ticket of tickets.waiting().values()) add(ticket.user, byTicket(ticket));
    const byRadio = (content: string): Want[] => [{ content, cached: cache.has(content), byRadio: true }];
    const requests = receiver.requests?.(this.slot);
    for (const [user, content] of requests ?? []) add(user, byRadio(content), { content });
    for (const [user, { content, servingCells }] of view) {
      if (content && !requests?.has(user)) add(user, byRadio(content));
      else if (servingCells.length > 0) add(user, []);
    }
    // A radio that cannot hand over keeps its users, as a download does.
    for (const [user, member] of members)
      member.serving ||= member.wants.length > 0 && this.hear(user)?.attached === true;
    return members;
  }

  /** Closes the downloads of users that have left, so that their clients can ask the entry for the rest. */
  private handOver(): void {
    const { clients, clock, neighbours, slotMs, handoverDb = Infinity } = this.parts;
    const { handoverMs } = TESTBED_TIMING;
    const view = neighbours.byUser();
    const leavingMs = new Map<string, number>();
    for (const [user, untilMs] of this.handedOverMs)
      if (clock.nowMs() >= untilMs) this.handedOverMs.delete(user);
    for (const [user, downloads] of clients.downloading()) {
      const heard = this.hear(user);
      const elsewhere = view.get(user) ?? UNHEARD;
      const marginDb = heard && this.isUseless(heard, elsewhere) ? 0 : handoverDb;
      if (heard && elsewhere.strongestMw <= heard.mw * dbmToMw(marginDb)) continue;
      const sinceMs = this.leavingMs.get(user) ?? clock.nowMs();
      leavingMs.set(user, sinceMs);
      if (clock.nowMs() - sinceMs < handoverMs) continue;
      // Only for a while, since the better cell may have no capacity for it.
      if (heard)
        this.handedOverMs.set(user, clock.nowMs() + Math.max(handoverMs, TIMING.silentSlots * slotMs));
      const why = heard ? 'another cell hears its user better' : 'the cell no longer hears its user';
      for (const download of downloads) clients.cut(user, download, why);
    }
    this.leavingMs = leavingMs;
  }
}
