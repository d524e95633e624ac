// A few cells, with every set of them that can transmit together listed. Cells outside count as silent,
// which can only raise a rate, so the best sets of all clusters add up to a bound on the best set of all.
import { linkModel, type LinkModel } from '../../model/radio/link-model.js';
import { larger, leastOfLargest } from '../../numeric/select.js';
import type { MeasuredProblem } from '../bands.js';
import { carrierBlocks } from '../block-groups.js';
import { couplings } from './coupling.js';
import { rateTable, sinrIndex } from './rate-table.js';

/** Listing the sets of n cells takes 2^n steps for each of their links. */
const STEPS_PER_CELL = 2 ** 15;
export const MOST_LISTED_CELLS = 12;
/** Once a network must be split its bound is loose anyway, and larger clusters would mostly cost time. */
const CELLS_WHEN_SPLIT = 5;

/** Cells that disturb each other most go together. A network small enough to list is one cluster. */
export function clustersOf(
  problem: MeasuredProblem,
  links: number[],
  linkUser: Int32Array,
  mostCells = MOST_LISTED_CELLS,
): Cluster[] {
  const linksOf = Array.from({ length: problem.cellCount }, (): number[] => []);
  for (const link of links) linksOf[problem.linkCell[link]].push(link);
  const left = new Set([...linksOf.keys()].filter((cell) => linksOf[cell].length > 0));
  const fits = Math.floor(Math.log2((STEPS_PER_CELL * left.size) / links.length));
  const size = Math.max(
    1,
    Math.min(mostCells, fits, left.size > Math.min(mostCells, fits) ? CELLS_WHEN_SPLIT : fits),
  );
  const coupled = left.size > size ? couplings(problem, size > 1 ? links : [], linkUser) : undefined;
  const clusters: Cluster[] = [];
  for (const first of left) {
    const cells = coupled ? [] : [...left];
    const pull = new Map([[first, 0]]);
    while (coupled && cells.length < size && pull.size > 0) {
      const [next] = [...pull].reduce((best, entry) => (entry[1] > best[1] ? entry : best));
      cells.push(next);
      pull.delete(next);
      left.delete(next);
      for (const [other, weight] of coupled[next])
        if (left.has(other)) pull.set(other, (pull.get(other) ?? 0) + weight);
    }
    if (!coupled) left.clear();
    clusters.push(
      new Cluster(
        problem,
        cells,
        cells.map((cell) => linksOf[cell]),
        linkUser,
      ),
    );
  }
  return clusters;
}

const lowestBit = (set: number): number => 31 - Math.clz32(set & -set);

/** Every set that can be with one cell in it; and link by link of that cell, the rate table's step in each set. */
interface Listing {
  sets: Int32Array;
  steps: Uint16Array;
}

export class Cluster {
  /** The links of the cluster's n-th cell are start[n] up to start[n + 1]. */
  readonly start = [0];
  readonly link: Int32Array;
  /** Per link, the caller's price of a Mbit/s on it. */
  readonly price: Float64Array;
  /** The sets met so far, as bit masks, with each link's rate on the whole carrier. */
  readonly sets = new Map<number, Float64Array>();
  private readonly signalMw: Float64Array;
  /** Per link, its noise and what is always on; and per cell and link, what that cell adds. */
  private readonly fixedMw: Float64Array;
  private readonly crossMw: Float64Array[];
  /** The cells that are free to mute. The others are in every set. */
  private readonly free: number[] = [];
  private readonly always: number = 0;
  private readonly model: LinkModel;
  private readonly blocks: number;
  /** Per cell. No price changes them, so they are made once. */
  private listings?: Listing[];

