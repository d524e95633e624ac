// Decides when a slot is over for the traffic service.
import type { World } from '../../lib/model/world/types.js';
import { sum } from '../../lib/numeric/sum.js';
import type { wire } from '../../lib/protocol/messages.js';

/** One slot's messages. */
export class SlotGathering {
  /** By zone. */
  readonly openings = new Map<string, wire.Slot>();
  readonly summaries = new Map<string, wire.Summary>();
  /** The cells whose outcomes are in. */
  readonly cells = new Set<string>();
  /** By the clock, a zone that has not opened the slot by its middle has no scheduler, and is not waited for. */
  pastMiddle = false;

  constructor(readonly slot: number) {}

  isWhole({ zones, cells }: World): boolean {
    const awaitedZones = this.pastMiddle ? [...this.openings.keys()] : zones;
    if (!awaitedZones.every((zone) => this.summaries.has(zone)))
      return this.openings.size + this.summaries.size === 0 && this.cells.size >= cells.length;
    const summaries = [...this.summaries.values()];
    return (
      this.cells.size >= sum(summaries, ({ reports }) => reports) &&
      summaries.every((summary) => summary.cells.every(({ cell }) => this.cells.has(cell)))
    );
  }

  /** Those of the first zone by name, as for the observer. */
  get events(): wire.Event[] | undefined {
    return this.openings.get([...this.openings.keys()].sort()[0])?.events;
  }

  /** An overload's round covers several slots. With zones, the shortest decides. */
  nextSlot(slotMs: number): number {
    const lengthsMs = [...this.openings.values()].map((opening) => opening.slotMs);
    return this.slot + (lengthsMs.length > 0 ? Math.max(1, Math.round(Math.min(...lengthsMs) / slotMs)) : 1);
  }
}
