/** The value that a descending sort would put at `rank`, by quickselect. Reorders `values`. */
export function valueAtRank(values: Float64Array, rank: number): number {
  let low = 0;
  let high = values.length - 1;
  while (low < high) {
    const pivot = values[(low + high) >> 1];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] > pivot) i++;
      while (values[j] < pivot) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (rank <= j) high = j;
    else if (rank >= i) low = i;
    else break;
  }
  return values[rank];
}

/**
 * The larger of two finite values, to within rounding of the one farther from 0. `Math.max` takes a branch,
 * which a processor often guesses wrongly.
 */
export function larger(a: number, b: number): number {
  return 0.5 * (a + b + Math.abs(a - b));
}

/** What a value must reach to be among the `count` largest. */
export function leastOfLargest(values: Float64Array, count: number): number {
  if (count >= values.length) return -Infinity;
  return count === 0 ? Infinity : valueAtRank(values.slice(), count - 1);
}

/** The positions of the `count` largest values, ascending. Of equal values the last are kept. */
export function largest(values: Float64Array, count: number): Int32Array {
  const kept = new Int32Array(Math.min(count, values.length));
  if (kept.length === 0) return kept;
  const least = leastOfLargest(values, count);
  let ties = kept.length;
  for (let i = 0; i < values.length; i++) if (values[i] > least) ties--;
  let free = kept.length;
  for (let i = values.length - 1; i >= 0; i--)
    if (values[i] > least || (values[i] === least && ties-- > 0)) kept[--free] = i;
  return kept;
}

/** The `count` keys of most weight, in their given order. */
export function heaviest(keys: Int32Array, weights: Float64Array, count: number): Int32Array {
  const values = new Float64Array(keys.length);
  for (let i = 0; i < keys.length; i++) values[i] = weights[keys[i]];
  const kept = largest(values, count);
  for (let i = 0; i < kept.length; i++) kept[i] = keys[kept[i]];
  return kept;
}

/** Sums positive amounts by key, and empties in time that follows the keys used. */
export class SparseSum {
  readonly sums: Float64Array;
  private readonly used: Int32Array;
  private usedCount = 0;

  constructor(size: number) {
    this.sums = new Float64Array(size);
    this.used = new Int32Array(size);
  }

  /** In the order they were added. */
  get keys(): Int32Array {
    return this.used.subarray(0, this.usedCount);
  }

  add(key: number, amount: number): void {
    if (!(amount > 0)) return;
    if (this.sums[key] === 0) this.used[this.usedCount++] = key;
    this.sums[key] += amount;
  }

  /** The `count` keys with the largest sums, in the order they were added. */
  top(count: number): Int32Array {
    return heaviest(this.keys, this.sums, count);
  }

  clear(): this {
    while (this.usedCount > 0) this.sums[this.used[--this.usedCount]] = 0;
    return this;
  }
}
