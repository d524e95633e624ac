import { cellSlotOf, type Load } from '../data-plane.js';
import { wholeBytePrice } from '../served-transfers.js';
import type { DiskCache, HeardRequest } from './disk-cache.js';
import type { Ticket, Tickets } from './tickets.js';

export const requestOf = (
  { version, noStore, askedBytes, gain = 1 }: Ticket,
  served: boolean,
): HeardRequest => ({
  content: version.id,
  version: noStore ? undefined : version,
  served: served && !noStore,
  gain: noStore ? 0 : gain,
  // One that went elsewhere counts only if a copy here would have served it better.
  sparedBytes: !noStore && (served || gain > 0) ? askedBytes : 0,
});

/**
 * Tells a cache's policy of the requests that no download here will: those that went to another cell or
 * were given up, and a radio stack's. Each counts once, however many slots it lasts.
 */
export class HeardRequests {
  /** The tickets whose users were reported while they waited, by id. */
  private readonly waited = new Map<string, Ticket>();
  /** What each radio stack's user was last heard to request. */
  private ofRadio = new Map<string, HeardRequest>();

  constructor(
    private readonly cache: Pick<DiskCache, 'reacts' | 'bytePrice' | 'hear'>,
    private readonly tickets: Tickets,
  ) {}

  /** Call it before the slot's tickets are granted. Returns each reported user's gain. */
  onSlot(load: Load, byRadio: Set<string>): Map<string, number> {
    const { cache, tickets, waited } = this;
    if (!cache.reacts) return new Map();
    // Every user's gain is needed, whatever it has waiting.
    const { requests } = cellSlotOf({ ...load, heard: { ...load.heard, need: undefined } });
    const gains = new Map(load.heard.user.map((user, i) => [user, requests[i].gain]));
    const fresh: HeardRequest[] = [];
    const waiting = tickets.waiting();
    for (const [id, ticket] of waited) {
      if (waiting.has(id)) continue;
      waited.delete(id);
      if (!tickets.isGranted(id)) fresh.push(requestOf(ticket, false));
    }
    for (const [id, ticket] of waiting)
      if (gains.has(ticket.user)) waited.set(id, { ...ticket, gain: gains.get(ticket.user) });
    const before = this.ofRadio;
    this.ofRadio = new Map();
    for (const [i, user] of load.heard.user.entries()) {
      if (!byRadio.has(user)) continue;
      this.ofRadio.set(user, requests[i]);
      if (before.get(user)?.content !== requests[i].content) fresh.push(requests[i]);
    }
    cache.bytePrice = wholeBytePrice(load);
    cache.hear(fresh);
    return gains;
  }
}
