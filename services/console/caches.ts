import type { wire } from '../../lib/protocol/messages.js';
import { appliesAt } from '../../lib/protocol/orders.js';
import type { Context } from '../../lib/protocol/service.js';
import {
  CacheState,
  pinsOf,
  skippedOf,
  type Desired,
  type Held,
} from '../../lib/protocol/state/cache-state.js';
import type { Store } from '../../lib/runtime/store/store.js';
import type { CacheDetail } from './api.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';

const REREAD_MS = 2_000;

type Stored = [Desired | undefined, Map<string, Held | undefined>];

/** A cell's manifest in its order, what it has admitted, then what is left over. */
function listContents(
  cell: string,
  plan: Desired,
  cache: Held,
): Pick<CacheDetail, 'contents' | 'unlistedItems'> {
  const [wanted, held] = [new Set(plan.cells.get(cell)!.map(({ id }) => id)), new Set(cache.contents)];
  const [admitted, skipped] = [new Set(cache.admitted), new Set(skippedOf(plan, cache))];
  const pins = pinsOf(plan).filter((order) => appliesAt(order, cell));
  const pinned = new Set(pins.map(({ content }) => content));
  const all = [...new Set([...wanted, ...admitted, ...held])];
  const contents = all.slice(0, CONSOLE_LIMITS.listedContents).map((id) => ({
    id,
    desired: wanted.has(id),
    held: held.has(id),
    admitted: admitted.has(id) && !wanted.has(id),
    skipped: skipped.has(id),
    pinned: pinned.has(id),
  }));
  return { contents, unlistedItems: all.length - contents.length };
}

/** Desired against held caches. The store is read only while somebody looks, and then seldom. */
export class Caches {
  private readonly state?: CacheState;
  private last?: { atMs: number; stored: Promise<Stored | undefined> };

  constructor(
    private readonly context: Context,
    store: Store | undefined,
  ) {
    this.state = store && new CacheState(store, context.network);
  }

  async of(cell: string, agent: wire.Presence | undefined): Promise<CacheDetail> {
    const stored = await this.read();
    const desired = stored?.[0]?.cells.get(cell);
    const held = stored?.[1].get(cell);
    return {
      planVersion: agent?.plan?.version ?? null,
      desiredItems: agent?.desiredItems ?? desired?.length ?? null,
      fetchedItems: agent?.fetchedItems ?? null,
      heldItems: held?.contents.length ?? null,
      admittedItems: agent?.admittedItems ?? null,
      skippedItems: agent?.skippedItems ?? null,
      ...(desired && held ? listContents(cell, stored![0]!, held) : { contents: null, unlistedItems: null }),
    };
  }

  private read(): Promise<Stored | undefined> | undefined {
    const { state } = this;
    const atMs = this.context.clock.nowMs();
    if (state && (!this.last || atMs - this.last.atMs > REREAD_MS)) {
      this.last = {
        atMs,
        stored: Promise.all([state.readDesired(), state.readHeld()]).catch(() => undefined),
      };
    }
    return this.last?.stored;
  }
}
