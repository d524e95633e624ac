import { Admission } from '../../lib/cache/admission.js';
import { Holdings, type Capacity } from '../../lib/cache/holdings.js';
import { hashText } from '../../lib/numeric/random.js';
import type { Content, Plan } from '../../lib/protocol/messages.js';
import type { Order } from '../../lib/protocol/orders.js';
import { isReactive, reactionOf, usesGains } from '../../lib/placement/policies.js';
import type { Reaction, Shelf } from '../../lib/placement/reactions/types.js';

export interface CacheSnapshot {
  version: number;
  plan?: Plan;
  /** The scenario of the last manifest, for which the cache is not warmed again. */
  usedFor?: string;
  desired: Content[];
  /** Least recently used first. */
  held: Content[];
  /** Those of `held` that the cell chose itself. */
  admitted?: string[];
  /** A testbed's: those of the last manifest, and the contents whose preload is not yet done. */
  orders?: Order[];
  preloading?: string[];
}

export interface CacheCapacity extends Capacity {
  /** Seeds a policy that draws lots. */
  randomKey?: number;
}

export const capacityOf = (cell: CacheCapacity & { id: string }, seed: number): CacheCapacity => ({
  ...cell,
  randomKey: hashText(`${seed} ${cell.id}`),
});

/** What the rest of an agent asks of a cache, whether that counts bytes or keeps them on disk. */
export abstract class CellCache<T extends Content = Content> {
  plan?: Plan;
  /** Those of the plan. Undefined in a cache that takes none. */
  orders?: Order[];
  desired: T[] = [];
  abstract readonly fetching: boolean;
  readonly admission: Admission<T>;
  protected readonly holdings: Holdings<T>;
  /** The plan's policy, if that changes the cache between plans. */
  protected reaction?: Reaction;

  constructor(
    protected readonly capacity: CacheCapacity,
    saved?: CacheSnapshot,
  ) {
    this.holdings = new Holdings(capacity);
    this.holdings.version = saved?.version ?? 0;
    this.holdings.admitted = new Set(Array.isArray(saved?.admitted) ? saved.admitted : []);
    this.admission = new Admission(this.holdings);
  }

  abstract follow(plan: Plan, contents: Content[], orders?: Order[]): void;
  abstract snapshot(): CacheSnapshot;

  get version(): number {
    return this.holdings.version;
  }

  /** It changes between plans. */
  get reacts(): boolean {
    return this.reaction !== undefined;
  }

  get wantsGains(): boolean {
    return usesGains(this.plan?.policy);
  }

  get fetchedItems(): number {
    return this.desired.filter((content) => this.holds(content)).length;
  }

  has(id: string): boolean {
    return this.holdings.held.has(id);
  }

  /** Unlike `has`, it tells versions apart where contents have them. */
  holds(content: Content): boolean {
    return this.holdings.holds(content);
  }

  heldIds(): string[] {
    return [...this.holdings.held.keys()];
  }

  admittedIds(): string[] {
    return [...this.holdings.admitted].filter((id) => this.has(id));
  }

  skippedIds(): string[] {
    return this.admission.skippedIds();
  }

  /** Why it cannot hold these contents, if it cannot. */
  objection(contents: Content[]): string | undefined {
    const { cacheItems, cacheBytes = Infinity } = this.capacity;
    const bytes = contents.reduce((sum, content) => sum + content.bytes, 0);
    if (contents.length > cacheItems)
      return `it lists ${contents.length} contents and the cache holds ${cacheItems}`;
    if (bytes > cacheBytes * (1 + 1e-12)) return `it lists ${bytes} bytes and the cache holds ${cacheBytes}`;
    if (new Set(contents.map(({ id }) => id)).size < contents.length) return 'it lists a content twice';
    return undefined;
  }

  /** What a policy has learnt lasts as long as the plans keep to that policy and scenario. */
  protected takePlan(plan: Plan, contents: T[], pinned?: Set<string>): void {
    if (plan.policy !== this.plan?.policy || plan.scenario !== this.plan.scenario)
      this.reaction = reactionOf(plan.policy, this.shelf());
    [this.plan, this.desired] = [plan, contents];
    this.admission.startingFill = isReactive(plan.policy);
    this.admission.follow(contents, this.reaction, pinned);
    this.reaction?.follow?.(contents.map(({ id }) => id));
  }

  protected snapshotOf(held: Content[]): CacheSnapshot {
    const { version, plan, desired } = this;
    const admitted = held.map(({ id }) => id).filter((id) => this.holdings.admitted.has(id));
    return { version, plan, desired, held, ...(admitted.length > 0 && { admitted }) };
  }

  private shelf(): Shelf {
    const { cacheItems, cacheBytes, randomKey = 0 } = this.capacity;
    const { held } = this.holdings;
    return {
      cacheItems,
      randomKey,
      ids: () => held.keys(),
      has: (id) => held.has(id),
      touch: (id) => this.holdings.touch(id),
      room: (id) => (cacheBytes === undefined ? 1 : held.get(id)!.bytes),
    };
  }
}
