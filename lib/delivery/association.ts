import type { Links } from './links.js';

/** Which link each user is on, with each cell's users in a linked list. */
export class Association {
  /** Per user; -1 when unserved. */
  readonly link: Int32Array;
  /** Per cell, its number of users and the first of them. */
  readonly load: Int32Array;
  readonly first: Int32Array;
  /** Per user, the next at the same cell or -1. */
  readonly next: Int32Array;
  private readonly previous: Int32Array;
  private readonly linkCell: Int32Array;

  constructor({ problem }: Links) {
    this.link = new Int32Array(problem.userCount).fill(-1);
    this.load = new Int32Array(problem.cellCount);
    this.first = new Int32Array(problem.cellCount).fill(-1);
    this.next = new Int32Array(problem.userCount);
    this.previous = new Int32Array(problem.userCount);
    this.linkCell = problem.linkCell;
  }

  move(user: number, link: number): void {
    const { first, next, previous } = this;
    if (this.link[user] >= 0) {
      const from = this.linkCell[this.link[user]];
      if (previous[user] >= 0) next[previous[user]] = next[user];
      else first[from] = next[user];
      if (next[user] >= 0) previous[next[user]] = previous[user];
      this.load[from]--;
    }
    const cell = this.linkCell[link];
    next[user] = first[cell];
    previous[user] = -1;
    if (first[cell] >= 0) previous[first[cell]] = user;
    first[cell] = user;
    this.load[cell]++;
    this.link[user] = link;
  }

  /** Writes the cell's links into `members` and returns their number. */
  list(cell: number, members: Int32Array): number {
    let count = 0;
    for (let user = this.first[cell]; user >= 0; user = this.next[user]) members[count++] = this.link[user];
    return count;
  }
}
