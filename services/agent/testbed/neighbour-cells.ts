import { LIMITS } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';
import type { Clock } from '../../../lib/runtime/clock.js';

/** What the other cells say of one user. */
export interface NeighbourMeasurements {
  totalMw: number;
  strongestMw: number;
  strongestCell: string;
  servingCells: string[];
  /** One of them has bytes of its head start to report. */
  owing?: boolean;
  /** One of them has a download of it under way, and not only a ticket. */
  arrived?: boolean;
  /** What some cell's driver says that it requests. */
  content?: string;
}

export const UNHEARD: NeighbourMeasurements = {
  totalMw: 0,
  strongestMw: 0,
  strongestCell: '',
  servingCells: [],
};

/** The other cells' latest Hearing messages. */
export class NeighbourCells {
  private readonly cells = new Map<string, { users: wire.UserHearing[]; heardMs: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly silenceMs: number,
  ) {}

  onHearing({ cell, users }: wire.Hearing): void {
    this.cells.delete(cell);
    if (users.length > 0 && this.cells.size < LIMITS.cells)
      this.cells.set(cell, { users, heardMs: this.clock.nowMs() });
  }

  byUser(): Map<string, NeighbourMeasurements> {
    const view = new Map<string, NeighbourMeasurements>();
    for (const cell of [...this.cells.keys()].sort()) {
      const { users, heardMs } = this.cells.get(cell)!;
      if (this.clock.nowMs() - heardMs > this.silenceMs) {
        this.cells.delete(cell);
        continue;
      }
      for (const { user, receivedMw, serving, owing, arrived, content } of users) {
        const entry = view.get(user) ?? { ...UNHEARD, servingCells: [] };
        view.set(user, entry);
        entry.totalMw += receivedMw;
        if (receivedMw > entry.strongestMw) [entry.strongestMw, entry.strongestCell] = [receivedMw, cell];
        if (serving) entry.servingCells.push(cell);
        if (owing) entry.owing = true;
        if (arrived) entry.arrived = true;
        if (content) entry.content ??= content;
      }
    }
    return view;
  }
}
