import type { Tallies } from './tallies.js';

/** The tallies' entries grouped by one column. Group g is `entries[start[g]]` up to `entries[start[g + 1]]`. */
export class Groups {
  private readonly start: Int32Array;
  private readonly entries: Int32Array;

  constructor(column: Int32Array, size: number, groupCount: number) {
    this.start = new Int32Array(groupCount + 1);
    for (let entry = 0; entry < size; entry++) this.start[column[entry] + 1]++;
    for (let group = 0; group < groupCount; group++) this.start[group + 1] += this.start[group];
    const next = this.start.slice();
    this.entries = new Int32Array(size);
    for (let entry = 0; entry < size; entry++) this.entries[next[column[entry]]++] = entry;
  }

  /** In order of first request. */
  of(group: number): Int32Array {
    return this.entries.subarray(this.start[group], this.start[group + 1]);
  }
}

export function sumOfWeights({ weight }: Tallies, entries: Int32Array): number {
  let sum = 0;
  for (let i = 0; i < entries.length; i++) sum += weight[entries[i]];
  return sum;
}
