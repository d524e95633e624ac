// A testbed's cell sends a slot's outcome as the slot begins, and what its clients took in with the next one.
import { wire } from '../../protocol/messages.js';

export class AwaitedIntakes {
  private readonly byCell = new Map<string, wire.Intake[]>();

  add(cell: string, intakes: wire.Intake[]): void {
    this.byCell.set(cell, intakes);
  }

  lacksAny(outcomes: Map<string, wire.Outcome>): boolean {
    for (const { cell, traffic } of outcomes.values())
      if (traffic?.measuring.length && !this.byCell.has(cell)) return true;
    return false;
  }

  /** Where the cell never said, its clients got nothing. If the run ended first, they are `leftOut` instead. */
  addTo(outcome: wire.Outcome, leftOut: boolean): wire.Outcome {
    const { cell, traffic } = outcome;
    if (!traffic?.measuring.length) return outcome;
    const intakes =
      this.byCell.get(cell) ?? traffic.measuring.map((user) => new wire.Intake({ user, idle: leftOut }));
    return new wire.Outcome({ ...outcome, intakes });
  }
}
