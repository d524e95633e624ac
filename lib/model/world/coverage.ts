import type { Mobility } from './mobility.js';
import type { UserLocation } from './types.js';

const [UNHEARD, UNKNOWN, HEARD] = [0, 1, 2];

/**
 * Which of the users' fixed locations hear any of some cells. A process that serves a corner of a city
 * then works out, and keeps, only the locations in that corner.
 */
export class Coverage {
  /** Per cell, 1 if it is one of them. */
  readonly includes: Uint8Array;
  private found?: { users: number[]; state: Uint8Array };

  constructor(
    private readonly cells: readonly number[],
    cellCount: number,
    private readonly userCount: number,
    private readonly mobility: Mobility,
  ) {
    this.includes = new Uint8Array(cellCount);
    for (const cell of cells) this.includes[cell] = 1;
  }

  /** Those with a location that may hear one of the cells, in order. */
  get users(): readonly number[] {
    return (this.found ??= this.search()).users;
  }

  /** Works out every location that may hear one of the cells, and forgets the users who have none. */
  prepare(): void {
    const { mobility } = this;
    const users = this.users.filter((user) => {
      let heard = false;
      for (let index = 0; index < mobility.fixedCount(user); index++)
        if (this.fixedAt(user, index)) heard = true;
      return heard;
    });
    this.found!.users = users;
  }

  /** One of the fixed locations of a user in `users`, if it hears one of the cells. */
  fixedAt(user: number, index: number): UserLocation | undefined {
    const { state } = this.found!;
    const at = user * this.mobility.mostFixed + index;
    if (state[at] === UNHEARD) return undefined;
    const location = this.mobility.fixedAt(user, index);
    if (state[at] === UNKNOWN) state[at] = this.hears(location) ? HEARD : UNHEARD;
    return state[at] === HEARD ? location : undefined;
  }

  hears({ cells }: UserLocation): boolean {
    return cells.some((cell) => this.includes[cell]);
  }

  private search(): { users: number[]; state: Uint8Array } {
    const { mobility } = this;
    const mayHear = mobility.mayHear(this.cells);
    const state = new Uint8Array(this.userCount * mobility.mostFixed);
    const users: number[] = [];
    for (let user = 0; user < this.userCount; user++) {
      for (let index = 0; index < mobility.fixedCount(user); index++) {
        if (!mayHear(user, index)) continue;
        state[user * mobility.mostFixed + index] = UNKNOWN;
        if (users.at(-1) !== user) users.push(user);
      }
    }
    return { users, state };
  }
}
