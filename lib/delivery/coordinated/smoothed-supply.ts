// What a cluster would serve if sets of cells, and links within a cell, won by a soft maximum. It only guides
// the search for prices, so it may leave out links that are far behind.
import { larger } from '../../numeric/select.js';
import type { Cluster } from './cluster.js';

/** A link that earns less than this share of its cell's best is unlikely to catch up within a round. */
const CONTENDING_SHARE = 0.5;
/** A set with a smaller share of the carrier adds nothing. */
const LEAST_WIDTH = 0.002;

export class SmoothedSupply {
  /** Set s has the contests firstContest[s] up to firstContest[s + 1], one for each cell that earns. */
  private readonly firstContest: Int32Array;
  /** Contest c has the entries firstEntry[c] up to firstEntry[c + 1]: a link of the cluster, and its rate. */
  private readonly firstEntry: Int32Array;
  private readonly entryLink: Int32Array;
  private readonly entryMbps: Float64Array;
  private readonly top: Float64Array;
  private readonly earnings: Float64Array;
  private readonly bid: Float64Array;
  private readonly supplyMbps: Float64Array;

  /** Over the sets met so far, and the links that contend at the cluster's present prices. */
  constructor(readonly cluster: Cluster) {
    const { sets, cells, start, price } = cluster;
    const firstContest = (this.firstContest = new Int32Array(sets.size + 1));
    const firstEntry = (this.firstEntry = new Int32Array(sets.size * cells.length + 1));
    const entryLink = (this.entryLink = new Int32Array(sets.size * price.length));
    const entryMbps = (this.entryMbps = new Float64Array(entryLink.length));
    let [s, contests, entries] = [0, 0, 0];
    for (const [set, mbps] of sets) {
      for (let n = 0; n < cells.length; n++) {
        if (!(set & (1 << n))) continue;
        let top = 0;
        const end = start[n + 1];
        for (let i = start[n]; i < end; i++) if (price[i] * mbps[i] > top) top = price[i] * mbps[i];
        for (let i = start[n]; i < end; i++) {
          if (mbps[i] === 0 || (top > 0 && price[i] * mbps[i] < CONTENDING_SHARE * top)) continue;
          entryLink[entries] = i;
          entryMbps[entries++] = mbps[i];
        }
        if (entries > firstEntry[contests]) firstEntry[++contests] = entries;
      }
      firstContest[++s] = contests;
    }
    this.top = new Float64Array(contests);
    this.earnings = new Float64Array(sets.size);
    this.bid = new Float64Array(price.length);
    this.supplyMbps = new Float64Array(price.length);
  }

  /** Per link of the cluster. `heat` is the temperature, in the units of earnings. */
  mbps(heat: number): Float64Array {
    const { firstContest, firstEntry, entryLink, entryMbps, top, earnings, bid, supplyMbps } = this;
    const { price } = this.cluster;
    let most = 0;
    for (let s = 0; s < earnings.length; s++) {
      let total = 0;
      for (let c = firstContest[s], last = firstContest[s + 1]; c < last; c++) {
        let best = 0;
        for (let e = firstEntry[c], end = firstEntry[c + 1]; e < end; e++)
          best = larger(best, price[entryLink[e]] * entryMbps[e]);
        total += top[c] = best;
      }
      most = Math.max(most, (earnings[s] = total));
    }
    let norm = 0;
    for (let s = 0; s < earnings.length; s++) norm += earnings[s] = Math.exp((earnings[s] - most) / heat);
    supplyMbps.fill(0);
    const perHeat = 1 / heat;
    for (let s = 0; s < earnings.length; s++) {
      const width = earnings[s] / norm;
      if (!(width > LEAST_WIDTH)) continue;
      for (let c = firstContest[s], last = firstContest[s + 1]; c < last; c++) {
        const first = firstEntry[c];
        const end = firstEntry[c + 1];
        let total = softWeight(top[c] * perHeat);
        for (let e = first; e < end; e++)
          total += bid[e - first] = softWeight((top[c] - price[entryLink[e]] * entryMbps[e]) * perHeat);
        const perWeight = width / total;
        for (let e = first; e < end; e++)
          supplyMbps[entryLink[e]] += perWeight * bid[e - first] * entryMbps[e];
      }
    }
    return supplyMbps;
  }
}

/** About exp(-below), which would take most of the search's time. */
function softWeight(below: number): number {
  const root = larger(0, 1 - below / 8);
  const square = root * root;
  return square * square * square * square;
}
