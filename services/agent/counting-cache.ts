import { byId, unfetchedBytesOf } from '../../lib/cache/admission.js';
import type { Item } from '../../lib/cache/holdings.js';
import { assert } from '../../lib/errors.js';
import type { CellSlot } from '../../lib/placement/reactions/types.js';
import type { Content, Plan } from '../../lib/protocol/messages.js';
import { CellCache, type CacheCapacity, type CacheSnapshot } from './cache.js';

/** Only a planned content has `fetchedBytes`. `broughtBytes` is the most that one download or viewer has missed of it. */
type Counted = Item & { fetchedBytes?: number; broughtBytes?: number };

function countFetched(content: Counted, bytes: number): void {
  if (content.fetchedBytes === undefined)
    content.unfetchedBytes = Math.max(0, unfetchedBytesOf(content) - bytes);
  else content.unfetchedBytes = content.bytes - (content.fetchedBytes += bytes);
}

/** An emulated cache. Under every policy, a content is held only once its last byte has crossed the backhaul. */
export class Cache extends CellCache<Counted> {
  private usedFor = '';

  constructor(
    capacity: CacheCapacity,
    saved?: CacheSnapshot,
    /** Downloads and titles bring the bytes that the cell admits, as through any proxy, so those reserve nothing. */
    private readonly finiteTraffic = false,
  ) {
    super(capacity, saved);
    if (!saved) return;
    this.usedFor = saved.usedFor ?? '';
    for (const content of saved.held) this.hold(content);
    if (saved.plan && !this.objection(saved.desired)) this.follow(saved.plan, saved.desired);
  }

  get fetching(): boolean {
    return this.admission.missing.size > 0 || (!this.finiteTraffic && this.admission.chosen.size > 0);
  }

  /** A starting fill is never fetched: it comes from `startRun` or not at all. */
  follow(plan: Plan, contents: Content[]): void {
    const { admission } = this;
    const [underWay] = admission.missing.values();
    this.takePlan(plan, contents);
    const missing = admission.startingFill ? [] : contents.filter(({ id }) => !this.has(id));
    admission.missing = byId(missing.map(({ id, bytes }) => ({ id, bytes, fetchedBytes: 0 })));
    const [next] = admission.missing.values();
    if (next && next.id === underWay?.id) countFetched(next, underWay.fetchedBytes!);
  }

  /** Acts once per scenario. With `warm`, the cache is found as if filled the night before. */
  startRun(warm: boolean): void {
    if (!this.plan || this.usedFor === this.plan.scenario) return;
    this.usedFor = this.plan.scenario;
    if (!warm) return;
    this.admission.kept = new Set(this.admission.planned.keys());
    for (const content of this.desired.toReversed()) if (!this.has(content.id)) this.hold(content);
    this.follow(this.plan, this.desired);
  }

  /**
   * `missedBytes` is how much of each content has just crossed the backhaul for a miss. `brought` gives the
   * running totals of misses that last, which the cache's own fetch completes from the other end.
   */
  react(
    slot: CellSlot,
    missedBytes: Map<string, number>,
    bytesOf: (id: string) => number,
    brought?: (wanted: string[]) => Map<string, number>,
  ): void {
    if (!this.reaction) return;
    const { chosen } = this.admission;
    const wanted = this.reaction.observe(slot);
    const totals = brought?.(wanted);
    for (const id of [...wanted, ...(totals?.keys() ?? [])])
      if (!chosen.has(id)) chosen.set(id, { id, bytes: bytesOf(id) });
    for (const [id, content] of chosen) {
      const { broughtBytes = 0 } = content;
      content.broughtBytes = Math.max(broughtBytes, totals?.get(id) ?? 0);
      countFetched(content, (missedBytes.get(id) ?? 0) + content.broughtBytes - broughtBytes);
    }
    this.admission.shortlist((content) => this.hold(content));
  }

  /** Spends up to `budgetBytes`, and returns what it spent. */
  fetch(budgetBytes: number): number {
    let leftBytes = budgetBytes;
    for (const next of this.admission.queue()) {
      if (unfetchedBytesOf(next) > leftBytes) {
        countFetched(next, leftBytes);
        return budgetBytes;
      }
      leftBytes -= unfetchedBytesOf(next);
      if (next.fetchedBytes !== undefined) this.admission.missing.delete(next.id);
      this.hold(next);
    }
    return budgetBytes - leftBytes;
  }

  snapshot(): CacheSnapshot {
    return { ...this.snapshotOf([...this.holdings.held.values()]), usedFor: this.usedFor };
  }

  private hold({ id, bytes }: Content): void {
    const { admission, holdings } = this;
    if (!admission.makeRoom({ id, bytes })) {
      if (!admission.kept.has(id)) return;
      // Sizes need not be whole, so a manifest that fits may overshoot by a rounding.
      for (const other of this.heldIds()) if (!admission.kept.has(other)) holdings.evict(other);
    }
    assert(holdings.held.size < this.capacity.cacheItems, 'a cache has room for what its manifest lists');
    admission.admit({ id, bytes });
  }
}
