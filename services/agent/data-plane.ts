import { BYTES_PER_MBPS_MS } from '../../lib/model/traffic.js';
import type { CellSlot } from '../../lib/placement/reactions/types.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { CellCache } from './cache.js';
import type { Cache } from './counting-cache.js';
import type { Load } from './load.js';
import { ServedTransfers } from './served-transfers.js';

export type { Load };

/**
 * The requests of one slot, without downloads and titles. With no gains from the scheduler, as in fallback, each
 * that the cell serves counts alike.
 */
export function cellSlotOf({ slot, slotMs, users, heard, hitGains = [], backhaulPrice = 0 }: Load): CellSlot {
  const servedUsers = new Set(users.map(({ user }) => user));
  const priced = hitGains.length === heard.user.length;
  const requests = heard.content.flatMap((content, i) => {
    if (heard.need?.[i]?.waitingBytes) return [];
    const served = servedUsers.has(heard.user[i]);
    return { content, served, gain: priced ? hitGains[i] : Number(served) };
  });
  return { slot, requests, bytePrice: backhaulPrice / (slotMs * BYTES_PER_MBPS_MS) };
}

/** Moves a cell's bytes, or only counts them. */
export interface DataPlane {
  readonly cache: CellCache;
  /** With each new manifest. `warm` fills the cache as if overnight; real contents must be fetched instead. */
  startRun?(warm: boolean): void;
  carry(load: Load): { prefetchMbps: number; traffic?: wire.ITraffic };
  /** What it adds to the agent's presence. */
  presence?(): wire.IPresence;
  close?(): Promise<void>;
}

export function countingDataPlane(cache: Cache, contentBytes: (id: string) => number): DataPlane {
  const transfers = new ServedTransfers(contentBytes);
  return {
    cache,
    startRun: (warm) => cache.startRun(warm),
    carry(load) {
      const bytesPerMbps = load.slotMs * BYTES_PER_MBPS_MS;
      if (cache.reacts) {
        // Users who miss one content at once may be sent the same bytes, so only the most counts.
        const missedBytes = new Map<string, number>();
        for (const { content, mbps, hit, waitingBytes } of load.users)
          if (!hit && !waitingBytes)
            missedBytes.set(content, Math.max(missedBytes.get(content) ?? 0, mbps * bytesPerMbps));
        const cellSlot = transfers.addTo(cellSlotOf(load), load);
        cache.react(cellSlot, missedBytes, contentBytes, (wanted) => transfers.brought(wanted));
      }
      return { prefetchMbps: cache.fetch(load.spareMbps * bytesPerMbps) / bytesPerMbps };
    },
  };
}
