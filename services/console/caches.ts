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
import { ContentList, type OfferedContent } from '../../lib/protocol/state/content-list.js';
import type { Clock } from '../../lib/runtime/clock.js';
import type { Store } from '../../lib/runtime/store/store.js';
import type { CacheDetail, TestbedContents } from './api.js';
import { testbedContents } from './contents.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';

const REREAD_MS = 2_000;
const REREAD_MS_PER_ITEM = 0.1;

export const NO_LIST: TestbedContents = { total: null, matching: null, contents: null };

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

/** The store is read only while somebody looks, and then seldom. A failed read gives undefined. */
function seldom<T>(
  clock: Clock,
  read: () => Promise<T | undefined>,
  itemsIn: (value: T) => number = () => 0,
): () => Promise<T | undefined> {
  let dueMs = -Infinity;
  let last: Promise<T | undefined>;
  return () => {
    if (clock.nowMs() <= dueMs) return last;
    dueMs = clock.nowMs() + REREAD_MS;
    last = read().catch(() => undefined);
    void last.then((value) => value && (dueMs += itemsIn(value) * REREAD_MS_PER_ITEM));
    return last;
  };
}

/** Desired against held caches, and what a testbed has to put in them. */
export class Caches {
  private readonly read?: () => Promise<Stored | undefined>;
  private readonly readOffered?: () => Promise<OfferedContent[] | undefined>;

  constructor({ clock, network }: Context, store: Store | undefined) {
    if (!store) return;
    const [state, list] = [new CacheState(store, network), new ContentList(store, network)];
    this.read = seldom(clock, () => Promise.all([state.readDesired(), state.readHeld()]));
    this.readOffered = seldom(
      clock,
      () => list.read(),
      ({ length }) => length,
    );
  }

  async contents(match: string): Promise<TestbedContents> {
    const [offered, stored] = await Promise.all([this.readOffered?.(), this.read?.()]);
    return offered && stored ? testbedContents(offered, match, ...stored) : NO_LIST;
  }

  async of(cell: string, agent: wire.Presence | undefined): Promise<CacheDetail> {
    const stored = await this.read?.();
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
}
