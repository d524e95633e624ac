import type { Links } from '../links.js';
import { NONE, type Shortfalls } from './shortfalls.js';

/** For a user of mean weight. */
const LEAST_GAIN = 1e-6;
/** A pass that gains less per unit of weight is not repeated. */
const LEAST_PASS_GAIN = 1e-4;
const LONGEST_CHAIN = 5;

/**
 * Improves an association by chains: a user moves to a second cell, one of that cell's users to a third,
 * and so on, until a cell takes a user and gives up none, or the chain closes. A move and a swap are the
 * shortest chains.
 */
export class ChainSearch {
  private readonly chain = new Int32Array(LONGEST_CHAIN);
  private readonly inChain: Uint8Array;
  // Each user's links by rising regret, without those that no chain could afford.
  private readonly optionStart: Int32Array;
  private readonly options: Int32Array;
  // The best credit with which the present search has already displaced each user.
  private readonly reachedIn: Int32Array;
  private readonly reachedWith: Float64Array;
  private searches = 0;
  private steps = 0;
  private mostWork = 0;
  private length = 0;
  private homeCell = 0;
  private homeLink = 0;
  private homeWithout = 0;

  constructor(
    private readonly links: Links,
    private readonly shortfalls: Shortfalls,
  ) {
    const { cellCount, userCount } = links.problem;
    this.inChain = new Uint8Array(cellCount);
    this.optionStart = new Int32Array(userCount + 1);
    this.options = new Int32Array(links.logRate.length);
    this.reachedIn = new Int32Array(userCount);
    this.reachedWith = new Float64Array(userCount);
  }

  get work(): number {
    return this.shortfalls.work + this.steps;
  }

  /** Exhausts short chains before longer ones, until the total shortfall is down to `goal`. */
  descend(goal: number, mostWork: number, longest = LONGEST_CHAIN): void {
    this.mostWork = mostWork;
    const worthRepeating = LEAST_PASS_GAIN * this.links.problem.userCount * this.links.meanWeight;
    let total = this.shortfalls.total();
    for (let length = 1; length <= longest; length++) {
      for (let before = Infinity; before - total > worthRepeating; total = this.shortfalls.total()) {
        if (total <= goal || this.exhausted()) return;
        before = total;
        this.pass(length);
      }
    }
  }

  private exhausted(): boolean {
    return this.work > this.mostWork;
  }

  /** Tries a chain from every user. */
  private pass(length: number): void {
    const { shortfalls, optionStart } = this;
    const { userCount, linkCell } = this.links.problem;
    this.listOptions();
    this.length = length;
    for (let user = 0; user < userCount && !this.exhausted(); user++) {
      if (optionStart[user] === optionStart[user + 1]) continue;
      this.homeLink = shortfalls.association.link[user];
      this.homeCell = linkCell[this.homeLink];
      this.homeWithout = shortfalls.after(this.homeCell, NONE, this.homeLink);
      this.searches++;
      this.extend(user, 0, shortfalls.now[this.homeCell]);
    }
  }

  private listOptions(): void {
    const { options, optionStart } = this;
    const { now, regret, association } = this.shortfalls;
    const { userCount, linkStart, linkCell } = this.links.problem;
    let count = 0;
    for (let user = 0; user < userCount; user++) {
      const held = association.link[user];
      for (let link = linkStart[user]; held >= 0 && link < linkStart[user + 1]; link++) {
        if (link === held || regret[link] >= now[linkCell[held]] + now[linkCell[link]]) continue;
        let place = count++;
        for (; place > optionStart[user] && regret[options[place - 1]] > regret[link]; place--) {
          options[place] = options[place - 1];
        }
        options[place] = link;
      }
      optionStart[user + 1] = count;
    }
    this.steps += userCount;
  }

  /**
   * Finds the displaced user a cell. `credit` is the home cell's whole shortfall plus what the chain has
   * gained at the cells since: the most that it can be ahead.
   */
  private extend(user: number, depth: number, credit: number): boolean {
    const { shortfalls, options, optionStart, chain, inChain, homeCell } = this;
    const { now, regret, association } = shortfalls;
    const { linkCell, resourceBlocks } = this.links.problem;
    const end = optionStart[user + 1];
    this.steps += end - optionStart[user];

    let bestGain = LEAST_GAIN * this.links.meanWeight;
    let bestLink = NONE;
    for (let i = optionStart[user]; i < end; i++) {
      const link = options[i];
      const cell = linkCell[link];
      let gain = 0;
      if (cell === homeCell) {
        if (depth > 0 && credit - regret[link] > bestGain)
          gain = credit - shortfalls.after(cell, link, this.homeLink);
      } else if (!inChain[cell] && association.load[cell] < resourceBlocks[cell]) {
        const most = credit - this.homeWithout + now[cell];
        if (most - regret[link] > bestGain) gain = most - shortfalls.after(cell, link, NONE);
      }
      if (gain > bestGain) {
        bestGain = gain;
        bestLink = link;
      }
    }
    if (bestLink !== NONE) {
      chain[depth] = bestLink;
      this.apply(depth + 1);
      return true;
    }
    if (depth + 1 === this.length || this.exhausted()) return false;

    for (let i = optionStart[user]; i < end; i++) {
      const link = options[i];
      const cell = linkCell[link];
      if (cell === homeCell || inChain[cell] || credit + now[cell] <= regret[link]) continue;
      chain[depth] = link;
      inChain[cell] = 1;
      const gained = this.displace(cell, link, depth + 1, credit + now[cell]);
      inChain[cell] = 0;
      if (gained) return true;
    }
    return false;
  }

  /** Lets `link` into the cell in place of each of its users in turn. */
  private displace(cell: number, link: number, depth: number, credit: number): boolean {
    const { shortfalls, optionStart, reachedIn, reachedWith } = this;
    const { association } = shortfalls;
    this.steps += association.load[cell];
    for (let user = association.first[cell]; user >= 0; user = association.next[user]) {
      if (optionStart[user] === optionStart[user + 1]) continue;
      const toBeat = reachedIn[user] === this.searches ? reachedWith[user] + LEAST_GAIN : 0;
      if (credit - shortfalls.regret[link] <= toBeat) continue;
      const left = credit - shortfalls.after(cell, link, association.link[user]);
      if (left <= toBeat) continue;
      reachedIn[user] = this.searches;
      reachedWith[user] = left;
      if (this.extend(user, depth, left)) return true;
    }
    return false;
  }

  private apply(length: number): void {
    const { shortfalls, chain } = this;
    for (let i = 0; i < length; i++) shortfalls.move(chain[i]);
    for (let i = 0; i < length; i++) shortfalls.refresh(this.links.problem.linkCell[chain[i]]);
    shortfalls.refresh(this.homeCell);
  }
}
