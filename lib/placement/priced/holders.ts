import type { Placement } from '../../model/placement-problem.js';

/** Sorts the contents of some caches into kinds: those of one kind are held by the same caches. */
export class Holders {
  /** Per content. Kind 0 is held by none. */
  readonly kindOf: Int32Array;
  /** Kinds are numbered below this. */
  kindCount = 1;
  private readonly kindsByCell = new Map<number, Int32Array>();
  private sorted: Int32Array[] = [];

  constructor(contentCount: number) {
    this.kindOf = new Int32Array(contentCount);
  }

  /** Forgets the caches that it sorted before. */
  sort(cells: ReadonlySet<number>, placement: Placement): void {
    const { kindOf, kindsByCell } = this;
    for (const held of this.sorted) for (const content of held) kindOf[content] = 0;
    this.sorted = Array.from(cells, (cell) => placement[cell]);
    this.kindCount = 1;
    // Each cache splits every kind into what it holds and what it does not.
    for (const held of this.sorted) {
      const heldPart = new Map<number, number>();
      for (const content of held) {
        if (!heldPart.has(kindOf[content])) heldPart.set(kindOf[content], this.kindCount++);
        kindOf[content] = heldPart.get(kindOf[content])!;
      }
    }
    kindsByCell.clear();
    for (const cell of cells)
      kindsByCell.set(cell, Int32Array.from(new Set(placement[cell].map((content) => kindOf[content]))));
  }

  kindsIn(cell: number): Int32Array {
    return this.kindsByCell.get(cell)!;
  }
}
