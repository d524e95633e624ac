import type { Links } from './links.js';
import { airAt, backhaulAt, type Prices } from './prices.js';
import { capOf, weightOf } from './problem.js';

const ROUNDING = 1e-9;

/**
 * Eq. 14 and 15: the share of a cell and the rate that a user would take on each link, at given prices. It has
 * its weight to spend. A cap cuts what it takes, but the link with the most before that is still the cheapest.
 */
export class PaperResponses {
  private readonly prices: Prices;
  private readonly demand: Float64Array;
  /** Per link, N x R, or 0 if it is unusable. */
  private readonly peakMbps: Float64Array;
  /** Per link, the share of the backhaul that its peak rate would take. */
  private readonly peakLoad: Float64Array;
  /** Per user, its best link last time, which spares most others their divisions. */
  private readonly favourites: Int32Array;

  constructor(
    private readonly links: Links,
    served: Int32Array,
  ) {
    const { cellCount, linkCell, linkCached, linkMbpsPerRb, resourceBlocks, backhaulMbps } = links.problem;
    this.prices = new Float64Array(2 * cellCount);
    this.demand = new Float64Array(2 * cellCount);
    this.peakMbps = new Float64Array(links.logRate.length);
    this.peakLoad = new Float64Array(links.logRate.length);
    this.favourites = served.slice();
    for (let link = 0; link < links.logRate.length; link++) {
      if (links.logRate[link] === -Infinity || served[links.user[link]] < 0) continue;
      this.peakMbps[link] = resourceBlocks[linkCell[link]] * linkMbpsPerRb[link];
      if (!linkCached[link]) this.peakLoad[link] = this.peakMbps[link] / backhaulMbps[linkCell[link]];
    }
  }

  /** What the users ask of each resource, each on its best link. Ties go to the first. */
  demandAt(given: Prices): Float64Array {
    const { problem } = this.links;
    const { userCount, linkStart, linkCell, linkCached, backhaulMbps } = problem;
    const { prices, demand, peakMbps, peakLoad, favourites } = this;
    prices.set(given);
    demand.fill(0);
    for (let user = 0; user < userCount; user++) {
      const favourite = favourites[user];
      if (favourite < 0) continue;
      const weight = weightOf(problem, user);
      let best = favourite;
      let bestShare = this.shareOn(best, weight);
      let bestMbps = bestShare * peakMbps[best];
      for (let link = linkStart[user], end = linkStart[user + 1]; link < end; link++) {
        // Not through `airAt` and `backhaulAt`, which slow this loop.
        const at = 2 * linkCell[link];
        const cost = prices[at] + prices[at + 1] * peakLoad[link];
        if (weight * peakMbps[link] <= (1 - ROUNDING) * bestMbps * cost || link === favourite) continue;
        const share = this.shareOn(link, weight);
        const mbps = share * peakMbps[link];
        if (!(mbps > bestMbps || (mbps === bestMbps && link < best))) continue;
        best = link;
        bestShare = share;
        bestMbps = mbps;
      }
      favourites[user] = best;
      const cell = linkCell[best];
      const capMbps = capOf(problem, user);
      if (bestMbps > capMbps) {
        bestMbps = capMbps;
        bestShare = capMbps / peakMbps[best];
      }
      demand[airAt(cell)] += bestShare;
      if (!linkCached[best]) demand[backhaulAt(cell)] += bestMbps / backhaulMbps[cell];
    }
    return demand;
  }

  /** At the last prices given, before caps. A link that nobody can use has a rate of -Infinity. */
  ofAllLinks(): { share: Float64Array; mbps: Float64Array } {
    const { problem, user } = this.links;
    const share = this.peakMbps.map((peak, link) =>
      peak > 0 ? this.shareOn(link, weightOf(problem, user[link])) : 0,
    );
    return { share, mbps: this.peakMbps.map((peak, link) => (peak > 0 ? share[link] * peak : -Infinity)) };
  }

  private shareOn(link: number, weight: number): number {
    const { linkCell, linkCached, backhaulMbps } = this.links.problem;
    const cell = linkCell[link];
    let cost = this.prices[airAt(cell)];
    if (!linkCached[link]) cost += (this.prices[backhaulAt(cell)] * this.peakMbps[link]) / backhaulMbps[cell];
    // C3.3: no share passes 1.
    return cost > weight ? weight / cost : 1;
  }
}
