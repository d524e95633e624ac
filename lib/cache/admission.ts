import type { Holdings, Item } from './holdings.js';

/** Admissions that wait take no room in the cache, so there may be only this many for each content that does. */
const WAITING_PER_ITEM = 0.1;

export interface AdmissionPolicy {
  /** Held contents, the first to go first. */
  evictionOrder(): Iterable<string>;
  /** Above 0 if `incoming` should take the room of `outgoing`. */
  advantage(incoming: string, outgoing: string[], unfetchedBytes: number): number;
}

export const unfetchedBytesOf = (item: Item): number => item.unfetchedBytes ?? item.bytes;
export const byId = <T extends Item>(items: T[]): Map<string, T> =>
  new Map(items.map((item) => [item.id, item]));

/** What a cache takes in, in which order, and in place of what. It moves no bytes. */
export class Admission<T extends Item> {
  /** With none, the cache holds its plan and admits nothing else. */
  policy?: AdmissionPolicy;
  /** The plan is only a starting fill, which takes only free room. */
  startingFill = false;
  planned = new Map<string, T>();
  /** Those of the plan that are never evicted to make room. */
  kept = new Set<string>();
  /** Fetched whatever they evict. */
  preloading = new Set<string>();
  /** Planned and still to fetch, most valuable first. */
  missing = new Map<string, T>();
  /** What the cell itself has chosen to fetch, the next one first. */
  chosen = new Map<string, T>();

  constructor(readonly holdings: Holdings<T>) {}

  /** Old contents stay, and go on giving hits, until their room is needed. */
  follow(contents: T[], policy?: AdmissionPolicy, pinned = new Set<string>()): void {
    if (policy !== this.policy) this.chosen.clear();
    this.policy = policy;
    this.planned = byId(contents);
    this.kept = new Set([...this.planned.keys()].filter((id) => !policy || pinned.has(id)));
    for (const id of this.planned.keys()) this.holdings.admitted.delete(id);
  }

  /** Above 0 if it is worth its room. */
  advantage(item: T, unfetchedBytes = unfetchedBytesOf(item)): number {
    const { id, sha256 } = item;
    // Only a plan changes the version of a pin.
    if (this.kept.has(id)) return this.planned.get(id)!.sha256 === sha256 ? Infinity : 0;
    const victims = this.victims(item);
    if (!victims || !this.policy) return 0;
    if (this.preloading.has(id)) return Infinity;
    if (this.startingFill && unfetchedBytes > 0 && !this.chosen.has(id)) return Number(victims.length === 0);
    return this.policy.advantage(id, victims, unfetchedBytes);
  }

  /**
   * Cuts `chosen` down to those being written, and then the few with the largest advantage for each byte.
   * One that is worth its room and has wholly arrived goes to `keep`, before the next is weighed.
   */
  shortlist(keep?: (item: T) => void): void {
    const { holdings } = this;
    const writing: T[] = [];
    const ranked: { item: T; urgency: number }[] = [];
    for (const item of this.chosen.values()) {
      if (holdings.reserved.has(item.id)) writing.push(item);
      else if (!holdings.holds(item)) {
        const [advantage, bytes] = [this.advantage(item), unfetchedBytesOf(item)];
        if (advantage <= 0) continue;
        if (keep && bytes === 0) keep(item);
        else ranked.push({ item, urgency: advantage / (bytes || 1) });
      }
    }
    ranked.sort((a, b) => b.urgency - a.urgency);
    const few = ranked.slice(0, Math.ceil(WAITING_PER_ITEM * holdings.capacity.cacheItems));
    this.chosen = byId([...writing, ...few.map(({ item }) => item)]);
  }

  /** What to fetch: pins and preloads, its own choices, the plan. It gives up what it finds not worth its room. */
  *queue(): Generator<T, undefined> {
    const { holdings, missing } = this;
    if (!this.policy) return void (yield* missing.values());
    const ordered = new Set([...this.kept, ...this.preloading]);
    for (const id of ordered) if (missing.has(id)) yield missing.get(id)!;
    for (const list of [this.chosen, missing])
      for (const [id, item] of list) {
        if (ordered.has(id) || (list === missing && this.chosen.has(id))) continue;
        if (holdings.holds(item)) list.delete(id);
        else if (holdings.reserved.has(id) || this.advantage(item) > 0) yield item;
        else if (list.delete(id) && list === missing) holdings.version++;
      }
  }

  /** Evicts nothing unless that makes it fit. */
  makeRoom(item: T): boolean {
    const victims = this.victims(item);
    if (victims) for (const id of [item.id, ...victims]) this.holdings.evict(id);
    return victims !== undefined;
  }

  /** With its last byte, once it has room. */
  admit(item: T): void {
    this.holdings.add(item);
    this.chosen.delete(item.id);
    this.preloading.delete(item.id);
    if (this.policy && !this.planned.has(item.id)) this.holdings.admitted.add(item.id);
  }

  /** Planned, but neither held nor to be fetched, since the policy prefers other contents. */
  skippedIds(): string[] {
    if (!this.policy) return [];
    return [...this.planned.keys()].filter((id) => !this.holdings.held.has(id) && !this.missing.has(id));
  }

  private victims(item: T): string[] | undefined {
    const { holdings, policy, kept } = this;
    return holdings.victims(item, () => policy?.evictionOrder() ?? holdings.held.keys(), kept);
  }
}
