/** Values and their percentiles. It keeps a few digits of each, so its memory does not grow with their number. */
export class Spread {
  private readonly times = new Map<number, number>();

  constructor(private readonly digits = 4) {}

  add(value: number, times = 1): void {
    const kept = Number(value.toPrecision(this.digits));
    this.times.set(kept, (this.times.get(kept) ?? 0) + times);
  }

  entries(): [value: number, times: number][] {
    return [...this.times];
  }

  include(other: Spread): void {
    for (const [value, times] of other.times) this.times.set(value, (this.times.get(value) ?? 0) + times);
  }

  /** For each, the least value that so many percent do not exceed. NaN if there are no values. */
  percentiles(percents: readonly number[]): number[] {
    const values = Float64Array.from(this.times.keys()).sort();
    let total = 0;
    const ranks = values.map((value) => (total += this.times.get(value)!));
    return percents.map((percent) => values[ranks.findIndex((rank) => 100 * rank >= percent * total)] ?? NaN);
  }
}
