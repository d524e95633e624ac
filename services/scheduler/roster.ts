import { LIMITS, TIMING } from '../../lib/limits.js';

/** The zone's cells, and which of them are worth waiting for. */
export class Roster {
  private readonly indexes: Map<string, number>;
  /** Per cell, the slots opened since it was last heard. */
  private readonly silentSlots: number[];

  private readonly excluded = new Set<number>();

  constructor(
    readonly cellIds: string[],
    private readonly onGiveUp?: (cellId: string) => void,
  ) {
    this.indexes = new Map(cellIds.map((id, index) => [id, index]));
    this.silentSlots = cellIds.map(() => Infinity);
  }

  /** The cells in service. */
  get size(): number {
    return this.cellIds.length - this.excluded.size;
  }

  indexOf(cellId: string): number | undefined {
    const cell = this.indexes.get(cellId);
    return cell === undefined || this.excluded.has(cell) ? undefined : cell;
  }

  /** The cell keeps its index, which the policy's prices go by. */
  exclude(cellId: string): void {
    const cell = this.indexOf(cellId);
    if (cell === undefined) return;
    this.excluded.add(cell);
    this.silentSlots[cell] = Infinity;
  }

  /** Takes in a cell that the scenario never listed, or an excluded one. False when the zone is full. */
  admit(cellId: string): boolean {
    this.excluded.delete(this.indexes.get(cellId) ?? -1);
    if (this.indexes.has(cellId)) return true;
    if (this.cellIds.length >= LIMITS.cells) return false;
    this.indexes.set(cellId, this.cellIds.push(cellId) - 1);
    this.silentSlots.push(Infinity);
    return true;
  }

  heard(cell: number): void {
    this.silentSlots[cell] = 0;
  }

  giveUpOn(cell: number): void {
    this.silentSlots[cell] = Infinity;
    this.onGiveUp?.(this.cellIds[cell]);
  }

  /** The cells to wait for in a slot that opens now. */
  expect(): Set<number> {
    const expected = new Set<number>();
    this.silentSlots.forEach((silent, cell) => {
      if (silent < TIMING.silentSlots) expected.add(cell);
      this.silentSlots[cell]++;
    });
    // After a total silence, the first to answer must not shut out the others.
    if (expected.size > 0) return expected;
    return new Set([...this.cellIds.keys()].filter((cell) => !this.excluded.has(cell)));
  }
}
