export interface Item {
  id: string;
  bytes: number;
  /** Tells versions apart. A copy without one stands for them all. */
  sha256?: string;
  /** Where a part has crossed the backhaul already. */
  unfetchedBytes?: number;
}

export interface Capacity {
  cacheItems: number;
  cacheBytes?: number;
}

/** What takes a cache's room. */
export class Holdings<T extends Item> {
  /** Rises whenever the set of held contents changes, or a planned one is skipped. */
  version = 0;
  /** Least recently used first. */
  readonly held = new Map<string, T>();
  /** Being written. */
  readonly reserved = new Map<string, T>();
  /** Held by the cell's own choice, and in no plan since. */
  admitted = new Set<string>();
  private usedBytes = 0;

  constructor(readonly capacity: Capacity) {}

  onEvict?(item: T): void;

  holds({ id, sha256 }: Pick<Item, 'id' | 'sha256'>): boolean {
    const copy = this.held.get(id);
    return !!copy && (!copy.sha256 || copy.sha256 === sha256);
  }

  add(item: T): void {
    this.held.set(item.id, item);
    this.usedBytes += item.bytes;
    this.version++;
  }

  evict(id: string): void {
    const item = this.held.get(id);
    if (!item) return;
    this.held.delete(id);
    this.admitted.delete(id);
    this.usedBytes -= item.bytes;
    this.onEvict?.(item);
  }

  /** Makes it the most recently used. */
  touch(id: string): void {
    const item = this.held.get(id)!;
    this.held.delete(id);
    this.held.set(id, item);
  }

  reserve(item: T): void {
    this.reserved.set(item.id, item);
    this.usedBytes += item.bytes;
  }

  release(item: T): void {
    this.reserved.delete(item.id);
    this.usedBytes -= item.bytes;
  }

  /** What must go for it to fit, besides another version of itself. Undefined if it cannot fit. */
  victims({ id, bytes }: Item, order: () => Iterable<string>, kept: Set<string>): string[] | undefined {
    const { cacheItems, cacheBytes = Infinity } = this.capacity;
    if (this.reserved.has(id) || bytes > cacheBytes) return undefined;
    const old = this.held.get(id);
    const takenItems = this.held.size + this.reserved.size - (old ? 1 : 0);
    let takenBytes = this.usedBytes - (old?.bytes ?? 0);
    const victims: string[] = [];
    const fits = (): boolean => takenItems - victims.length < cacheItems && takenBytes + bytes <= cacheBytes;
    if (fits()) return victims;
    for (const other of order()) {
      if (other === id || kept.has(other)) continue;
      victims.push(other);
      takenBytes -= this.held.get(other)!.bytes;
      if (fits()) return victims;
    }
    return undefined;
  }
}
