// What the users want, at this cell or at another.
import { LIMITS } from '../../../lib/limits.js';
import { sum } from '../../../lib/numeric/sum.js';
import type { Clients } from './clients.js';
import type { DiskCache } from './disk-cache.js';
import type { Download } from './download.js';
import type { NeighbourCells } from './neighbour-cells.js';
import type { RecentUsers } from './recent-users.js';
import type { Ticket, Tickets } from './tickets.js';
import type { UserLinks } from './user-links.js';

export interface WantsParts {
  slotMs: number;
  cache: Pick<DiskCache, 'has' | 'holds'>;
  clients: Pick<Clients, 'downloading' | 'owing' | 'owedBytes'>;
  tickets: Pick<Tickets, 'reserved' | 'waiting'>;
  neighbours: Pick<NeighbourCells, 'of' | 'active'>;
  recent: RecentUsers;
  links: UserLinks;
}

export interface Want {
  content: string;
  cached: boolean;
  /** Infinity if that is not known. */
  bytes: number;
  /** When its player's buffer runs out. */
  emptyMs?: number;
  download?: Download;
  /** It waits at the entry, and cannot go on until some cell is granted its user. */
  atEntry?: boolean;
  /** The radio stack moves its bytes, not we. */
  byRadio?: boolean;
}

export interface Member {
  wants: Want[];
  /** Only this cell may serve it. */
  serving: boolean;
  /** It has a download here. */
  arrived?: boolean;
  /** Its one want is the grant for bytes that it has had. */
  owing?: boolean;
  /** What our own driver says that it requests. */
  content?: string;
}

/** A user's hits share one rate, and so do its misses. This is what is still to be granted for one of the two. */
export function ungrantedBytes(
  { clients }: WantsParts,
  user: string,
  wants: Want[],
  cached: boolean,
): number {
  const alike = wants.filter((want) => want.cached === cached);
  const atEntryBytes = sum(alike, ({ atEntry, bytes }) => !!atEntry && bytes);
  const hereBytes = sum(alike, ({ atEntry, bytes }) => !atEntry && bytes);
  return atEntryBytes + Math.max(0, hereBytes + clients.owedBytes(user, cached));
}

/** Everyone who wants something or lately did. `requests` are those of our own driver. */
export function membersOf(parts: WantsParts, requests?: Map<string, string>): Map<string, Member> {
  const { cache, clients, links, neighbours, recent, slotMs, tickets } = parts;
  const members = new Map<string, Member>();
  const add = (user: string, wants: Want[], facts?: Partial<Member>): void => {
    const member = members.get(user) ?? { wants: [], serving: false };
    member.wants.push(...wants);
    Object.assign(member, facts);
    if (members.size < LIMITS.usersPerReport) members.set(user, member);
  };
  const byDownload = (download: Download): Want => {
    const { version, hit, leftBytes, emptyMs } = download;
    return { content: version.id, cached: hit, bytes: leftBytes, emptyMs, download };
  };
  for (const [user, downloads] of clients.downloading())
    add(user, downloads.filter((one) => one.needsShare(slotMs / 2)).map(byDownload), {
      serving: true,
      arrived: true,
    });
  const byTicket = ({ version, noStore, askedBytes, emptyMs }: Ticket, atEntry: boolean): Want[] => {
    // Even an empty answer needs a grant.
    const bytes = Math.max(1, askedBytes);
    return [{ content: version.id, cached: !noStore && cache.holds(version), bytes, emptyMs, atEntry }];
  };
  // Two cells may have taken one ticket, and the entry sends its client to the first.
  for (const ticket of tickets.reserved())
    if (!neighbours.of(ticket.user).arrived) add(ticket.user, byTicket(ticket, false), { serving: true });
  for (const ticket of tickets.waiting().values()) add(ticket.user, byTicket(ticket, true));
  const byRadio = (content: string): Want[] => [
    { content, cached: cache.has(content), bytes: Infinity, byRadio: true },
  ];
  for (const [user, content] of requests ?? []) add(user, byRadio(content), { content });
  for (const [user, content] of neighbours.active())
    add(user, content && !requests?.has(user) ? byRadio(content) : []);
  // A debt must not keep a user from moving, so it waits while the user asks for more.
  for (const [user, content] of clients.owing())
    if (!members.get(user)?.wants.length) add(user, [{ content, cached: true, bytes: 0 }], { owing: true });
  if (!links.knowsRivals) for (const user of recent.all().keys()) add(user, []);
  for (const [user, member] of members) {
    const { wants } = member;
    // A radio that cannot hand over keeps its users, as a download does.
    member.serving ||= wants.length > 0 && links.isAttached(user);
    member.wants = wants.filter(({ cached }) => ungrantedBytes(parts, user, wants, cached) > 0);
  }
  return members;
}
