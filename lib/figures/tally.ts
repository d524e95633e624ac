// What counts alone cannot say of one group's users over a range of slots. Its memory follows users, not slots.
import { valueAtRank } from '../numeric/select.js';
import { sum } from '../numeric/sum.js';
import type { Usage } from './user-tracker.js';
import { noWaits } from './waits.js';

const SMOOTH_STALL_SHARE = 0.01;

/** Two sums for each user, by its number. The second is -1 for a user who has had nothing added. */
class Sums {
  private readonly first: number[] = [];
  private readonly second: number[] = [];

  add(user: number, first: number, second: number): void {
    while (this.first.length <= user) {
      this.first.push(0);
      this.second.push(-1);
    }
    this.first[user] += first;
    this.second[user] = Math.max(0, this.second[user]) + second;
  }

  /** Over the users that were ever added. */
  map(of: (first: number, second: number) => number): number[] {
    const values: number[] = [];
    for (let user = 0; user < this.first.length; user++)
      if (this.second[user] >= 0) values.push(of(this.first[user], this.second[user]));
    return values;
  }
}

export class Tally {
  /** What was not over when it was last heard of. */
  open = noWaits();
  private readonly rates = new Sums();
  private readonly playback = new Sums();
  private lastRequesters: number[] = [];

  add({ requesters, mbps, viewers, viewings, open }: Usage): void {
    for (let i = 0; i < requesters.length; i++) this.rates.add(requesters[i], mbps[i], 1);
    viewers.forEach((user, i) => this.playback.add(user, viewings[i].playedMs, viewings[i].stalledMs));
    this.lastRequesters = requesters;
    this.open = open ?? this.open;
  }

  /** Slots of which nothing was heard. Those who had a request before them got nothing in them. */
  skip(slots: number): void {
    for (const user of this.lastRequesters) this.rates.add(user, 0, slots);
  }

  /** Each user's, over the slots in which it had a request. */
  meanMbps(): number[] {
    return this.rates.map((mbps, requests) => mbps / requests);
  }

  /** 1 for each smooth viewer, and 0 for each other. */
  smoothness(): number[] {
    return this.playback.map((playedMs, stalledMs) =>
      Number(playedMs > 0 && stalledMs <= SMOOTH_STALL_SHARE * (playedMs + stalledMs)),
    );
  }
}

const meanMbpsIn = (tallies: Tally[]): number[] =>
  ([] as number[]).concat(...tallies.map((tally) => tally.meanMbps()));

export function p5MbpsOf(tallies: Tally[]): number {
  const rates = Float64Array.from(meanMbpsIn(tallies));
  return rates.length === 0 ? NaN : valueAtRank(rates, rates.length - Math.ceil(rates.length / 20));
}

/** Jain's index. It has no value if nobody got anything. */
export function fairnessOf(tallies: Tally[]): number {
  const rates = meanMbpsIn(tallies);
  return Math.min(1, sum(rates, (mbps) => mbps) ** 2 / (rates.length * sum(rates, (mbps) => mbps ** 2)));
}

export function smoothShareOf(tallies: Tally[]): number {
  const viewers = tallies.flatMap((tally) => tally.smoothness());
  return sum(viewers, (smooth) => smooth) / viewers.length;
}

export const openDownloadsOf = (tallies: Tally[]): number =>
  sum(tallies, ({ open }) => sum(open.downloads, ({ files }) => files));
