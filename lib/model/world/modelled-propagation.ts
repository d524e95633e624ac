import { pathLossDb } from '../radio/channel.js';
import { ENVIRONMENTS, isStandard, type StandardSettings } from '../radio/tr38901.js';
import { hash32, normal, permute, uniform } from '../../numeric/random.js';
import type { ModelSettings } from '../settings.js';
import { SpatialIndex } from './spatial-index.js';
import { StandardChannel } from './standard-channel.js';
import { STREAM } from './streams.js';
import { StrongestLinks, type PathPoint, type Propagation } from './propagation.js';
import type { Cell, UserLocation } from './types.js';

/** Shadowing is drawn for this many cells per link: those strongest without it. */
const CANDIDATES_PER_LINK = 4;
const LEAST_CANDIDATES = 32;
/** A moving user's candidates are looked up again in each square of this side. */
const CANDIDATE_SQUARE_M = 4;
/** A site's area reaches half way to the next site, within these bounds. */
const SITE_RADIUS_M = { least: 10, most: 100 };
/** Enough to see past the other cells on the same mast. */
const SITE_NEIGHBOURS = 16;
const ROUNDING_M = 1e-3;

/** The candidates round a moving user, with their shadowing at both ends of its stretch. */
interface NearbyCells {
  column: number;
  row: number;
  fromKey: number;
  toKey: number;
  cells: number[];
  fromDb: number[];
  toDb: number[];
}

/** Path loss and log-normal shadowing round cells that all have positions. */
export class ModelledPropagation implements Propagation {
  private readonly xM: Float64Array;
  private readonly yM: Float64Array;
  private readonly links: StrongestLinks;
  /** Per cell, how much further than an ordinary one it carries. */
  private readonly reach: number[];
  private readonly byPower: SpatialIndex;
  private readonly radiusM: number[] = [];
  private readonly nearby = new Map<number, NearbyCells>();
  private readonly channels: StandardChannel[] = [];
  private byDistance: SpatialIndex | undefined;

  constructor(
    private readonly settings: ModelSettings,
    private readonly cells: readonly Cell[],
    private readonly isGrid: boolean,
  ) {
    const { radio } = settings;
    const exponent = isStandard(radio) ? ENVIRONMENTS[radio.pathLoss].farExponent : radio.pathLossExponent;
    this.xM = Float64Array.from(cells, (cell) => cell.xM ?? 0);
    this.yM = Float64Array.from(cells, (cell) => cell.yM ?? 0);
    this.links = new StrongestLinks(radio, cells);
    this.reach = cells.map((cell) => 10 ** ((cell.txPowerDbm - radio.txPowerDbm) / (10 * exponent)));
    this.byPower = this.index((cell) => this.reach[cell]);
  }

  locationCount(): number {
    return this.settings.users.locations;
  }

  location(user: number, index: number): UserLocation {
    return this.near(user, this.areaOf(user, index), index);
  }

  /**
   * No point in an area is further from a cell than the area's centre plus its radius, nor nearer than the
   * centre less its radius. That bounds how far the last candidate can be, and which cells can beat it.
   */
  mayHear(cells: readonly number[]): (user: number, index: number) => boolean {
    const reached = Uint8Array.from(this.cells, (_, area) => {
      const [xM, yM] = [this.xM[area], this.yM[area]];
      const radiusM = ROUNDING_M + this.areaRadiusM(area);
      const seemingM = (cell: number, moreM: number): number =>
        (this.distanceM(cell, xM, yM) + moreM) / this.reach[cell];
      const lastM = Math.max(...this.candidates(xM, yM).map((cell) => seemingM(cell, radiusM)));
      return Number(cells.some((cell) => seemingM(cell, -radiusM) <= lastM));
    });
    return (user, index) => reached[this.areaOf(user, index)] === 1;
  }

  near(user: number, area: number, key: number): UserLocation {
    const a = uniform(this.settings.seed, STREAM.locationX, user, key);
    const b = uniform(this.settings.seed, STREAM.locationY, user, key);
    let xM = this.xM[area];
    let yM = this.yM[area];
    if (this.isGrid) {
      xM += (a - 0.5) * this.settings.cells.grid.spacingM;
      yM += (b - 0.5) * this.settings.cells.grid.spacingM;
    } else {
      const distanceM = Math.sqrt(a) * this.areaRadiusM(area);
      xM += distanceM * Math.cos(2 * Math.PI * b);
      yM += distanceM * Math.sin(2 * Math.PI * b);
    }
    const { radio } = this.settings;
    if (isStandard(radio)) return this.byPosition(radio, xM, yM, area);
    for (const cell of this.candidates(xM, yM))
      this.links.offer(cell, this.meanDbm(cell, xM, yM) + this.shadowingDb(user, key, cell));
    return this.links.take(xM, yM, area);
  }

