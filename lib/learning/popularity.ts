import { Groups } from './groups.js';
import type { History } from './history.js';
import type { Tallies } from './tallies.js';

/** How many users' histories the mixtures are fitted on. */
const FITTED_USERS = 1000;

/** The tallies as both halves of the preference model read them. */
export class Popularity {
  readonly tallies: Tallies;
  readonly userCount: number;
  readonly byUser: Groups;
  /** Per content, over everyone. */
  readonly weight: Float64Array;
  readonly totalWeight: number = 0;

  constructor({ tallies, records }: History) {
    this.tallies = tallies;
    this.userCount = records.length;
    this.byUser = new Groups(tallies.user, tallies.size, records.length);
    this.weight = new Float64Array(tallies.contents.ids.length);
    for (let entry = 0; entry < tallies.size; entry++) {
      this.weight[tallies.content[entry]] += tallies.weight[entry];
      this.totalWeight += tallies.weight[entry];
    }
  }

  /** The weight that other users give an entry's content. */
  othersWeight(entry: number): number {
    return Math.max(0, this.weight[this.tallies.content[entry]] - this.tallies.weight[entry]);
  }

  /** An even sample of the users. */
  fittedUsers(): number[] {
    const count = Math.min(FITTED_USERS, this.userCount);
    return Array.from({ length: count }, (_, i) => Math.floor((i * this.userCount) / count));
  }
}

/** A share, or 0 of nothing. Rounding in a difference of sums cannot push it past 1. */
export function shareOf(part: number, whole: number): number {
  return whole > 0 ? Math.min(1, part / whole) : 0;
}

export type Emit = (content: number, probability: number) => void;
