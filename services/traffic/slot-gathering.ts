// Decides when a slot is over for the traffic service, and what the cells sent in it.
import { LIMITS } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import { sum } from '../../lib/numeric/sum.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { Sent } from '../../lib/traffic/index.js';

/** One slot's messages, by zone and by cell. */
export class SlotGathering {
  readonly openings = new Map<string, wire.Slot>();
  readonly summaries = new Map<string, wire.Summary>();
  readonly outcomes = new Map<string, wire.Outcome>();

  constructor(readonly slot: number) {}

  /** With no scheduler there are no summaries, and every cell answers for itself. */
  isWhole({ zones, cells }: World): boolean {
    if (this.summaries.size < zones.length)
      return this.openings.size === 0 && this.outcomes.size >= cells.length;
    return this.outcomes.size >= sum([...this.summaries.values()], ({ reports }) => reports);
  }

  /** An overload's round covers several slots. With zones, the shortest decides. */
  nextSlot(slotMs: number): number {
    const lengthsMs = [...this.openings.values()].map((opening) => opening.slotMs);
    return this.slot + (lengthsMs.length > 0 ? Math.max(1, Math.round(Math.min(...lengthsMs) / slotMs)) : 1);
  }
}

/** Adds up what users received. A user receives from one cell in a slot, and a grant counts ahead of fallback. */
export class Receipts {
  private sent = new Map<string, Sent[]>();
  /** By user, the last slot in which it received anything. */
  private readonly lastSlot = new Map<string, number>();

  constructor(private readonly cells: Settings['cells']) {}

  add(outcomes: Iterable<wire.Outcome>): void {
    const ordered = [...outcomes].sort((a, b) => +a.fallback - +b.fallback || (a.cell < b.cell ? -1 : 1));
    for (const { cell, slot, users } of ordered) {
      const { backhaulDelayMs = this.cells.backhaulDelayMs } = this.cells.overrides[cell] ?? {};
      for (const { user, requestId, bytes, hit } of users) {
        if (!bytes || this.lastSlot.get(user) === slot) continue;
        if (this.lastSlot.size >= LIMITS.users) this.lastSlot.clear();
        this.lastSlot.set(user, slot);
        this.sent.set(user, [
          ...(this.sent.get(user) ?? []),
          { requestId, cell, bytes, hit, backhaulDelayMs },
        ]);
      }
    }
  }

  take(): Map<string, Sent[]> {
    const { sent } = this;
    this.sent = new Map();
    return sent;
  }
}
