import type { ModelSettings } from '../settings.js';
import type { Cell, UserLocation } from './types.js';

/** A point on a path, `blend` of the way from the shadowing named `fromKey` to that named `toKey`. */
export interface PathPoint {
  xM: number;
  yM: number;
  fromKey: number;
  toKey: number;
  blend: number;
}

/** What a user hears where: by the path-loss model, or as measured. A `key` names a draw. */
export interface Propagation {
  locationCount(user: number): number;
  location(user: number, index: number): UserLocation;
  /** A quick test of a location, which is false only if that hears none of the cells. */
  mayHear?(cells: readonly number[]): (user: number, index: number) => boolean;
  /** Somewhere in a cell's area; nowhere if no measurement heard the cell. */
  near(user: number, cell: number, key: number): UserLocation | undefined;
  /** Nowhere if the measurements have no positions. */
  at(user: number, point: PathPoint): UserLocation | undefined;
}

/** Keeps the strongest audible links offered to it; equal powers go by cell order. */
export class StrongestLinks {
  private count = 0;
  private readonly cells: Int32Array;
  private readonly powerDbm: Float64Array;

  constructor(
    private readonly radio: ModelSettings['radio'],
    private readonly network: readonly Cell[],
  ) {
    this.cells = new Int32Array(radio.linksPerUser + 1);
    this.powerDbm = new Float64Array(radio.linksPerUser + 1);
  }

  offer(cell: number, receivedDbm: number): void {
    if (!(receivedDbm >= this.radio.sensitivityDbm)) return;
    const { cells, powerDbm } = this;
    let at = this.count;
    for (; at > 0; at--) {
      const other = powerDbm[at - 1];
      if (other > receivedDbm || (other === receivedDbm && cells[at - 1] < cell)) break;
      cells[at] = cells[at - 1];
      powerDbm[at] = other;
    }
    cells[at] = cell;
    powerDbm[at] = receivedDbm;
    if (this.count < this.radio.linksPerUser) this.count++;
  }

  /** Empties the list into a location, whose area is the strongest cell's unless given. */
  take(xM: number | undefined, yM: number | undefined, area?: number): UserLocation {
    const cells = new Array<number>(this.count);
    const gainDb = new Array<number>(this.count);
    for (let link = 0; link < this.count; link++) {
      cells[link] = this.cells[link];
      gainDb[link] = this.powerDbm[link] - this.network[cells[link]].txPowerDbm;
    }
    this.count = 0;
    return { xM, yM, area: area ?? cells[0] ?? -1, cells, gainDb };
  }
}