  constructor(
    problem: MeasuredProblem,
    readonly cells: number[],
    linksOf: number[][],
    linkUser: Int32Array,
  ) {
    const { linkStart, linkCell, resourceBlocks, powers } = problem;
    const { noiseMw, interferenceFactor } = (this.model = linkModel(powers.radio));
    this.blocks = carrierBlocks(problem);
    const alwaysOn = (cell: number): boolean => !powers.canMute[cell] && resourceBlocks[cell] === this.blocks;
    for (const [n, cell] of cells.entries()) {
      this.start.push(this.start[n] + linksOf[n].length);
      if (alwaysOn(cell)) this.always |= 1 << n;
      else this.free.push(n);
    }
    this.link = Int32Array.from(linksOf.flat());
    const perLink = (): Float64Array => new Float64Array(this.link.length);
    [this.price, this.signalMw, this.fixedMw] = [perLink(), perLink(), perLink()];
    this.crossMw = cells.map(perLink);
    this.link.forEach((own, i) => {
      const user = linkUser[own];
      this.signalMw[i] = powers.linkMw[own];
      this.fixedMw[i] = noiseMw + interferenceFactor * powers.otherMw[user];
      for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
        const n = cells.indexOf(linkCell[link]);
        if (link === own) continue;
        if (alwaysOn(linkCell[link])) this.fixedMw[i] += interferenceFactor * powers.linkMw[link];
        else if (n >= 0) this.crossMw[n][i] = interferenceFactor * powers.linkMw[link];
      }
    });
  }

  /** The most that any set earns at `price`. The best sets join `sets`: `keep` of them, or more. */
  bestEarnings(keep: number): number {
    const estimates = this.overestimates();
    // Only the first of the order are looked at.
    const least = Math.max(0, leastOfLargest(estimates, 4 * keep + 1));
    const order: number[] = [];
    for (let set = 0; set < estimates.length; set++) if (estimates[set] >= least) order.push(set);
    order.sort((a, b) => estimates[b] - estimates[a]);
    let best = 0;
    for (let rank = 0; rank < order.length; rank++) {
      const set = order[rank];
      if (rank >= keep && estimates[set] <= best) break;
      if (rank >= 4 * keep) return estimates[set];
      const mbps = this.sets.get(set) ?? this.rates(set);
      this.sets.set(set, mbps);
      let earnings = 0;
      for (let n = 0; n < this.cells.length; n++) {
        if (!(set & (1 << n))) continue;
        let most = 0;
        for (let i = this.start[n], end = this.start[n + 1]; i < end; i++)
          if (this.price[i] * mbps[i] > most) most = this.price[i] * mbps[i];
        earnings += most;
      }
      best = Math.max(best, earnings);
    }
    return best;
  }

  private rates(set: number): Float64Array {
    const { start, cells, signalMw, fixedMw, crossMw, model, blocks } = this;
    const mbps = new Float64Array(signalMw.length);
    for (let n = 0; n < cells.length; n++) {
      if (!(set & (1 << n))) continue;
      for (let i = start[n], end = start[n + 1]; i < end; i++) {
        let interferenceMw = fixedMw[i];
        for (let rest = set; rest !== 0; rest &= rest - 1) interferenceMw += crossMw[lowestBit(rest)][i];
        mbps[i] = blocks * model.mbpsPerRb(signalMw[i] / interferenceMw);
      }
    }
    return mbps;
  }

  /** Per set, its earnings with every rate rounded up to the table's next step; -1 for one that cannot be. */
  private overestimates(): Float64Array {
    const { start, cells, price, blocks, always } = this;
    const listings = (this.listings ??= cells.map((_, n) => this.list(n)));
    const table = rateTable(this.model);
    const estimates = new Float64Array(2 ** cells.length);
    const most = new Float64Array(estimates.length);
    for (let n = 0; n < cells.length; n++) {
      const { sets, steps } = listings[n];
      most.fill(0);
      for (let i = start[n]; i < start[n + 1]; i++) {
        const linkPrice = price[i];
        if (!(linkPrice > 0)) continue;
        const row = (i - start[n]) * sets.length;
        for (let at = 0; at < sets.length; at++)
          most[at] = larger(most[at], linkPrice * table[steps[row + at]]);
      }
      for (let at = 0; at < sets.length; at++) estimates[sets[at]] += blocks * most[at];
    }
    for (let set = 0; set < estimates.length; set++) if ((set & always) !== always) estimates[set] = -1;
    return estimates;
  }

  private list(n: number): Listing {
    const { start, signalMw, fixedMw, crossMw } = this;
    const others = this.free.filter((other) => other !== n);
    const sets = new Int32Array(2 ** others.length).fill(this.always | (1 << n));
    others.forEach((other, bit) => {
      for (let at = 0; at < 1 << bit; at++) sets[(1 << bit) + at] = sets[at] | (1 << other);
    });
    const steps = new Uint16Array(sets.length * (start[n + 1] - start[n]));
    const heardMw = new Float64Array(sets.length);
    for (let i = start[n], row = 0; i < start[n + 1]; i++, row += sets.length) {
      // Sums are built up and never taken apart, since a subtraction would lose the noise in rounding.
      heardMw[0] = fixedMw[i];
      for (let bit = 0; bit < others.length; bit++) {
        const addedMw = crossMw[others[bit]][i];
        for (let at = 0; at < 1 << bit; at++) heardMw[(1 << bit) + at] = heardMw[at] + addedMw;
      }
      for (let at = 0; at < sets.length; at++) steps[row + at] = sinrIndex(signalMw[i] / heardMw[at]) + 1;
    }
    return { sets, steps };
  }
}
