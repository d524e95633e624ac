import { leastOfLargest, SparseSum } from '../numeric/select.js';
import type { DemandGraph } from './demand-graph.js';
import type { PlacementCell, PlacementProblem, PlacementUser } from '../model/placement-problem.js';

/** The last 1% of a cache's bytes is not worth a search of the whole catalogue. */
const NEARLY_FULL = 0.99;

/** Adds up what each content is worth to one cell. */
export class ContentRanking extends SparseSum {
  constructor(private readonly problem: PlacementProblem) {
    super(problem.contentCount);
  }

  addUser({ contents, probabilities }: PlacementUser, weight: number): void {
    if (!(weight > 0)) return;
    for (let i = 0; i < contents.length; i++) this.add(contents[i], weight * probabilities[i]);
  }

  /** Adds the preferences of every user linked to `cell`, weighted by point and by link. */
  addLinks(graph: DemandGraph, cell: number, linkWeight: Float64Array): this {
    const { pointUser, pointWeight, linkPoint } = graph;
    const links = graph.cellLinks.of(cell);
    let weight = 0;
    for (let i = 0; i < links.length; i++) {
      const point = linkPoint[links[i]];
      weight += pointWeight[point] * linkWeight[links[i]];
      if (i + 1 < links.length && pointUser[linkPoint[links[i + 1]]] === pointUser[point]) continue;
      this.addUser(this.problem.users[pointUser[point]], weight);
      weight = 0;
    }
    return this;
  }

  /** Up to `count` contents, best first, by value or by value per byte. Ties go to the lower index. */
  ranked(count: number, bytes?: Float64Array): Int32Array {
    const { sums, keys } = this;
    const scores = new Float64Array(keys.length);
    for (let i = 0; i < keys.length; i++) scores[i] = bytes ? sums[keys[i]] / bytes[keys[i]] : sums[keys[i]];
    // Only those that can be among the best are sorted, which keeps a long tail linear.
    const least = leastOfLargest(scores, count);
    const kept: number[] = [];
    for (let i = 0; i < keys.length; i++) if (scores[i] >= least) kept.push(i);
    kept.sort((a, b) => scores[b] - scores[a] || keys[a] - keys[b]);
    return Int32Array.from(kept.slice(0, count), (i) => keys[i]);
  }

  /** The most valuable contents that fit the cell (Eq. 8). */
  best(cell: PlacementCell): Int32Array {
    const bytes = bytesThatCount(this.problem, cell);
    if (!bytes) return this.ranked(cell.cacheItems);
    // Value per byte alone wastes a cache that runs out of items first, or skips one large favourite.
    const [dense, valuable] = [this.pack(cell, bytes, bytes), this.pack(cell, bytes)];
    const total = (contents: Int32Array): number => contents.reduce((sum, c) => sum + this.sums[c], 0);
    return total(valuable) > total(dense) ? valuable : dense;
  }

  /** Fills the cache in ranked order, ranking only as far down as that takes. */
  private pack(cell: PlacementCell, bytes: Float64Array, per?: Float64Array): Int32Array {
    for (let count = 256; ; count *= 8) {
      const held = fit(cell, bytes, this.ranked(count, per));
      const heldBytes = held.reduce((sum, content) => sum + bytes[content], 0);
      const full =
        held.length === cell.cacheItems || heldBytes >= NEARLY_FULL * (cell.cacheBytes ?? Infinity);
      if (full || count >= this.keys.length) return held;
    }
  }
}

/** The contents' sizes, if this cell is limited by them. */
export function bytesThatCount(problem: PlacementProblem, cell: PlacementCell): Float64Array | undefined {
  return cell.cacheBytes === undefined ? undefined : problem.contentBytes;
}

/** Takes from each ranking in turn whatever still fits, without repeats. */
export function fit(
  cell: PlacementCell,
  bytes: Float64Array | undefined,
  ...rankings: Int32Array[]
): Int32Array {
  const held = new Set<number>();
  let freeBytes = cell.cacheBytes ?? Infinity;
  for (const ranking of rankings) {
    for (let i = 0; i < ranking.length && held.size < cell.cacheItems; i++) {
      const size = bytes ? bytes[ranking[i]] : 0;
      if (size > freeBytes || held.has(ranking[i])) continue;
      held.add(ranking[i]);
      freeBytes -= size;
    }
  }
  return Int32Array.from(held);
}
