import { LIMITS } from '../limits.js';
import type { LinkRates } from './link-rates.js';

/** A learnt location: all of a user's requests that had the same strongest cell. */
export interface LearntLocation {
  cell: number;
  weight: number;
  linkCells: number[];
  /** Weighted sums of Mbit/s per RB. A request that lacked the link adds nothing. */
  linkSums: number[];
}

/** Links that average less than this share of the best are left out of a plan. */
const NEGLIGIBLE_RATE = 1e-4;

/** Where a location keeps what, from its start. Each link then has its cell and its sum. */
const [CELL, WEIGHT, LINK_COUNT, LINKS] = [0, 1, 2, 3];

/**
 * One user's learnt locations, one after another in a single array. As objects, those of a city would be
 * half a million for the collector to visit.
 */
export class LearntLocations {
  private readonly values: number[];

  constructor(locations: LearntLocation[] = []) {
    this.values = locations.flatMap(({ cell, weight, linkCells, linkSums }) => [
      ...[cell, weight, linkCells.length],
      ...linkCells.flatMap((linkCell, link) => [linkCell, linkSums[link]]),
    ]);
  }

  /** Copies, oldest first. */
  list(): LearntLocation[] {
    const { values } = this;
    return this.starts().map((start) => {
      const [linkCells, linkSums]: number[][] = [[], []];
      for (let at = start + LINKS; at < this.endOf(start); at += 2) {
        linkCells.push(values[at] | 0);
        linkSums.push(values[at + 1]);
      }
      return { cell: values[start + CELL] | 0, weight: values[start + WEIGHT], linkCells, linkSums };
    });
  }

  /** Counts a request made with these links, strongest first. When a list is full its lightest goes. */
  count({ cells, mbpsPerRb }: LinkRates, weight: number): void {
    if (cells.length === 0) return;
    const { values } = this;
    const start = this.startOf(cells[0]);
    values[start + WEIGHT] += weight;
    for (let i = 0; i < cells.length; i++)
      values[this.linkAt(start, cells[i], i) + 1] += weight * mbpsPerRb[i];
  }

  private endOf(start: number): number {
    return start + LINKS + 2 * (this.values[start + LINK_COUNT] | 0);
  }

  private starts(): number[] {
    const starts: number[] = [];
    for (let start = 0; start < this.values.length; start = this.endOf(start)) starts.push(start);
    return starts;
  }

  /** Of the cell's location, which is added if need be. */
  private startOf(cell: number): number {
    const { values } = this;
    let count = 0;
    for (let start = 0; start < values.length; start = this.endOf(start), count++)
      if (values[start + CELL] === cell) return start;
    if (count >= LIMITS.locationsPerUser) {
      const lightest = this.starts().reduce((a, b) => (values[b + WEIGHT] < values[a + WEIGHT] ? b : a));
      values.splice(lightest, this.endOf(lightest) - lightest);
    }
    return values.push(cell, 0, 0) - LINKS;
  }

  /** Where the location has its link to the cell, which is added if need be. It is usually the `likely`th. */
  private linkAt(start: number, cell: number, likely: number): number {
    const { values } = this;
    const first = start + LINKS;
    const end = this.endOf(start);
    if (first + 2 * likely < end && values[first + 2 * likely] === cell) return first + 2 * likely;
    let lightest = first;
    for (let at = first; at < end; at += 2) {
      if (values[at] === cell) return at;
      if (values[at + 1] < values[lightest + 1]) lightest = at;
    }
    if (values[start + LINK_COUNT] >= LIMITS.linksPerUser) {
      values[lightest] = cell;
      values[lightest + 1] = 0;
      return lightest;
    }
    values[start + LINK_COUNT]++;
    if (end === values.length) values.push(cell, 0);
    else values.splice(end, 0, cell, 0);
    return end;
  }
}

/** The location's `most` best links by mean rate, best first. */
export function meanLinks({ weight, linkCells, linkSums }: LearntLocation, most: number): LinkRates {
  const least = NEGLIGIBLE_RATE * Math.max(...linkSums);
  const best = [...linkCells.keys()]
    .filter((link) => linkSums[link] > least)
    .sort((a, b) => linkSums[b] - linkSums[a])
    .slice(0, most);
  return {
    cells: best.map((link) => linkCells[link]),
    mbpsPerRb: best.map((link) => linkSums[link] / weight),
  };
}
