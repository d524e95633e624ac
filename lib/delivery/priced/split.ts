import type { Links } from '../links.js';

const LEAST_GAIN = 1e-10;
/** Exchanges tried in a row without a gain, before the split is taken as it is. */
const MOST_FAILURES = 12;

/** Splits one cell's RBs and backhaul among a given set of users. Each RB is with a holder, or in the pool. */
export abstract class Split {
  /** The caller's list of links, at most one per RB. */
  readonly members: Int32Array;
  /** Members visited so far: a measure of time that repeats exactly. */
  work = 0;

  protected holders = 0;
  protected pool = 0;
  // Per holder. In `gain` and `loss`, the entry after the last holder is the pool's.
  protected readonly blocks: Int32Array;
  protected readonly gain: Float64Array;
  protected readonly loss: Float64Array;

  constructor(protected readonly links: Links) {
    const size = Math.min(links.logCount.length, links.problem.userCount) + 1;
    this.members = new Int32Array(size);
    this.blocks = new Int32Array(size);
    this.gain = new Float64Array(size);
    this.loss = new Float64Array(size);
  }

  /** The utility of the first `count` members at this cell. */
  abstract solve(cell: number, count: number): number;

  /** Writes each member's RBs from the last `solve`. */
  abstract grant(userBlocks: Int32Array): void;

  /** Of the present RBs, with the backhaul shared at its best. */
  protected abstract utility(): number;

  /** What one RB more would gain and one fewer would lose, at the backhaul's price in the last `utility`. */
  protected abstract priceBlocks(): void;

  /** Moves one RB at a time while that gains. If no move gains at the backhaul's price, it is optimal. */
  protected exchangeBlocks(): number {
    const { gain, loss, holders } = this;
    let utility = this.utility();
    for (let moves = 0; moves < 32 + 4 * holders; moves++) {
      this.priceBlocks();
      let taker = holders;
      let giver = holders;
      for (let i = 0; i < holders; i++) {
        if (gain[i] > gain[taker]) taker = i;
        if (loss[i] < loss[giver]) giver = i;
      }
      if (gain[taker] <= loss[giver] + LEAST_GAIN) break;
      let reached = this.tryExchange(taker, giver, utility);
      // The price only bounds a move's gain, so a less promising one may be the one that works.
      for (let i = 0, failures = 0; i <= holders && reached === utility && failures < MOST_FAILURES; i++) {
        if (gain[i] <= loss[giver] + LEAST_GAIN) continue;
        for (let j = 0; j <= holders && reached === utility && failures < MOST_FAILURES; j++) {
          if (i === j || gain[i] <= loss[j] + LEAST_GAIN || (i === taker && j === giver)) continue;
          reached = this.tryExchange(i, j, utility);
          failures++;
        }
      }
      if (reached === utility) break;
      utility = reached;
    }
    return utility;
  }

  private tryExchange(taker: number, giver: number, utility: number): number {
    this.shift(taker, giver);
    const reached = this.utility();
    if (reached > utility + LEAST_GAIN) return reached;
    this.shift(giver, taker);
    return utility;
  }

  private shift(taker: number, giver: number): void {
    if (taker === this.holders) this.pool++;
    else this.blocks[taker]++;
    if (giver === this.holders) this.pool--;
    else this.blocks[giver]--;
  }
}
