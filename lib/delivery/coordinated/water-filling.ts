/** Far enough from overflow for one more factor. */
const MOST_GROWTH = 1e100;
/** Takes a price just past the point at which a bidder stops wanting its most. */
const JUST_PAST = 1 + 1e-9;

/**
 * Shares one cell's time in one group of RBs, to maximise the sum over its bidders of
 * `weight x ln(base + share x rate) - cost x share`. A bidder takes `weight / (price + cost) - base / rate`,
 * up to its most.
 */
export class WaterFilling {
  count = 0;
  /** Of the group's whole time. While bidders are added, it is a lower bound. */
  price = 0;
  readonly bidder: Int32Array;
  readonly share: Float64Array;
  private readonly cost: Float64Array;
  private readonly held: Float64Array;
  private readonly weight: Float64Array;
  private readonly most: Float64Array;

  constructor(mostBidders: number) {
    const perBidder = (): Float64Array => new Float64Array(mostBidders);
    this.bidder = new Int32Array(mostBidders);
    [this.share, this.cost, this.held] = [perBidder(), perBidder(), perBidder()];
    [this.weight, this.most] = [perBidder(), perBidder()];
  }

  /** The price must be known to be at least `leastPrice`. */
  clear(leastPrice: number): void {
    this.count = 0;
    this.price = leastPrice;
  }

  /** `room` is the most that it can add to its base. */
  add(bidder: number, rate: number, base: number, cost: number, weight: number, room: number): void {
    if (weight * rate <= (this.price + cost) * base || !(room > 0)) return;
    const i = this.count++;
    this.bidder[i] = bidder;
    this.cost[i] = cost;
    this.held[i] = base / rate;
    this.weight[i] = weight;
    this.most[i] = room / rate;
    // At any lower price this bidder alone would take more than all the time.
    const least = (weight * rate) / (base + rate) - cost;
    if (least > this.price && room >= rate) this.price = least;
  }

  /** Finds the price, and keeps only the bidders that get a share. */
  solve(tolerance: number): void {
    const { bidder, share, cost, held, weight, most } = this;
    let { price, count } = this;
    for (let steps = 30 + count; steps > 0; steps--) {
      let wanted = 0;
      let slope = 0;
      let room = 1;
      let kept = 0;
      /** The least price at which a bidder that takes its most would take less. */
      let turning = Infinity;
      for (let i = 0; i < count; i++) {
        const level = weight[i] / (price + cost[i]);
        if (level <= held[i]) continue;
        if (level > held[i] + most[i]) {
          room -= share[kept] = most[i];
          turning = Math.min(turning, (JUST_PAST * weight[i]) / (held[i] + most[i]) - cost[i]);
        } else {
          wanted += level;
          slope += (level * level) / weight[i];
          room += held[i];
          share[kept] = level - held[i];
        }
        bidder[kept] = bidder[i];
        cost[kept] = cost[i];
        weight[kept] = weight[i];
        most[kept] = most[i];
        held[kept++] = held[i];
      }
      count = kept;
      if (wanted - room <= tolerance) break;
      // Newton's step on 1 / wanted, which is exact when the costs are equal and never overshoots.
      price = room > 0 ? Math.min(turning, price + ((wanted - room) * wanted) / (slope * room)) : turning;
    }
    this.price = price;
    this.count = count;
  }

  /** What the bidders gain, by the dual, whose error is of second order in the price's. */
  value(): number {
    const { share, cost, held, weight, price } = this;
    let value = price;
    // Logarithms are dear, so one serves as many bidders as it can.
    let growth = 1;
    for (let i = 0; i < this.count; i++) {
      value -= (price + cost[i]) * share[i];
      if (weight[i] === 1) growth *= 1 + share[i] / held[i];
      else value += weight[i] * Math.log1p(share[i] / held[i]);
      if (growth < MOST_GROWTH) continue;
      value += Math.log(growth);
      growth = 1;
    }
    return value + Math.log(growth);
  }
}
