import { Refusal } from '../../errors.js';
import type { Clock } from '../clock.js';
import type { Claim, ClaimResult, Fence, Fields, Store } from './store.js';

/** An in-process stand-in for a Redis server. */
export class MemoryDatabase {
  /** While true, it refuses claims and writes, as Redis does at `maxmemory`. */
  full = false;
  readonly hashes = new Map<string, Fields>();
  readonly epochs = new Map<string, number>();
  readonly leases = new Map<string, { holder: string; untilMs: number }>();

  constructor(readonly clock: Clock) {}

  connect(): MemoryStore {
    return new MemoryStore(this);
  }

  loseData(): void {
    for (const map of [this.hashes, this.epochs, this.leases]) map.clear();
  }
}

export class MemoryStore implements Store {
  connections = 1;
  private connected = true;

  constructor(private readonly database: MemoryDatabase) {}

  setConnected(connected: boolean): void {
    if (connected && !this.connected) this.connections++;
    this.connected = connected;
  }

  async claim(claim: Claim): Promise<ClaimResult> {
    const { leases, epochs, clock } = this.open();
    const lease = leases.get(claim.leaseKey);
    const holder = lease && lease.untilMs > clock.nowMs() ? lease.holder : undefined;
    const last = epochs.get(claim.epochKey) ?? 0;
    if ((holder && holder !== claim.holder) || (claim.epoch > 0 && last > claim.epoch)) {
      return { epoch: 0, unbroken: false };
    }
    this.needRoom();
    const epoch = claim.epoch || Math.max(last + 1, claim.leastEpoch);
    epochs.set(claim.epochKey, epoch);
    leases.set(claim.leaseKey, { holder: claim.holder, untilMs: clock.nowMs() + claim.ttlMs });
    return { epoch, unbroken: holder !== undefined };
  }

  async release(leaseKey: string, holder: string): Promise<void> {
    const { leases } = this.open();
    if (leases.get(leaseKey)?.holder === holder) leases.delete(leaseKey);
  }

  async isLeased(leaseKey: string): Promise<boolean> {
    const { leases, clock } = this.open();
    return (leases.get(leaseKey)?.untilMs ?? -Infinity) > clock.nowMs();
  }

  async read(key: string): Promise<Fields> {
    return new Map(this.open().hashes.get(key));
  }

  async has(key: string): Promise<boolean> {
    return this.open().hashes.has(key);
  }

  async write(fence: Fence, key: string, fields: Fields, mode: 'replace' | 'merge'): Promise<boolean> {
    const { hashes, epochs } = this.open();
    if ((epochs.get(fence.epochKey) ?? 0) > fence.epoch) return false;
    this.needRoom();
    epochs.set(fence.epochKey, fence.epoch);
    hashes.set(key, new Map([...((mode === 'merge' && hashes.get(key)) || []), ...fields]));
    return true;
  }

  async close(): Promise<void> {
    this.connected = false;
  }

  private needRoom(): void {
    if (this.database.full) throw new Refusal('the store has no memory left');
  }

  private open(): MemoryDatabase {
    if (!this.connected) throw new Error('not connected');
    return this.database;
  }
}
