/** One request that a cell heard. */
export interface CellRequest {
  content: string;
  /** By this cell. */
  served: boolean;
  /** What a copy at this cell adds to the user's ln Mbit/s, at the slot's prices and given the other caches. */
  gain: number;
  /** Of a download or a title, which is given once: the gain of all its slots together. */
  wholeGain?: number;
}

/** What a cell learns from one slot. */
export interface CellSlot {
  slot: number;
  requests: CellRequest[];
  /** What fetching a byte takes from the misses, in the unit of a gain. */
  bytePrice: number;
}

/** The cache, as a reaction sees it. */
export interface Shelf {
  readonly cacheItems: number;
  /** Differs from cell to cell and from seed to seed. */
  readonly randomKey: number;
  /** Least recently touched first. */
  ids(): Iterable<string>;
  has(id: string): boolean;
  touch(id: string): void;
  /** What a held content takes of the cache: its bytes where those are limited, or else 1. */
  room(id: string): number;
}

/** How a cache changes between plans. It only chooses: the cache fetches, evicts and keeps to its limits. */
export interface Reaction {
  /** With each plan, most valuable first. */
  follow?(planned: string[]): void;
  /** Returns the contents, not held, that may be worth admitting. */
  observe(slot: CellSlot): string[];
  /** Held contents, the first to go first. */
  evictionOrder(): Iterable<string>;
  /** Above 0 if `incoming` should take the room of `outgoing`. The largest per byte is fetched first. */
  advantage(incoming: string, outgoing: string[], unfetchedBytes: number): number;
}
