import { byId } from '../../../lib/cache/admission.js';
import { isReactive } from '../../../lib/placement/policies.js';
import type { CellRequest } from '../../../lib/placement/reactions/types.js';
import type { Content, Plan } from '../../../lib/protocol/messages.js';
import { covers, readOrders, type Order } from '../../../lib/protocol/orders.js';
import type { Log } from '../../../lib/runtime/log.js';
import { isContentName, isSha256, type Version } from '../../../lib/testbed/names.js';
import { CellCache, type CacheCapacity, type CacheSnapshot } from '../cache.js';
import type { ContentStore } from './content-store.js';
import { Drafts } from './drafts.js';
import { HeldFiles } from './held-files.js';

const isReal = (content: Content): content is Version =>
  isContentName(content.id) && isSha256(content.sha256) && Number.isSafeInteger(content.bytes);

const newIn = (orders: Order[], before: Order[]): Order[] =>
  orders === before ? [] : orders.filter(({ id }) => !before.some((old) => old.id === id));

export interface HeardRequest extends CellRequest {
  /** Absent if it may not be stored, or if only a radio stack has its bytes. */
  version?: Version;
  /** The backhaul that a copy would spare. Where that is known it is the request's worth, as in emulation. */
  sparedBytes?: number;
}

/** A testbed cell's cache: turns manifests, orders and requests into what it should hold. */
export class DiskCache extends CellCache<Version> {
  override orders: Order[];
  /** Set by the prefetcher. */
  fetching = false;
  /** What fetching a byte takes from the misses. Set in each slot. */
  bytePrice = 0;
  readonly files: HeldFiles;
  readonly drafts: Drafts;
  /** Stands for the slot, since a policy that draws lots hears of requests several times in each. */
  private hearings = 0;

  constructor(capacity: CacheCapacity, store: ContentStore, warn: Log['warn'], saved?: CacheSnapshot) {
    super(capacity, saved);
    this.files = new HeldFiles(this.admission, store, warn, new Set(saved?.held.filter(isReal)));
    this.drafts = new Drafts(this.admission, this.files, (id) => this.watchForPurge(id));
    this.orders = readOrders(saved?.orders);
    this.admission.preloading = new Set(Array.isArray(saved?.preloading) ? saved.preloading : []);
    if (saved?.plan && !this.objection(saved.desired)) this.follow(saved.plan, saved.desired, this.orders);
  }

  /** Nothing is fetched until the saved contents are verified. */
  async restore(): Promise<void> {
    await this.files.restore();
    this.reconcile();
  }

  override objection(contents: Content[]): string | undefined {
    return contents.every(isReal)
      ? super.objection(contents)
      : 'it lists a content with a bad name or no SHA-256; does the provider run the same testbed?';
  }

  override skippedIds(): string[] {
    return this.files.unverified ? [] : super.skippedIds();
  }

  follow(plan: Plan, contents: Content[], orders: Order[] = []): void {
    const reactive = isReactive(plan.policy);
    const pins = orders.filter(({ kind }) => kind === 'pin' || (kind === 'preload' && !reactive));
    this.takePlan(plan, contents.filter(isReal), new Set(pins.map(({ content }) => content)));
    for (const order of newIn(orders, this.orders)) {
      if (order.kind === 'purge') this.files.purge((id) => covers(order, id));
      if (order.kind === 'preload' && reactive) this.admission.preloading.add(order.content);
    }
    this.orders = orders;
    this.reconcile();
  }

  /** Tells the policy of requests, each only once. Returns the contents that it may want. */
  hear(heard: HeardRequest[]): Set<string> {
    const { reaction, admission, bytePrice } = this;
    if (!reaction) return new Set();
    const requests = heard.map(({ sparedBytes = Infinity, ...request }) =>
      sparedBytes < Infinity ? { ...request, wholeGain: sparedBytes * bytePrice } : request,
    );
    const wanted = new Set(reaction.observe({ slot: this.hearings++, requests, bytePrice }));
    for (const { content, version } of requests) {
      if (!version || this.holds(version)) continue;
      // A new version takes the place of the old.
      if (this.has(content)) wanted.add(content);
      if (wanted.has(content) && isReal(version) && !admission.kept.has(content))
        admission.chosen.set(content, version);
    }
    admission.shortlist();
    return wanted;
  }

  /** Whether it is still to be fetched. */
  lacks({ id, sha256 }: Pick<Version, 'id' | 'sha256'>): boolean {
    return [this.admission.missing, this.admission.chosen].some((list) => list.get(id)?.sha256 === sha256);
  }

  /** Returns what tells whether the content has been purged since this call. */
  watchForPurge(id: string): () => boolean {
    const before = this.orders;
    return () => newIn(this.orders, before).some((order) => order.kind === 'purge' && covers(order, id));
  }

  snapshot(): CacheSnapshot {
    const { orders } = this;
    return {
      ...this.snapshotOf([...this.holdings.held.values(), ...(this.files.unverified ?? [])]),
      ...(orders.length > 0 && { orders, preloading: [...this.admission.preloading] }),
    };
  }

  /** An old version of a listed content goes now, without waiting for its room to be needed. */
  private reconcile(): void {
    if (this.files.unverified) return;
    const { admission, holdings } = this;
    for (const version of this.desired) {
      if (!this.holds(version)) holdings.evict(version.id);
      if (admission.chosen.get(version.id)?.sha256 !== version.sha256) admission.chosen.delete(version.id);
    }
    for (const id of admission.preloading) {
      if (this.has(id)) holdings.touch(id);
      if (this.has(id) || !admission.planned.has(id)) admission.preloading.delete(id);
    }
    admission.missing = byId(this.desired.filter(({ id }) => !this.has(id)));
    // So that the acknowledgement already tells what a full cache skips.
    admission.queue().next();
    this.files.sweep();
  }
}