  at(user: number, point: PathPoint): UserLocation {
    const { xM, yM, blend } = point;
    const { radio } = this.settings;
    if (isStandard(radio)) return this.byPosition(radio, xM, yM);
    const { cells, fromDb, toDb } = this.nearbyCellsOf(user, point);
    // Weights whose squares sum to 1 keep the shadowing's variance all the way.
    const from = Math.cos((blend * Math.PI) / 2);
    const to = Math.sin((blend * Math.PI) / 2);
    for (let i = 0; i < cells.length; i++)
      this.links.offer(cells[i], this.meanDbm(cells[i], xM, yM) + from * fromDb[i] + to * toDb[i]);
    return this.links.take(xM, yM);
  }

  private areaOf(user: number, index: number): number {
    const count = this.cells.length;
    return permute(index % count, count, hash32(this.settings.seed, STREAM.areas, user));
  }

  private areaRadiusM(area: number): number {
    if (this.isGrid) return this.settings.cells.grid.spacingM / Math.SQRT2;
    return (this.radiusM[area] ??= this.siteRadiusM(area));
  }

  /** The standard's shadowing belongs to the place, whoever stands there. */
  private byPosition(radio: StandardSettings, xM: number, yM: number, area?: number): UserLocation {
    for (const cell of this.candidates(xM, yM)) {
      const channel = (this.channels[cell] ??= new StandardChannel(radio, this.settings.seed, cell));
      this.links.offer(
        cell,
        this.cells[cell].txPowerDbm - channel.lossDb(xM, yM, this.distanceM(cell, xM, yM)),
      );
    }
    return this.links.take(xM, yM, area);
  }

  private nearbyCellsOf(user: number, { xM, yM, fromKey, toKey }: PathPoint): NearbyCells {
    const column = Math.round(xM / CANDIDATE_SQUARE_M);
    const row = Math.round(yM / CANDIDATE_SQUARE_M);
    const last = this.nearby.get(user);
    if (last?.column === column && last.row === row && last.fromKey === fromKey && last.toKey === toKey)
      return last;
    const cells = this.candidates(column * CANDIDATE_SQUARE_M, row * CANDIDATE_SQUARE_M);
    const fromDb = cells.map((cell) => this.shadowingDb(user, fromKey, cell));
    const toDb = toKey === fromKey ? fromDb : cells.map((cell) => this.shadowingDb(user, toKey, cell));
    const next = { column, row, fromKey, toKey, cells, fromDb, toDb };
    this.nearby.set(user, next);
    return next;
  }

  private candidates(xM: number, yM: number): number[] {
    const count = Math.max(LEAST_CANDIDATES, CANDIDATES_PER_LINK * this.settings.radio.linksPerUser);
    return this.byPower.nearest(xM, yM, count);
  }

  private meanDbm(cell: number, xM: number, yM: number): number {
    const { pathLossAtOneMetreDb, pathLossExponent } = this.settings.radio;
    const lossDb = pathLossDb(this.distanceM(cell, xM, yM), pathLossAtOneMetreDb, pathLossExponent);
    return this.cells[cell].txPowerDbm - lossDb;
  }

  private shadowingDb(user: number, key: number, cell: number): number {
    return this.settings.radio.shadowingDb * normal(this.settings.seed, STREAM.shadowing, user, key, cell);
  }

  private distanceM(cell: number, xM: number, yM: number): number {
    const dx = this.xM[cell] - xM;
    const dy = this.yM[cell] - yM;
    return Math.sqrt(dx * dx + dy * dy);
  }

  private siteRadiusM(site: number): number {
    this.byDistance ??= this.index(() => 1);
    const nextSiteM = this.byDistance
      .nearest(this.xM[site], this.yM[site], SITE_NEIGHBOURS)
      .map((cell) => this.distanceM(cell, this.xM[site], this.yM[site]))
      .find((distanceM) => distanceM > 1);
    return Math.min(SITE_RADIUS_M.most, Math.max(SITE_RADIUS_M.least, (nextSiteM ?? Infinity) / 2));
  }

  private index(reach: (cell: number) => number): SpatialIndex {
    return new SpatialIndex(
      this.cells.map((_, id) => ({ id, xM: this.xM[id], yM: this.yM[id], reach: reach(id) })),
    );
  }
}
