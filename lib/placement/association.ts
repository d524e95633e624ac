import type { Audience } from './audience.js';
import { type Curvature, newtonDirection } from './newton.js';

/** P1.1 counts as solved when its duality gap is below this, per cell: 0.1% of the hit ratios. */
export const GAP_PER_CELL = 1e-3;
const FIRST_TEMPERATURE = 0.3;
const COOLING = 0.35;
const STAGES = 14;
const STEPS_PER_STAGE = 25;

export interface Association {
  /** Per link, the association probability. It meets C3 to C5. */
  share: Float64Array;
  /** The sum of ln U over the cells that can have a hit, and a bound on its optimum. */
  utility: number;
  upperBound: number;
  /** Per cell, 1 if some user of it requests something it holds. Elsewhere ln U has no value. */
  live: Uint8Array;
}

/**
 * Solves P1.1 through its dual, which has two prices per cell: the worth of a hit (1 / U) and the
 * cost of the cell's RBs. Each spot's choice is smoothed, and Newton steps follow the minimum as the
 * smoothing falls. Like an interior-point method, this splits a spot evenly between tied cells.
 */
export function solveAssociation(audience: Audience, hitChance: Float64Array): Association {
  const dual = new SmoothedDual(audience, hitChance);
  let association = dual.association();
  for (let stage = 0; stage < STAGES && dual.liveCount > 0; stage++) {
    dual.minimise(FIRST_TEMPERATURE * COOLING ** stage);
    association = dual.association();
    if (association.upperBound - association.utility <= GAP_PER_CELL * dual.liveCount) break;
  }
  return association;
}

/** Prices are interleaved: 2m is cell m's hit price and 2m + 1 its RB price. */
class SmoothedDual implements Curvature {
  readonly liveCount: number;
  readonly blocks: Float64Array;
  private readonly live: Uint8Array;
  /** Per link, the share of its cell's RBs that the minimum rate takes. */
  private readonly cost: Float64Array;
  private readonly share: Float64Array;
  private readonly totalWeight: number;
  private prices: Float64Array;
  private temperature = FIRST_TEMPERATURE;
  private upperBound = 0;

  constructor(
    private readonly audience: Audience,
    private readonly hit: Float64Array,
  ) {
    const { problem, linkCell, linkSpot, linkStart, spotUser, spotWeight, linkMbpsPerRb } = audience;
    const cellCount = problem.cells.length;
    this.share = new Float64Array(hit.length);
    this.blocks = new Float64Array(3 * cellCount);
    this.cost = linkMbpsPerRb.map(
      (rate, link) =>
        problem.users[spotUser[linkSpot[link]]].minRateMbps /
        (rate * problem.cells[linkCell[link]].resourceBlocks),
    );
    const evenHits = new Float64Array(cellCount);
    linkSpot.forEach((spot, link) => {
      evenHits[linkCell[link]] += (spotWeight[spot] * hit[link]) / (linkStart[spot + 1] - linkStart[spot]);
    });
    // Where RBs are scarce, U is bounded by the most hits that they can buy.
    const mostHits = new Float64Array(cellCount);
    linkCell.forEach((cell, link) => {
      if (hit[link] > 0) mostHits[cell] = Math.max(mostHits[cell], hit[link] / this.cost[link]);
    });
    this.live = Uint8Array.from(evenHits, (hits) => (hits > 0 ? 1 : 0));
    this.liveCount = this.live.reduce((a, b) => a + b, 0);
    this.totalWeight = spotWeight.reduce((a, b) => a + b, 0);
    this.prices = new Float64Array(2 * cellCount).fill(1);
    evenHits.forEach(
      (hits, cell) => (this.prices[2 * cell] = hits > 0 ? 1 / Math.min(hits, mostHits[cell]) : 1),
    );
  }

  /** The temperature in the units of one request's worth. */
  private get smoothing(): number {
    return (this.temperature * this.liveCount) / this.totalWeight;
  }

  /** The weight of the logarithmic barrier that keeps RB prices positive. */
  private get barrier(): number {
    return 0.05 * this.temperature;
  }

  minimise(temperature: number): void {
    this.temperature = temperature;
    let value = this.evaluate(this.prices);
    for (let step = 0; step < STEPS_PER_STAGE; step++) {
      const { prices } = this;
      const gradient = this.differentiate();
      const direction = newtonDirection(this, gradient);
      const slope = direction.reduce((sum, change, i) => sum + change * gradient[i], 0);
      if (!(-slope > 1e-5 * temperature * this.liveCount)) return;
      for (let length = 1; ; length /= 3) {
        const trial = prices.map((price, i) => Math.max(price / 10, price + length * direction[i]));
        const trialValue = this.evaluate(trial);
        if (trialValue < value) {
          [this.prices, value] = [trial, trialValue];
          break;
        }
        if (length < 1e-15) return void this.evaluate(prices);
      }
    }
  }

