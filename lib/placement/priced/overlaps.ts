import type { Placement } from '../../model/placement-problem.js';

/**
 * What a user could get from some caches, for each content. It counts by kind: contents of one kind are held
 * by the same caches.
 */
export class Overlaps {
  /** Per content. Kind 0 is held by none. */
  readonly kindOf: Int32Array;
  /** Per kind. */
  sums = new Float64Array(0);
  /** Per kind, the link that it was last counted for. */
  private countedFor = new Int32Array(0);
  private readonly kindsByCell: Int32Array[] = [];
  private sorted: Int32Array[] = [];

  constructor(contentCount: number) {
    this.kindOf = new Int32Array(contentCount);
  }

  /** Sorts the contents of these caches into kinds, and forgets those that it sorted before. */
  sort(cells: ReadonlySet<number>, placement: Placement): void {
    const { kindOf } = this;
    for (const held of this.sorted) for (let i = 0; i < held.length; i++) kindOf[held[i]] = 0;
    this.sorted = Array.from(cells, (cell) => placement[cell]);
    const heldPart = new Int32Array(this.sorted.reduce((most, held) => most + held.length, 1));
    let kindCount = 1;
    // Each cache splits every kind into what it holds and what it does not.
    for (const held of this.sorted) {
      const firstNew = kindCount;
      for (let i = 0; i < held.length; i++) {
        const kind = kindOf[held[i]];
        if (heldPart[kind] < firstNew) heldPart[kind] = kindCount++;
        kindOf[held[i]] = heldPart[kind];
      }
    }
    const listedFor = new Int32Array(kindCount).fill(-1);
    for (const cell of cells) {
      const kinds: number[] = [];
      for (const content of placement[cell]) {
        if (listedFor[kindOf[content]] !== cell) kinds.push(kindOf[content]);
        listedFor[kindOf[content]] = cell;
      }
      this.kindsByCell[cell] = new Int32Array(kinds);
    }
    this.sums = new Float64Array(kindCount);
    this.countedFor = listedFor.fill(-1);
  }

  /** Adds to each kind that the cell holds, unless an earlier cell gave it for this link. */
  add(link: number, cell: number, amount: number): void {
    const { sums, countedFor } = this;
    const kinds = this.kindsByCell[cell];
    for (let i = 0; i < kinds.length; i++) {
      if (countedFor[kinds[i]] === link) continue;
      countedFor[kinds[i]] = link;
      sums[kinds[i]] += amount;
    }
  }
}
