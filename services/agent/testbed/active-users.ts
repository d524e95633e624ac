// Whom a testbed cell reports in a slot. A download cannot change servers, so only its own cell offers to serve
// its user. The others report that user as overheard, which lets the scheduler mute them for it.
import { LIMITS } from '../../../lib/limits.js';
import type { Measurement } from '../../../lib/model/heard-users.js';
import { BYTES_PER_MBPS_MS, type Need, type UserClass } from '../../../lib/model/traffic.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Sensed } from '../radio.js';
import type { Clients } from './clients.js';
import type { Download } from './download.js';
import type { Handovers } from './handovers.js';
import { followers } from './miss-followers.js';
import type { NewRequests } from './new-requests.js';
import type { Receiver } from './receiver.js';
import type { UserLink } from './user-links.js';
import { membersOf, ungrantedBytes, type Member, type Want, type WantsParts } from './wants.js';

interface ActiveUsersParts extends WantsParts {
  cell: string;
  clock: Clock;
  clients: WantsParts['clients'] & Pick<Clients, 'grantedMissBytes'>;
  handovers: Handovers;
  newRequests: NewRequests;
  receiver: Receiver;
  classOf(user: string): UserClass | undefined;
}

type Reported = Pick<Sensed, 'requests' | 'overheard' | 'receivedMw'> & { users: Measurement[] };

export class ActiveUsers {
  /** The users whose grant in this slot is for their driver's request. */
  readonly byRadio = new Set<string>();
  /** Those whose grant is for bytes that they have had. */
  readonly owing = new Set<string>();
  private slot = 0;
  /** The misses that can go on without the backhaul in this slot, and how far. */
  private followerBytes = new Map<Download, number>();

  constructor(private readonly parts: ActiveUsersParts) {}

  sense(slot: number, down: boolean): Reported {
    const { handovers, links, neighbours } = this.parts;
    this.slot = slot;
    links.open(slot, down);
    this.byRadio.clear();
    this.owing.clear();
    // First, or this slot's grant for a closed download would win its client's next request.
    handovers.onSlot();
    const members = this.members();
    this.followerBytes = this.followers(members);
    const users: Measurement[] = [];
    const overheard: wire.IOverheardUser[] = [];
    for (const [user, member] of members) {
      const { serving, owing, wants } = member;
      const [link, elsewhere] = [links.hear(user), neighbours.of(user)];
      if (!link) continue;
      const { gainDb, totalMw } = link;
      const want = this.offered(user, member, link, elsewhere.servingCells);
      if (!want) {
        if (wants.length + elsewhere.servingCells.length > 0 || elsewhere.owing)
          overheard.push({ user, gainDb });
        continue;
      }
      const { content, cached, byRadio } = want;
      const strongest = serving || !!owing || link.strongest;
      const need = this.needOf(user, member, want);
      users.push({ user, content, cached, gainDb, strongest, otherZonesMw: 0, totalMw, lasting: true, need });
      if (byRadio) this.byRadio.add(user);
      if (owing) this.owing.add(user);
    }
    const receivedMw = (user: string): number => links.hear(user)?.totalMw ?? 0;
    return { users, overheard, requests: this.requests(members), receivedMw };
  }

  /** What the other cells need to know. */
  hearing(): wire.IUserHearing[] {
    const { links } = this.parts;
    return [...this.members()]
      .map(([user, { serving, owing, arrived, content }]) => {
        const receivedMw = links.knowsRivals ? 0 : (links.hear(user)?.mw ?? 0);
        return { user, serving, owing, arrived, content, receivedMw };
      })
      .filter(({ serving, owing, content, receivedMw }) => serving || owing || content || receivedMw > 0);
  }

  private members(): Map<string, Member> {
    return membersOf(this.parts, this.parts.receiver.requests?.(this.slot));
  }

  /** What this cell offers to serve the user in this slot, if anything. */
  private offered(
    user: string,
    { wants, serving }: Member,
    link: UserLink,
    servingCells: string[],
  ): Want | undefined {
    const { cell, handovers, links } = this.parts;
    // Two cells may both have been granted a user's requests; they then take turns.
    const holders = [...servingCells, ...(serving ? [cell] : [])].sort();
    if (link.attached === false || (holders.length > 0 && holders[this.slot % holders.length] !== cell))
      return undefined;
    // A report has room for one request, so a user's several take turns too.
    const want = wants.at(Math.floor(this.slot / Math.max(1, holders.length)) % wants.length);
    if (!want || want.byRadio) return want;
    return links.isUseless(link) || (!serving && handovers.isLeftToOthers(user, link)) ? undefined : want;
  }

  private needOf(user: string, member: Member, { cached }: Want): Need {
    const { cell, classOf, clock, recent, slotMs } = this.parts;
    const { wants, serving } = member;
    const { weight, maxRateMbps = Infinity } = classOf(user) ?? {};
    const waitingBytes = ungrantedBytes(this.parts, user, wants, cached);
    const emptyMs = Math.min(...wants.map((want) => want.emptyMs ?? Infinity));
    const freeBytes = wants
      .filter((want) => !want.cached)
      .reduce(
        (total, { download }) => total + ((download && this.followerBytes.get(download)) ?? -Infinity),
        0,
      );
    const shared = !cached && freeBytes > 0;
    const maxMbps = Math.min(maxRateMbps, shared ? freeBytes / (slotMs * BYTES_PER_MBPS_MS) : Infinity);
    return {
      ...{ weight, shared, servingCell: serving ? cell : recent.get(user)?.cell },
      ...(waitingBytes < Infinity && { waitingBytes }),
      ...(maxMbps < Infinity && { maxMbps }),
      ...(emptyMs < Infinity && { bufferMs: Math.max(0, Math.round(emptyMs - clock.nowMs())) }),
    };
  }

  private followers(members: Map<string, Member>): Map<Download, number> {
    const { clients, links } = this.parts;
    const readers = [...members].flatMap(([user, { wants }]) =>
      wants.flatMap(({ download }) => {
        const place = download?.place();
        const link = place && links.hear(user);
        if (!download || !place || !link || links.isUseless(link)) return [];
        const followed = this.followerBytes.has(download);
        return { ...place, download, followed, slotBytes: clients.grantedMissBytes(user) };
      }),
    );
    return new Map([...followers(readers)].map(([{ download }, bytes]) => [download, bytes]));
  }

  /** What to learn from. Every cell that could have served a request lists it, whichever does. */
  private requests(members: Map<string, Member>): wire.IHeardUser[] {
    const { links, newRequests } = this.parts;
    const hears = (user: string): boolean => {
      const link = links.hear(user);
      return !!link && link.attached !== false;
    };
    const ofDrivers = [...members].flatMap(([user, { wants }]) =>
      wants.filter(({ byRadio }) => byRadio && hears(user)).map(({ content }) => ({ user, content })),
    );
    return [...newRequests.list(hears), ...ofDrivers].slice(0, LIMITS.usersPerReport).map((request) => {
      const { gainDb, totalMw } = links.hear(request.user)!;
      return { ...request, gainDb, totalMw };
    });
  }
}
