import { messageOf } from '../../../lib/errors.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import { TESTBED_TIMING } from '../../../lib/limits.js';
import type { Version } from '../../../lib/testbed/names.js';
import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';
import type { DiskCache } from './disk-cache.js';
import { Purged } from './drafts.js';
import { RateLimiter } from './rate-limiter.js';
import type { OriginClient } from './origin-client.js';
import { pacedRead } from './paced-read.js';

/** Each step of a rate limiter that reads the origin costs a request. */
export const ORIGIN_STEP_MS = 100;

interface PrefetcherParts {
  cache: DiskCache;
  origin: Pick<OriginClient, 'url' | 'rangeBytes' | 'read'>;
  clock: Clock;
  warn: Log['warn'];
  signal: AbortSignal;
}

/** Fetches the missing contents in order. One that fails waits its turn again and holds up no other. */
export class Prefetcher {
  fetchedBytes = 0;
  private readonly limiter: RateLimiter;
  private readonly failures = new Map<string, { sha256: string; waitMs: number; retryMs: number }>();
  private running?: Promise<void>;
  private current?: string;

  constructor(private readonly parts: PrefetcherParts) {
    this.limiter = new RateLimiter(parts.clock, ORIGIN_STEP_MS);
  }

  get failedItems(): number {
    return this.failures.size;
  }

  /** Offers it this slot's spare backhaul, and returns the rate that it takes. */
  offer(spareMbps: number, slotMs: number): number {
    const { cache } = this.parts;
    for (const [id, { sha256 }] of this.failures)
      if (cache.admission.missing.get(id)?.sha256 !== sha256) this.failures.delete(id);
    const bytesPerMbps = slotMs * BYTES_PER_MBPS_MS;
    let neededBytes = 0;
    for (const { bytes } of this.due()) if ((neededBytes += bytes) >= spareMbps * bytesPerMbps) break;
    const mbps = Math.min(spareMbps, neededBytes / bytesPerMbps);
    this.limiter.grant(mbps * bytesPerMbps, slotMs);
    cache.fetching = neededBytes > 0;
    this.running ??= this.run().finally(() => (this.running = undefined));
    return mbps;
  }

  /** Call it once the signal is aborted. */
  async close(): Promise<void> {
    this.limiter.close();
    await this.running;
  }

  private *due(): Generator<Version, undefined> {
    const { cache, origin, clock, signal } = this.parts;
    if (!origin.url || signal.aborted || cache.files.unverified) return;
    for (const version of cache.admission.queue()) {
      const isPassing = cache.drafts.has(version.id) && version.id !== this.current;
      if (!isPassing && clock.nowMs() >= (this.failures.get(version.id)?.retryMs ?? -Infinity)) yield version;
    }
  }

  private async run(): Promise<void> {
    const { cache, clock, warn, signal } = this.parts;
    for (let next = this.due().next().value; next; next = this.due().next().value) {
      const { id, sha256 } = next;
      this.current = id;
      try {
        await this.fetch(next);
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof Purged) continue;
        const lastWaitMs = this.failures.get(id)?.waitMs ?? TESTBED_TIMING.firstRetryMs;
        const waitMs = Math.min(2 * lastWaitMs, TESTBED_TIMING.longestFetchRetryMs);
        // Only a planned content is tried again.
        cache.admission.chosen.delete(id);
        const retryMs = cache.lacks(next) ? waitMs : undefined;
        if (retryMs) this.failures.set(id, { sha256, waitMs, retryMs: clock.nowMs() + waitMs });
        const full = /^(ENOSPC|EDQUOT)$/.test((error as NodeJS.ErrnoException).code ?? '');
        warn(
          { content: id, cause: messageOf(error), retryMs },
          full ? 'the disk is full; a content is not cached' : 'cannot prefetch a content',
        );
      } finally {
        this.current = undefined;
      }
    }
  }

  private async fetch(version: Version): Promise<void> {
    const { cache, origin, signal } = this.parts;
    // A miss may have begun to bring it meanwhile.
    if ((await cache.drafts.adopt(version)) || !cache.lacks(version) || cache.drafts.has(version.id)) return;
    const draft = await cache.drafts.open(version, true);
    if (!draft) throw new Error('its room is in use');
    try {
      const pieces = pacedRead({
        limiter: this.limiter,
        start: Math.min(draft.bytes, version.bytes),
        end: version.bytes,
        signal,
        pieceBytes: () => origin.rangeBytes,
        read: (start, length, over) => origin.read(version, start, length, over),
      });
      for await (const data of pieces) {
        this.fetchedBytes += data.length;
        if (!cache.lacks(version)) return;
        await draft.append(data);
      }
      await draft.commit();
    } finally {
      await draft.close();
    }
  }
}
