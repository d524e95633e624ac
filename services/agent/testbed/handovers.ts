import { TESTBED_TIMING, TIMING } from '../../../lib/limits.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Clients } from './clients.js';
import type { UserLink, UserLinks } from './user-links.js';

interface HandoversParts {
  clock: Clock;
  slotMs: number;
  handoverDb?: number;
  clients: Pick<Clients, 'downloading' | 'cut'>;
  links: UserLinks;
}

/** Closes the downloads of users that have left, so that their clients can ask the entry for the rest. */
export class Handovers {
  /** Since when each downloading user has been unheard, or better heard elsewhere. */
  private leavingMs = new Map<string, number>();
  /** Until when each user that was handed over is left to the other cells. */
  private readonly handedOverMs = new Map<string, number>();

  constructor(private readonly parts: HandoversParts) {}

  isLeftToOthers(user: string, { mw, rivalMw }: UserLink): boolean {
    // Until a neighbour has spoken of the user, it is not known to have come back.
    return this.handedOverMs.has(user) && !(rivalMw > 0 && mw >= rivalMw);
  }

  onSlot(): void {
    const { clients, clock, links, slotMs, handoverDb = Infinity } = this.parts;
    const { handoverMs } = TESTBED_TIMING;
    const leavingMs = new Map<string, number>();
    for (const [user, untilMs] of this.handedOverMs)
      if (clock.nowMs() >= untilMs) this.handedOverMs.delete(user);
    for (const [user, downloads] of clients.downloading()) {
      const link = links.hear(user);
      if (link && link.rivalMw <= link.mw * dbmToMw(links.isUseless(link) ? 0 : handoverDb)) continue;
      const sinceMs = this.leavingMs.get(user) ?? clock.nowMs();
      leavingMs.set(user, sinceMs);
      if (clock.nowMs() - sinceMs < handoverMs) continue;
      // Only for a while, since the better cell may have no capacity for it.
      if (link)
        this.handedOverMs.set(user, clock.nowMs() + Math.max(handoverMs, TIMING.silentSlots * slotMs));
      const why = link ? 'another cell hears its user better' : 'the cell no longer hears its user';
      for (const download of downloads) clients.cut(user, download, why);
    }
    this.leavingMs = leavingMs;
  }
}
