/** Far enough from overflow for one more factor. */
const MOST_GROWTH = 1e100;

/**
 * Shares one cell's time in one group of RBs, to maximise the sum over its bidders of
 * `ln(base + share x rate) - cost x share`. A bidder takes `1 / (price + cost) - base / rate`.
 */
export class WaterFilling {
  count = 0;
  /** Of the group's whole time. While bidders are added, it is a lower bound. */
  price = 0;
  readonly bidder: Int32Array;
  readonly share: Float64Array;
  private readonly cost: Float64Array;
  private readonly held: Float64Array;

  constructor(mostBidders: number) {
    this.bidder = new Int32Array(mostBidders);
    this.share = new Float64Array(mostBidders);
    this.cost = new Float64Array(mostBidders);
    this.held = new Float64Array(mostBidders);
  }

  /** The price must be known to be at least `leastPrice`. */
  clear(leastPrice: number): void {
    this.count = 0;
    this.price = leastPrice;
  }

  add(bidder: number, rate: number, base: number, cost: number): void {
    if (rate <= (this.price + cost) * base) return;
    const i = this.count++;
    this.bidder[i] = bidder;
    this.cost[i] = cost;
    this.held[i] = base / rate;
    // At any lower price this bidder alone would take more than all the time.
    const least = rate / (base + rate) - cost;
    if (least > this.price) this.price = least;
  }

  /** Finds the price, and keeps only the bidders that get a share. */
  solve(tolerance: number): void {
    const { bidder, share, cost, held } = this;
    let { price, count } = this;
    for (let step = 0; step < 30; step++) {
      let wanted = 0;
      let slope = 0;
      let room = 1;
      let kept = 0;
      for (let i = 0; i < count; i++) {
        const level = 1 / (price + cost[i]);
        if (level <= held[i]) continue;
        wanted += level;
        slope += level * level;
        room += held[i];
        share[kept] = level - held[i];
        bidder[kept] = bidder[i];
        cost[kept] = cost[i];
        held[kept++] = held[i];
      }
      count = kept;
      if (wanted - room <= tolerance) break;
      // Newton's step on 1 / wanted, which is exact when the costs are equal and never overshoots.
      price += ((wanted - room) * wanted) / (slope * room);
    }
    this.price = price;
    this.count = count;
  }

  /** What the bidders gain, by the dual, whose error is of second order in the price's. */
  value(): number {
    const { share, cost, held, price } = this;
    let value = price;
    // Logarithms are dear, so one serves as many bidders as it can.
    let growth = 1;
    for (let i = 0; i < this.count; i++) {
      value -= (price + cost[i]) * share[i];
      growth *= 1 + share[i] / held[i];
      if (growth < MOST_GROWTH) continue;
      value += Math.log(growth);
      growth = 1;
    }
    return value + Math.log(growth);
  }
}
