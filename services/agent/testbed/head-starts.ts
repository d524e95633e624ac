// A request that arrives in mid-slot would wait for the next. Where the scheduler has no real choice, the cell takes
// a hit at once and sends until the slot ends. Those bytes are a loan, which the user's next grants repay.
import { CONTROLLER } from '../../../lib/controller/policy.js';
import { BYTES_PER_MBPS_MS, type UserClass } from '../../../lib/model/traffic.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Load } from '../load.js';
import type { Delivery } from '../serving.js';
import type { DiskCache } from './disk-cache.js';
import type { NeighbourCells } from './neighbour-cells.js';
import type { Receiver } from './receiver.js';
import type { RecentUsers } from './recent-users.js';
import type { Tickets } from './tickets.js';
import type { UserLink, UserLinks } from './user-links.js';

/** Beside this many other users, a weaker cell may be the faster one. */
const CROWD = 2;

interface HeadStartsParts {
  cell: string;
  resourceBlocks: number;
  clock: Clock;
  cache: Pick<DiskCache, 'holds'>;
  tickets: Pick<Tickets, 'waiting' | 'takeEarly'>;
  neighbours: Pick<NeighbourCells, 'of'>;
  receiver: Pick<Receiver, 'can'>;
  recent: RecentUsers;
  links: UserLinks;
  classOf(user: string): UserClass | undefined;
}

export interface Loan {
  bytesPerMs: number;
  /** What is left of the slot, and its whole length, which bounds the debt. */
  leftMs: number;
  slotMs: number;
}

export const isLastGrant = ({ mbps, waitingBytes }: Delivery, slotMs: number): boolean =>
  !!waitingBytes && Math.round(mbps * slotMs * BYTES_PER_MBPS_MS) >= waitingBytes;

export class HeadStarts {
  /** The delivery policy, as the scheduler last named it. */
  policy?: string;
  private slot = { endMs: -Infinity, slotMs: 0, users: new Set<string>() };
  /** The users who could have taken more than the last slot gave them. */
  private limited = new Set<string>();

  constructor(private readonly parts: HeadStartsParts) {}

  /**
   * Returns the rate at which to send each user's grant. A last grant is only as large as what waits, so its
   * bytes go at the pace of the slot before, or else at that of an equal share of the cell.
   */
  onSlot({ users, slotMs }: Pick<Load, 'users' | 'slotMs'>): Map<string, number> {
    const { cell, clock, recent, resourceBlocks } = this.parts;
    const paces = new Map<string, number>();
    const limited = new Set<string>();
    for (const delivery of users) {
      const { user, mbps, mbpsPerRb } = delivery;
      const before = this.limited.has(user) ? recent.get(user)?.mbps : undefined;
      const isLast = isLastGrant(delivery, slotMs);
      const pace = isLast ? this.capped(user, before ?? (mbpsPerRb * resourceBlocks) / users.length) : 0;
      paces.set(user, Math.max(mbps, pace));
      if (!isLast) limited.add(user);
      recent.served(user, cell, paces.get(user));
    }
    this.limited = limited;
    this.slot = { endMs: clock.nowMs() + slotMs, slotMs, users: new Set(paces.keys()) };
    return paces;
  }

  /** Takes the waiting hits that need no scheduler, and says whether there were any. */
  takeClearHits(): boolean {
    const { cache, cell, clock, links, neighbours, receiver, recent, tickets } = this.parts;
    const isRunning = clock.nowMs() < this.slot.endMs + this.slot.slotMs;
    // A controller decides every request, and a driver that counts each slot's bytes would miss these.
    if (!isRunning || this.policy === CONTROLLER || receiver.can?.delivered) return false;
    let took = false;
    for (const [id, { user, version, noStore }] of tickets.waiting()) {
      if (noStore || !cache.holds(version) || neighbours.of(user).servingCells.length > 0) continue;
      const link = links.hear(user);
      const earlyMbps = link && this.isClear(user, link) ? this.mbpsOf(user, link) : 0;
      if (earlyMbps === 0) continue;
      tickets.takeEarly(id, earlyMbps);
      recent.served(user, cell);
      this.slot.users.add(user);
      took = true;
    }
    return took;
  }

  loan(mbps: number): Loan {
    const { endMs, slotMs } = this.slot;
    return { bytesPerMs: mbps * BYTES_PER_MBPS_MS, leftMs: endMs - this.parts.clock.nowMs(), slotMs };
  }

  private isClear(user: string, link: UserLink): boolean {
    const { cell, links, recent } = this.parts;
    if (link.attached !== undefined) return link.attached;
    // The other cells say what they hear of a user only while they remember it.
    const lastCell = recent.get(user)?.cell ?? (links.knowsRivals ? cell : undefined);
    if (lastCell !== cell || !link.strongest) return false;
    return this.othersThan(user) < CROWD || !links.hasRival(link);
  }

  private mbpsOf(user: string, link: UserLink): number {
    const { links, recent } = this.parts;
    const shareMbps = links.allOnMbps(link) / (this.othersThan(user) + 1);
    return links.isUseless(link) ? 0 : this.capped(user, Math.max(shareMbps, recent.get(user)?.mbps ?? 0));
  }

  private othersThan(user: string): number {
    return this.slot.users.size - Number(this.slot.users.has(user));
  }

  private capped(user: string, mbps: number): number {
    return Math.min(mbps, this.parts.classOf(user)?.maxRateMbps ?? Infinity);
  }
}
