import { LIMITS } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Clock } from '../../../lib/runtime/clock.js';
import { addRival, noRivals, type Rivals } from './receiver.js';

/** What the other cells say of one user. */
export interface NeighbourMeasurements extends Rivals {
  servingCells: string[];
  /** One of them has bytes of its head start to report. */
  owing?: boolean;
  /** One of them has a download of it under way, and not only a ticket. */
  arrived?: boolean;
}

/** The other cells' latest Hearing messages. */
export class NeighbourCells {
  /** Oldest first. */
  private readonly cells = new Map<string, { users: Map<string, wire.UserHearing>; heardMs: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly silenceMs: number,
  ) {}

  onHearing({ cell, users }: wire.Hearing): void {
    this.cells.delete(cell);
    if (users.length > 0 && this.cells.size < LIMITS.cells)
      this.cells.set(cell, {
        users: new Map(users.map((one) => [one.user, one])),
        heardMs: this.clock.nowMs(),
      });
  }

  of(user: string): NeighbourMeasurements {
    const entry: NeighbourMeasurements = { ...noRivals(), servingCells: [] };
    for (const [cell, { users }] of this.fresh()) {
      const hearing = users.get(user);
      if (!hearing) continue;
      const { receivedMw, serving, owing, arrived } = hearing;
      addRival(entry, cell, receivedMw);
      if (serving) entry.servingCells.push(cell);
      if (owing) entry.owing = true;
      if (arrived) entry.arrived = true;
    }
    return entry;
  }

  /** The users for whom some other cell has something to do, and what a driver says that each requests. */
  active(): Map<string, string> {
    const active = new Map<string, string>();
    for (const { users } of this.fresh().values())
      for (const { user, serving, owing, content } of users.values())
        if (serving || owing || content) active.set(user, active.get(user) || content);
    return active;
  }

  private fresh(): NeighbourCells['cells'] {
    for (const [cell, { heardMs }] of this.cells) {
      if (this.clock.nowMs() - heardMs <= this.silenceMs) break;
      this.cells.delete(cell);
    }
    return this.cells;
  }
}
