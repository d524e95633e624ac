export type Fields = Map<string, Uint8Array>;

/** A lease's two keys, and the epoch under which its holder acts. */
export interface Fence {
  leaseKey: string;
  epochKey: string;
  epoch: number;
}

export interface Claim extends Fence {
  holder: string;
  ttlMs: number;
  /** With `epoch` 0, the claim asks for a new epoch of at least this. */
  leastEpoch: number;
}

export interface ClaimResult {
  /** 0 when somebody else holds the lease, or has held it since. */
  epoch: number;
  /** The lease was ours all along; false if it had lapsed or the store had lost it. */
  unbroken: boolean;
}

/**
 * The storage port. Calls reject promptly while the store is away. A rejected write may still have
 * happened, so every one is idempotent. A store that is there and says no rejects with a Refusal.
 */
export interface Store {
  /** Rises with each connection: whatever is stored may have changed in between. */
  readonly connections: number;
  claim(claim: Claim): Promise<ClaimResult>;
  release(leaseKey: string, holder: string): Promise<void>;
  /** Whether anyone holds the lease now. */
  isLeased(leaseKey: string): Promise<boolean>;
  read(key: string): Promise<Fields>;
  /** Whether the hash exists, without reading it. */
  has(key: string): Promise<boolean>;
  /** Writes a hash whole or not at all. False, with nothing written, once a later epoch exists. */
  write(fence: Fence, key: string, fields: Fields, mode: 'replace' | 'merge'): Promise<boolean>;
  close(): Promise<void>;
}
