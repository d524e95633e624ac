import { hash32 } from '../../numeric/random.js';
import type { Association } from '../association.js';
import { cellSplit } from './cell-split.js';
import { bestLinks, type Links } from '../links.js';
import type { Prices } from '../prices.js';
import type { Split } from './split.js';

export const NONE = -1;

let linkKeys = new Int32Array(0);

/** At least two random words for each link. They depend on its number alone, so all problems share them. */
function keysOfLinks(linkCount: number): Int32Array {
  if (linkKeys.length < 2 * linkCount)
    linkKeys = Int32Array.from({ length: 3 * linkCount }, (_, at) => hash32(0, at % 2, at >> 1));
  return linkKeys;
}

/**
 * The gap between an association's utility and the dual bound, cell by cell. A cell's shortfall is its
 * two prices, plus its users' best surpluses, less the utility it gives them. It is never less than the
 * sum of its links' regrets, which lets a search rule out most changes without working them out.
 */
export class Shortfalls {
  /** Per cell, with its present users. */
  readonly now: Float64Array;
  /** Per link, how far its surplus is below the user's best. */
  readonly regret: Float64Array;

  private readonly split: Split;
  /** Per link, the user's best surplus plus the link's handover cost. */
  private readonly due: Float64Array;
  // The same sets of users come up again and again, so results are kept under a hash of the set.
  private readonly linkKey: Int32Array;
  private readonly cellKey: Int32Array;
  private readonly knownKey: Int32Array;
  private readonly known: Float64Array;
  private lookups = 0;

  constructor(
    private readonly links: Links,
    readonly association: Association,
    private readonly prices: Prices,
    linkSurplus: Float64Array,
    linkCost: Float64Array | undefined,
  ) {
    const { cellCount, userCount } = links.problem;
    const linkCount = linkSurplus.length;
    const best = bestLinks(links.problem, linkSurplus);
    this.split = cellSplit(links);
    this.now = new Float64Array(cellCount);
    this.regret = new Float64Array(linkCount).fill(Infinity);
    this.due = new Float64Array(linkCount);
    this.linkKey = keysOfLinks(linkCount);
    this.cellKey = new Int32Array(2 * cellCount);
    this.known = new Float64Array(2 ** Math.min(16, 32 - Math.clz32(512 + 16 * userCount)));
    this.knownKey = new Int32Array(this.known.length);
    for (let link = 0; link < linkCount; link++) {
      if (linkSurplus[link] === -Infinity) continue;
      const most = linkSurplus[best[links.user[link]]];
      this.regret[link] = most - linkSurplus[link];
      this.due[link] = linkCost ? most + linkCost[link] : most;
    }
    for (let cell = 0; cell < cellCount; cell++) this.cellKey[2 * cell + 1] = hash32(0, 2, cell) | 1;
    for (const link of association.link) if (link >= 0) this.toggle(link);
    for (let cell = 0; cell < cellCount; cell++) this.refresh(cell);
  }

  /** A measure of the time spent that repeats exactly. */
  get work(): number {
    return this.split.work + this.lookups;
  }

  total(): number {
    let sum = 0;
    for (let cell = 0; cell < this.now.length; cell++) sum += this.now[cell];
    return sum;
  }

  /** The cell's shortfall if it gained one link and lost another; either may be NONE. */
  after(cell: number, gained: number, lost: number): number {
    const { linkKey, association, split } = this;
    let place = this.cellKey[2 * cell] ^ cell;
    let key = this.cellKey[2 * cell + 1];
    if (gained !== NONE) {
      place ^= linkKey[2 * gained];
      key ^= linkKey[2 * gained + 1];
    }
    if (lost !== NONE) {
      place ^= linkKey[2 * lost];
      key ^= linkKey[2 * lost + 1];
    }
    place &= this.known.length - 1;
    this.lookups++;
    if (this.knownKey[place] === key) return this.known[place];

    let count = 0;
    if (gained !== NONE) split.members[count++] = gained;
    for (let user = association.first[cell]; user >= 0; user = association.next[user]) {
      if (association.link[user] !== lost) split.members[count++] = association.link[user];
    }
    let shortfall = this.prices[2 * cell] + this.prices[2 * cell + 1];
    for (let i = 0; i < count; i++) shortfall += this.due[split.members[i]];
    shortfall -= split.solve(cell, count);
    this.knownKey[place] = key;
    this.known[place] = shortfall;
    return shortfall;
  }

  /** Puts the link's user on it. `refresh` both cells once each is within its RB count again. */
  move(link: number): void {
    const user = this.links.user[link];
    this.toggle(this.association.link[user]);
    this.toggle(link);
    this.association.move(user, link);
  }

  refresh(cell: number): void {
    this.now[cell] = this.after(cell, NONE, NONE);
  }

  private toggle(link: number): void {
    const cell = this.links.problem.linkCell[link];
    this.cellKey[2 * cell] ^= this.linkKey[2 * link];
    this.cellKey[2 * cell + 1] ^= this.linkKey[2 * link + 1];
  }
}
