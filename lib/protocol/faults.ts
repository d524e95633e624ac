import { messageOf, Refusal } from '../errors.js';
import { LIMITS, TIMING } from '../limits.js';
import type { Clock } from '../runtime/clock.js';
import { Listeners } from '../runtime/listeners.js';
import type { Store } from '../runtime/store/store.js';

export const FAULT_KINDS = ['bus', 'store', 'history', 'overload'] as const;

export interface Fault {
  kind: (typeof FAULT_KINDS)[number];
  /** Reads on from the service's name: "cannot write to Redis: ...". */
  text: string;
  /** A server said no, so waiting will not help. */
  refused: boolean;
}

/** What a service cannot do at present. A refusal counts at once, and a delay once it has lasted. */
export class Faults {
  /** Called when a refusal begins or ends. */
  readonly changes = new Listeners();
  private readonly entries = new Map<string, { fault: Fault; sinceMs: number; untilMs: number }>();

  constructor(private readonly clock: Clock) {}

  /** It stands until it is cleared, or for `lastsMs` if the action is not tried again. */
  raise(kind: Fault['kind'], action: string, error: unknown, lastsMs: number = TIMING.faultMs): void {
    const [nowMs, known] = [this.clock.nowMs(), this.standing(action)];
    const text = `cannot ${action}: ${messageOf(error)}`.slice(0, LIMITS.faultLength);
    const fault = { kind, text, refused: error instanceof Refusal };
    this.entries.set(action, { fault, sinceMs: known?.sinceMs ?? nowMs, untilMs: nowMs + lastsMs });
    if (fault.refused && !known?.fault.refused) this.changes.call();
  }

  clear(action: string): void {
    const known = this.entries.get(action);
    this.entries.delete(action);
    if (known?.fault.refused) this.changes.call();
  }

  clearAll(kind: Fault['kind']): void {
    for (const [action, { fault }] of this.entries) if (fault.kind === kind) this.clear(action);
  }

  /** The work's own outcome, which also raises or clears the action's fault. */
  async attempt<T>(kind: Fault['kind'], action: string, work: Promise<T>, lastsMs?: number): Promise<T> {
    try {
      const result = await work;
      this.clear(action);
      return result;
    } catch (error) {
      this.raise(kind, action, error, lastsMs);
      throw error;
    }
  }

  current(): Fault[] {
    if (this.entries.size === 0) return [];
    const lastedSinceMs = this.clock.nowMs() - TIMING.presenceTimeoutMs;
    return [...this.entries.keys()]
      .flatMap((action) => this.standing(action) ?? [])
      .filter(({ fault, sinceMs }) => fault.refused || sinceMs <= lastedSinceMs)
      .map(({ fault }) => fault);
  }

  private standing(action: string): ReturnType<Faults['entries']['get']> {
    const entry = this.entries.get(action);
    return entry && entry.untilMs > this.clock.nowMs() ? entry : undefined;
  }
}

/** The same store, whose failures become the service's faults. */
export function watchedStore(store: Store, faults: Faults): Store {
  // The lease is tried all the time and a write seldom, so the lease tells when the store is well again.
  let claimFailed = false;
  return {
    get connections() {
      return store.connections;
    },
    async claim(claim) {
      const recovering = claimFailed;
      claimFailed = true;
      // A standby stops claiming once it hears a leader.
      const result = await faults.attempt(
        'store',
        'claim its lease',
        store.claim(claim),
        TIMING.presenceTimeoutMs,
      );
      claimFailed = false;
      if (recovering) faults.clearAll('store');
      return result;
    },
    release: (leaseKey, holder) => store.release(leaseKey, holder),
    isLeased: (leaseKey) => store.isLeased(leaseKey),
    read: (key) => faults.attempt('store', `read ${key}`, store.read(key), TIMING.presenceTimeoutMs),
    has: (key) => faults.attempt('store', `read ${key}`, store.has(key), TIMING.presenceTimeoutMs),
    write: (fence, key, fields, mode) =>
      faults.attempt('store', `write ${key}`, store.write(fence, key, fields, mode)),
    close: () => store.close(),
  };
}