  /** The smoothed dual at `prices`. Leaves the spots' choices in `share` and the exact dual in `upperBound`. */
  private evaluate(prices: Float64Array): number {
    const { spotCount, spotWeight, linkStart, linkCell } = this.audience;
    const { hit, cost, share, live, smoothing } = this;
    let exact = 0;
    let softness = 0;
    for (let spot = 0; spot < spotCount; spot++) {
      const end = linkStart[spot + 1];
      let best = 0;
      for (let link = linkStart[spot]; link < end; link++) {
        const cell = linkCell[link];
        share[link] = live[cell]
          ? prices[2 * cell] * hit[link] - prices[2 * cell + 1] * cost[link]
          : -Infinity;
        if (share[link] > best) best = share[link];
      }
      // C3 is an inequality, so joining no cell is a choice too, worth 0.
      let sum = Math.exp(-best / smoothing);
      for (let link = linkStart[spot]; link < end; link++) {
        const exponent = (share[link] - best) / smoothing;
        sum += share[link] = exponent < -40 ? 0 : Math.exp(exponent);
      }
      for (let link = linkStart[spot]; link < end; link++) share[link] /= sum;
      exact += spotWeight[spot] * best;
      softness += spotWeight[spot] * smoothing * Math.log(sum);
    }
    for (let cell = 0; cell < live.length; cell++) {
      if (!live[cell]) continue;
      exact += prices[2 * cell + 1] - Math.log(prices[2 * cell]) - 1;
      softness -= this.barrier * Math.log(prices[2 * cell + 1]);
    }
    this.upperBound = exact;
    return exact + softness;
  }

  /** Per cell, U and the share of its RBs in use, interleaved like the prices. */
  private usage(): Float64Array {
    const { spotWeight, linkSpot, linkCell } = this.audience;
    const usage = new Float64Array(this.prices.length);
    for (let link = 0; link < linkCell.length; link++) {
      if (this.share[link] === 0) continue;
      const requests = spotWeight[linkSpot[link]] * this.share[link];
      usage[2 * linkCell[link]] += requests * this.hit[link];
      usage[2 * linkCell[link] + 1] += requests * this.cost[link];
    }
    return usage;
  }

  /** Returns the gradient and refreshes `blocks`. */
  private differentiate(): Float64Array {
    const { spotWeight, linkSpot, linkCell } = this.audience;
    const { prices, blocks, hit, cost, share, barrier, smoothing } = this;
    const gradient = this.usage();
    for (let cell = 0; cell < this.live.length; cell++) {
      const [hitPrice, blockPrice] = [prices[2 * cell], prices[2 * cell + 1]];
      gradient[2 * cell] = this.live[cell] * (gradient[2 * cell] - 1 / hitPrice);
      gradient[2 * cell + 1] = this.live[cell] * (1 - gradient[2 * cell + 1] - barrier / blockPrice);
      blocks.set([1 / hitPrice ** 2, 0, barrier / blockPrice ** 2], 3 * cell);
    }
    for (let link = 0; link < linkCell.length; link++) {
      if (share[link] === 0) continue;
      const variance = (spotWeight[linkSpot[link]] * share[link] * (1 - share[link])) / smoothing;
      const block = 3 * linkCell[link];
      blocks[block] += variance * hit[link] * hit[link];
      blocks[block + 1] -= variance * hit[link] * cost[link];
      blocks[block + 2] += variance * cost[link] * cost[link];
    }
    return gradient;
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    const { spotCount, spotWeight, linkStart, linkCell } = this.audience;
    const { prices, hit, cost, share, barrier, smoothing } = this;
    for (let i = 0; i < vector.length; i++) product[i] = ((i % 2 ? barrier : 1) * vector[i]) / prices[i] ** 2;
    for (let spot = 0; spot < spotCount; spot++) {
      const end = linkStart[spot + 1];
      let mean = 0;
      for (let link = linkStart[spot]; link < end; link++) {
        if (share[link] === 0) continue;
        const i = 2 * linkCell[link];
        mean += share[link] * (vector[i] * hit[link] - vector[i + 1] * cost[link]);
      }
      const weight = spotWeight[spot] / smoothing;
      for (let link = linkStart[spot]; link < end; link++) {
        if (share[link] === 0) continue;
        const i = 2 * linkCell[link];
        const pull = weight * share[link] * (vector[i] * hit[link] - vector[i + 1] * cost[link] - mean);
        product[i] += pull * hit[link];
        product[i + 1] -= pull * cost[link];
      }
    }
  }

  /** The spots' current choices, scaled down at any cell where they break C5. */
  association(): Association {
    const { linkCell } = this.audience;
    const usage = this.usage();
    const excess = (cell: number): number => Math.max(1, usage[2 * cell + 1]);
    return {
      share: this.share.map((share, link) => share / excess(linkCell[link])),
      utility: this.live.reduce(
        (sum, live, cell) => (live ? sum + Math.log(usage[2 * cell] / excess(cell)) : sum),
        0,
      ),
      upperBound: this.upperBound,
      live: this.live,
    };
  }
}
