import { type DemandGraph, fastestLink } from '../demand-graph.js';

/** What a user adds to the price of the cell it joins. It keeps the price of an empty cell real. */
const OWN_LOAD = 0.4;
/** Backhaul that suffices on average is still short in some slots, so its price never falls to 0. */
const BURSTINESS = 0.15;
const MISS_STEPS = 4;
const MISS_DAMPING = 0.25;
/** How much worse than a hit on its weakest link it is for a user to go unserved, in ln Mbit/s. */
const UNSERVED_LOSS = 3;

/**
 * How strongly a link draws misses, by its share of the best rate. A cell's prices stray from their mean
 * between slots by about 0.2 in ln Mbit/s, so this is the power 1 / 0.2.
 */
function drawOf(share: number): number {
  const square = share * share;
  return square * square * share;
}

/**
 * The delivery prices (lambda and beta) of an average slot, and what a hit is worth at them. On a link with R
 * per RB at a cell with N RBs, a hit gets NR / lambda and a miss NR / (lambda + beta NR).
 */
export class MeanPrices {
  /** Per link, the ln Mbit/s that a hit there gives over the user's best miss. */
  readonly hitGain: Float64Array;
  /** Per cell, in ln Mbit/s for each Mbit/s. */
  readonly backhaulPrice: Float64Array;
  private readonly airPrice: Float64Array;
  /** Per link, N x R. */
  private readonly fullMbps: Float64Array;
  // Per link: the rate of a miss, how strongly that draws its point's misses, and its share of them.
  private readonly missMbps: Float64Array;
  private readonly missWeight: Float64Array;
  private readonly missShare: Float64Array;
  /** Per point, the rate of its best miss. */
  private readonly bestMissMbps: Float64Array;
  /** Per cell, the most that one miss can get of the backhaul. */
  private readonly mostMissMbps: Float64Array;
  // Each link's misses per slot and N x R, in the order of `cellLinks`.
  private readonly cellMisses: Float64Array;
  private readonly cellFullMbps: Float64Array;

  /** Starts from empty caches. */
  constructor(private readonly graph: DemandGraph) {
    const { problem, linkCell, linkMbpsPerRb, pointWeight } = graph;
    this.fullMbps = linkMbpsPerRb.map((rate, link) => rate * problem.cells[linkCell[link]].resourceBlocks);
    this.hitGain = new Float64Array(linkCell.length);
    this.missMbps = new Float64Array(linkCell.length);
    this.missWeight = new Float64Array(linkCell.length);
    this.missShare = new Float64Array(linkCell.length);
    this.bestMissMbps = new Float64Array(graph.pointCount);
    this.mostMissMbps = Float64Array.from(problem.cells, ({ backhaulMbps }) => backhaulMbps / OWN_LOAD);
    this.cellMisses = new Float64Array(linkCell.length);
    this.cellFullMbps = this.cellMisses.map((_, i) => this.fullMbps[graph.cellLinks.members[i]]);
    this.airPrice = new Float64Array(problem.cells.length).fill(OWN_LOAD);
    this.backhaulPrice = new Float64Array(problem.cells.length);
    // A first guess: a third of all requests hit, on their fastest link.
    const linkHits = new Float64Array(linkCell.length);
    pointWeight.forEach((weight, point) => {
      const link = fastestLink(graph, point);
      if (link >= 0) linkHits[link] = weight / 3;
    });
    this.chooseMisses(1);
    for (let step = 0; step < 3; step++) this.update(linkHits);
  }

  /** Reprices for the given hits per slot on each link. All other requests miss. */
  update(linkHits: Float64Array): void {
    const { problem, pointWeight, linkPoint, linkCell, cellLinks } = this.graph;
    const pointMisses = pointWeight.slice();
    const cellHits = new Float64Array(problem.cells.length);
    for (let link = 0; link < linkHits.length; link++) {
      pointMisses[linkPoint[link]] -= linkHits[link];
      cellHits[linkCell[link]] += linkHits[link];
    }
    for (let step = 0; step < MISS_STEPS; step++) {
      for (let i = 0; i < this.cellMisses.length; i++) {
        const link = cellLinks.members[i];
        this.cellMisses[i] = Math.max(0, pointMisses[linkPoint[link]]) * this.missShare[link];
      }
      cellHits.forEach((hits, cell) => this.priceCell(cell, hits + OWN_LOAD));
      this.chooseMisses(MISS_DAMPING);
    }
    this.valueHits();
  }

  /** lambda + beta B equals the cell's users, so its prices are one root: where the RBs just suffice. */
  private priceCell(cell: number, hits: number): void {
    const { cellMisses, cellFullMbps } = this;
    const first = this.graph.cellLinks.start[cell];
    const end = this.graph.cellLinks.start[cell + 1];
    const { backhaulMbps } = this.graph.problem.cells[cell];
    let users = hits;
    for (let i = first; i < end; i++) users += cellMisses[i];
    let [low, high] = [hits, users];
    if (backhaulMbps === 0) low = users;
    for (let step = 0; step < 12 && high > low * 1.002; step++) {
      const air = Math.sqrt(low * high);
      const backhaul = (users - air) / backhaulMbps;
      let used = hits / air;
      for (let i = first; i < end; i++) used += cellMisses[i] / (air + backhaul * cellFullMbps[i]);
      if (used > 1) low = air;
      else high = air;
    }
    this.airPrice[cell] = high;
    this.backhaulPrice[cell] =
      backhaulMbps > 0 ? Math.hypot(users - high, BURSTINESS * users) / backhaulMbps : 0;
  }

  /** Moves each point's misses towards its best cells. */
  private chooseMisses(damping: number): void {
    const { pointCount, linkStart, linkCell } = this.graph;
    const { airPrice, backhaulPrice, fullMbps, mostMissMbps, missMbps, missWeight, missShare } = this;
    for (let point = 0; point < pointCount; point++) {
      const first = linkStart[point];
      const end = linkStart[point + 1];
      let bestMbps = 0;
      for (let link = first; link < end; link++) {
        const cell = linkCell[link];
        const mbps = fullMbps[link] / (airPrice[cell] + backhaulPrice[cell] * fullMbps[link]); // Eq. 14
        missMbps[link] = Math.min(mbps, mostMissMbps[cell]);
        bestMbps = Math.max(bestMbps, missMbps[link]);
      }
      this.bestMissMbps[point] = bestMbps;
      if (!(bestMbps > 0)) continue;
      let sum = 0;
      for (let link = first; link < end; link++) sum += missWeight[link] = drawOf(missMbps[link] / bestMbps);
      for (let link = first; link < end; link++)
        missShare[link] += damping * (missWeight[link] / sum - missShare[link]);
    }
  }

  /** Values each point's hits against its best miss. */
  private valueHits(): void {
    const { pointCount, linkStart, linkCell } = this.graph;
    const hitMbps = (link: number): number => this.fullMbps[link] / this.airPrice[linkCell[link]];
    for (let point = 0; point < pointCount; point++) {
      const first = linkStart[point];
      const end = linkStart[point + 1];
      let missMbps = this.bestMissMbps[point];
      if (!(missMbps > 0)) {
        let weakestMbps = Infinity;
        for (let link = first; link < end; link++) weakestMbps = Math.min(weakestMbps, hitMbps(link));
        missMbps = weakestMbps * Math.exp(-UNSERVED_LOSS);
      }
      for (let link = first; link < end; link++) {
        const ratio = hitMbps(link) / missMbps;
        this.hitGain[link] = ratio <= 1 ? 0 : Math.log(ratio);
      }
    }
  }
}
