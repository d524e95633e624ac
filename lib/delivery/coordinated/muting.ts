// Local search over who transmits on each group of RBs: one cell is switched at a time.
import { FREE } from './carrier.js';
import { couplings } from './coupling.js';
import type { Schedule } from './schedule.js';

/** The neighbours that share the group out anew when a switch is tried. Farther ones keep their main user. */
const NEAR_CELLS = 8;
/** Sharing anew seldom wins back more than the rest of what a neighbour's main user would lose. */
const LASTING_LOSS = 0.6;
/** A switch that loses more than this share of what its cell would earn is left untried for a pass. */
const HOPELESS_LOSS = 0.3;
const LEAST_GAIN = 1e-3;
/** How far shares may add up past 1 when a switch is only being valued. */
const TOLERANCE = 0.1;

export class MutingSearch {
  /** Per cell, the cells whose users it disturbs, most first. */
  private readonly neighbours: Int32Array[];
  /** Per cell, for the group in hand: what its users gain, its price, its main user and that user's rate. */
  private readonly value: Float64Array;
  private readonly price: Float64Array;
  private readonly main: Int32Array;
  private readonly mainMbpsPerRb: Float64Array;
  /** Per group and cell, 1 to pass it over once. */
  private readonly resting: Uint8Array;
  private readonly leastGain: number;
  private stiffness = 1;
  /** Moves on with each use and each slot, so that no cell or group always comes first. */
  private turn: number;

  constructor(private readonly schedule: Schedule) {
    const { problem, candidates } = schedule;
    const coupled = couplings(problem, candidates.link, candidates.links.user);
    this.neighbours = coupled.map((row) => Int32Array.from(row, ([cell]) => cell));
    this.value = new Float64Array(problem.cellCount);
    this.price = new Float64Array(problem.cellCount);
    this.main = new Int32Array(problem.cellCount);
    this.mainMbpsPerRb = new Float64Array(problem.cellCount);
    this.resting = new Uint8Array(schedule.groups.length * problem.cellCount);
    this.leastGain =
      LEAST_GAIN * (problem.weight?.reduce((least, own) => Math.min(least, own), Infinity) ?? 1);
    this.turn = problem.turn % 2 ** 20;
  }

  /** Tries each cell once in each group. `Schedule.takeUp` explains `stiffness`. */
  pass(stiffness: number): void {
    const { schedule } = this;
    const { cellCount } = schedule.problem;
    this.stiffness = stiffness;
    schedule.pass((group) => {
      const { rules } = schedule.groups[group];
      if (!rules.includes(FREE)) return;
      schedule.takeUp(group, stiffness);
      for (let cell = 0; cell < cellCount; cell++) this.revalue(group, cell);
      this.turn += 7;
      for (let n = 0; n < cellCount; n++) {
        const cell = (this.turn + n) % cellCount;
        if (this.resting[group * cellCount + cell]) this.resting[group * cellCount + cell] = 0;
        else if (rules[cell] === FREE) this.trySwitch(group, cell);
      }
    });
  }

  /**
   * A user under the foot of the link curve gains nothing until several cells go silent together, which no
   * single switch shows. So each user that has nothing gets a group cleared for its `granted` link.
   */
  rescue(granted: Int32Array): void {
    const { interference, groups, problem, candidates, userMbps } = this.schedule;
    const { linkStart, linkCell, resourceBlocks, powers } = problem;
    const cleared = new Set<number>();
    candidates.link.forEach((own, i) => {
      const user = candidates.user[i];
      if (granted[user] !== own || userMbps[user] > candidates.leastMbps[user]) return;
      const cell = linkCell[own];
      const others = Array.from(
        { length: linkStart[user + 1] - linkStart[user] },
        (_, n) => linkStart[user] + n,
      )
        .filter((link) => link !== own)
        .sort((a, b) => powers.linkMw[b] - powers.linkMw[a]);
      for (let n = 0; n < groups.length && userMbps[user] <= candidates.leastMbps[user]; n++) {
        const group = (this.turn + n) % groups.length;
        const { rules, endBlock } = groups[group];
        if (cleared.has(group) || resourceBlocks[cell] < endBlock) continue;
        const switched = !interference.isOn(group, cell) && rules[cell] === FREE ? [cell] : [];
        if (switched.length > 0) interference.toggle(group, cell);
        if (!interference.isOn(group, cell)) continue;
        for (const other of others.map((link) => linkCell[link])) {
          if (interference.mbpsPerRb(group, i) > 0) break;
          if (rules[other] !== FREE || !interference.isOn(group, other)) continue;
          interference.toggle(group, other);
          switched.push(other);
        }
        if (interference.mbpsPerRb(group, i) > 0) this.schedule.reshare(group);
        else for (const other of switched) interference.toggle(group, other);
        // In a large network a group has room for many such users, so it is only passed over for a while.
        if (cleared.add(group).size === groups.length) cleared.clear();
      }
    });
  }

  private trySwitch(group: number, cell: number): void {
    const { value, main, mainMbpsPerRb, price } = this;
    const { interference } = this.schedule;
    const cells = this.neighbours[cell];
    const near = Math.min(cells.length, NEAR_CELLS);
    const least = this.leastGain * this.stiffness;
    interference.toggle(group, cell);
    const on = interference.isOn(group, cell);
    let gain = on ? this.valueOf(group, cell) : -value[cell];
    let nearLoss = 0;
    for (let n = on ? 0 : near; n < cells.length; n++) {
      const other = cells[n];
      if (main[other] < 0) continue;
      const change = price[other] * (interference.mbpsPerRb(group, main[other]) / mainMbpsPerRb[other] - 1);
      if (n < near) nearLoss -= change;
      else gain += change;
    }
    const stake = on ? gain : value[cell];
    if (on && gain < LASTING_LOSS * nearLoss) gain -= nearLoss;
    // A cell that comes on can only cost the others, so the first sum below `least` settles it. One that
    // goes off can only raise their prices.
    for (let n = 0; n < near && (!on || gain > least); n++) {
      const other = cells[n];
      if (interference.isOn(group, other))
        gain += this.valueOf(group, other, on ? 0 : price[other]) - value[other];
    }
    if (gain <= -HOPELESS_LOSS * Math.max(stake, 0)) this.resting[group * value.length + cell] = 1;
    if (!(gain > least)) return interference.toggle(group, cell);
    this.revalue(group, cell);
    for (let n = 0; n < cells.length; n++)
      if (interference.isOn(group, cells[n])) this.revalue(group, cells[n]);
  }

  private valueOf(group: number, cell: number, leastPrice = 0): number {
    this.schedule.fill(group, cell, this.stiffness, TOLERANCE, leastPrice);
    return this.schedule.filling.value();
  }

  private revalue(group: number, cell: number): void {
    const { filling, interference } = this.schedule;
    this.value[cell] = this.valueOf(group, cell);
    this.price[cell] = filling.price;
    let most = 0;
    for (let n = 1; n < filling.count; n++) if (filling.share[n] > filling.share[most]) most = n;
    this.main[cell] = filling.count > 0 ? filling.bidder[most] : -1;
    if (filling.count > 0) this.mainMbpsPerRb[cell] = interference.mbpsPerRb(group, this.main[cell]);
  }
}
