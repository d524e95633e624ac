import { sum } from '../../numeric/sum.js';
import { Tally } from './tally.js';
import type { CellSlot, Reaction, Shelf } from './types.js';
import { Weakest } from './weakest.js';

/** A gain counts half after this many more for each content that the cache can hold. */
const HALF_LIFE_PER_ITEM = 100;
/** The best of many noisy sums flatters, so a newcomer loses standard errors and a planned content gains them. */
const STANDARD_ERRORS = { newcomer: 2, planned: 1 };
/** How far each slot moves the mean price, and each request the mean square gain. */
const SMOOTHING = 0.02;

/** Follows the plan, but gives a planned content's room to one whose gains have clearly been larger. */
export class Adaptive implements Reaction {
  private readonly gains: Tally;
  private readonly weakest: Weakest;
  /** Each planned content's place, from just above 0 for the last to 1 for the first. */
  private planned = new Map<string, number>();
  private bytePrice = 0;
  private meanSquareGain = 1;

  constructor(private readonly shelf: Shelf) {
    this.gains = new Tally(shelf, HALF_LIFE_PER_ITEM * Math.max(1, shelf.cacheItems));
    this.weakest = new Weakest(shelf, (id) => this.worth(id));
  }

  follow(planned: string[]): void {
    this.planned = new Map(planned.map((id, rank) => [id, 1 - rank / planned.length]));
    this.weakest.reset();
  }

  observe({ requests, bytePrice }: CellSlot): string[] {
    this.bytePrice += SMOOTHING * (bytePrice - this.bytePrice);
    const wanted: string[] = [];
    for (const { content, gain: slotGain, wholeGain } of requests) {
      const gain = wholeGain ?? slotGain;
      if (gain === 0) continue;
      this.gains.add(content, gain);
      this.meanSquareGain += SMOOTHING * (gain ** 2 - this.meanSquareGain);
      this.weakest.raise(content);
      if (!this.shelf.has(content)) wanted.push(content);
    }
    return wanted;
  }

  evictionOrder(): Iterable<string> {
    return this.weakest.order();
  }

  advantage(incoming: string, outgoing: string[], unfetchedBytes: number): number {
    const { gains, planned } = this;
    const fetchCost = this.bytePrice * unfetchedBytes;
    // The provider has weighed a planned content's fetch already, but not against the rest of its own plan.
    const trusted = planned.has(incoming) && !outgoing.some((id) => planned.has(id));
    if (outgoing.length === 0) return trusted ? this.worth(incoming) : gains.total(incoming) - fetchCost;
    const worth = trusted
      ? this.worth(incoming)
      : gains.total(incoming) - STANDARD_ERRORS.newcomer * Math.sqrt(gains.variance(incoming)) - fetchCost;
    return worth - sum(outgoing, (id) => this.worth(id));
  }

  private worth(id: string): number {
    const place = this.planned.get(id);
    const total = this.gains.total(id);
    if (place === undefined) return total;
    return (
      total + STANDARD_ERRORS.planned * Math.sqrt(this.gains.variance(id) + (1 + place) * this.meanSquareGain)
    );
  }
}
