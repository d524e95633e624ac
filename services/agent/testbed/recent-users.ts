import { LIMITS, TESTBED_TIMING } from '../../../lib/limits.js';
import type { Clock } from '../../../lib/runtime/clock.js';

export interface RecentUser {
  /** The cell that last served it. */
  cell: string;
  /** If that is this cell: the rate at which it was sent bytes. */
  mbps?: number;
}

/** What is remembered of a user from one request to the next. */
export class RecentUsers {
  /** Oldest first. */
  private readonly users = new Map<string, RecentUser & { servedMs: number }>();

  constructor(private readonly clock: Clock) {}

  served(user: string, cell: string, mbps?: number): void {
    const before = this.get(user);
    this.users.delete(user);
    mbps ??= before?.cell === cell ? before.mbps : undefined;
    this.users.set(user, { cell, mbps, servedMs: this.clock.nowMs() });
  }

  get(user: string): RecentUser | undefined {
    return this.all().get(user);
  }

  all(): ReadonlyMap<string, RecentUser> {
    const oldestMs = this.clock.nowMs() - TESTBED_TIMING.rememberedMs;
    for (const [user, { servedMs }] of this.users) {
      if (servedMs > oldestMs && this.users.size <= LIMITS.usersPerReport) break;
      this.users.delete(user);
    }
    return this.users;
  }
}
