// Corrects what a scheduler believes of the radio, from what arrived of its grants.
import { LIMITS } from '../limits.js';
import { dbmToMw } from '../model/radio/channel.js';
import { linkModel } from '../model/radio/link-model.js';
import type { CurvePoint, LinkSettings } from '../model/settings.js';

/** What came of one grant. */
export interface GrantResult {
  /** As believed; over several bands, the mean by what each carries. */
  sinrDb: number;
  /** The link is not the user's strongest, so it must pass the control floor. */
  weak: boolean;
  /** What its blocks were believed to carry. The granted rate is less where the backhaul shaped it. */
  capacityMbps: number;
  grantedMbps: number;
  deliveredMbps: number;
}

/** The curve has a factor at every few dB, and Shannon's rate is tabulated over the same span. */
const [LEAST_DB, MOST_DB, RANGE_DB] = [-30, 90, 3];
/** The true curve may reach its top this much later than the believed one. */
const BEYOND_TOP_DB = 12;
const GRANTS_PER_STEP = 24;
/**
 * Nobody gets more than was granted, so noise alone leaves half or more of all grants short, and a curve
 * that is too low costs rate outright. A range goes down only if nearly all of its grants fall short.
 */
const DOWN_SHARE = 0.9;
/** It goes up again if no more than this share does. */
const UP_SHARE = 0.7;
/** A grant falls short if less than this of it arrives. */
const SHORT = 0.98;
const [LARGEST_STEP_DOWN, STEP_UP, LEAST_FACTOR] = [0.8, 1.03, 0.02];
/** A grant that is served in full, but asked less than this of its blocks, says little of them. */
const TELLING_LOAD = 0.5;

/**
 * A correction steers grants away from what it corrects, and with them the evidence that would undo it. So after
 * this many slots with too few grants for a step, and none of them short, it is eased all the same.
 */
const QUIET_SLOTS = 20;
/** Nor do a few old shortfalls hold it for ever. */
const FORGOTTEN_SLOTS = 100;
/** With no shortfall at all, each step back is this many times the last, up to the largest step the other way. */
const EASING = 2;

const GRANTS_PER_MARGIN_STEP = 100;
/** The share of grants on weak links that may come to nothing. */
const TOLERATED_LOSS = 0.02;
/** The margin's step for each grant in a hundred that is lost beyond those tolerated. */
const DB_PER_LOSS = 0.15;
const [LARGEST_STEP_DB, FIRST_EASE_DB, MOST_MARGIN_DB] = [0.5, 0.01, 10];

const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value));
const placeOf = (sinrDb: number): number => (clamp(sinrDb, LEAST_DB, MOST_DB) - LEAST_DB) / RANGE_DB;

/** The same results in the same order give the same belief. */
export class Calibration {
  /** A new object after each correction. */
  radio: LinkSettings;
  /** Added to the control floor. */
  marginDb = 0;
  private readonly ranges = Array.from({ length: placeOf(MOST_DB) + 1 }, () => ({
    factor: 1,
    arrived: [] as number[],
    quietSlots: 0,
    stepUp: STEP_UP,
  }));
  /** All SINRs from here on are one range. */
  private readonly topDb: number;
  private tally = { slots: 0, grants: 0, weak: 0, lost: 0 };
  /** How far the margin falls in its next step, if no grant is lost. */
  private easeDb = FIRST_EASE_DB;

  constructor(private readonly start: LinkSettings) {
    this.radio = start;
    this.topDb = (linkModel(start).curve?.at(-1)![0] ?? MOST_DB) + BEYOND_TOP_DB;
  }

  /** The deepest correction, as a share of the starting curve. */
  get leastFactor(): number {
    return Math.min(...this.ranges.map(({ factor }) => factor));
  }

  /** Takes one slot's results, and makes at most one step in each range and in the margin. True if it did. */
  learn(results: readonly GrantResult[]): boolean {
    for (const { sinrDb, weak, capacityMbps, grantedMbps, deliveredMbps } of results) {
      this.tally.grants++;
      this.tally.weak += Number(weak);
      this.tally.lost += Number(weak && deliveredMbps === 0);
      const { arrived } = this.ranges[Math.round(placeOf(Math.min(sinrDb, this.topDb)))];
      if (deliveredMbps < SHORT * grantedMbps) arrived.push(deliveredMbps / capacityMbps);
      else if (grantedMbps >= TELLING_LOAD * capacityMbps) arrived.push(1);
    }
    if (![this.stepCurve(), this.stepMargin()].includes(true)) return false;
    this.radio = { ...this.start };
    if (this.leastFactor < 1) this.radio.linkCurve = { points: this.curve() };
    if (this.marginDb > 0) this.radio.controlFloorDb = linkModel(this.start).controlFloorDb! + this.marginDb;
    return true;
  }

  private stepCurve(): boolean {
    let changed = false;
    for (const range of this.ranges) {
      const whole = range.arrived.every((share) => share === 1);
      const quiet = ++range.quietSlots >= QUIET_SLOTS;
      if (range.arrived.length < GRANTS_PER_STEP && !(quiet && whole && range.factor < 1)) {
        if (range.quietSlots >= FORGOTTEN_SLOTS && range.factor < 1)
          [range.arrived, range.quietSlots] = [[], 0];
        continue;
      }
      const shares = range.arrived.splice(0).sort((a, b) => a - b);
      const quantile = (share: number): number => shares[Math.floor(share * shares.length)];
      if (!whole) range.stepUp = STEP_UP;
      const step =
        whole || quantile(UP_SHARE) === 1 ? range.stepUp : Math.max(LARGEST_STEP_DOWN, quantile(DOWN_SHARE));
      if (whole) range.stepUp = Math.min(range.stepUp ** EASING, 1 / LARGEST_STEP_DOWN);
      const factor = clamp(range.factor * step, LEAST_FACTOR, 1);
      changed ||= factor !== range.factor;
      [range.factor, range.quietSlots] = [factor, 0];
    }
    return changed;
  }

  private stepMargin(): boolean {
    const { grants, weak, lost } = this.tally;
    const quiet = ++this.tally.slots >= QUIET_SLOTS && lost === 0 && this.marginDb > 0;
    if ((grants < GRANTS_PER_MARGIN_STEP && !quiet) || linkModel(this.start).controlFloorDb === undefined)
      return false;
    this.tally = { slots: 0, grants: 0, weak: 0, lost: 0 };
    // Up for each loss and down for each weak grant, so that it rests where the tolerated share is lost.
    const excess = ((lost - TOLERATED_LOSS * weak) * GRANTS_PER_MARGIN_STEP) / grants;
    const stepDb = lost === 0 ? Math.min(-this.easeDb, DB_PER_LOSS * excess || 0) : DB_PER_LOSS * excess;
    this.easeDb = lost === 0 ? Math.min(this.easeDb * EASING, LARGEST_STEP_DB) : FIRST_EASE_DB;
    const before = this.marginDb;
    this.marginDb = clamp(before + clamp(stepDb, -LARGEST_STEP_DB, LARGEST_STEP_DB), 0, MOST_MARGIN_DB);
    return this.marginDb !== before;
  }

  private curve(): CurvePoint[] {
    const model = linkModel(this.start);
    const given = new Map(model.curve);
    const [firstDb, lastDb] = [model.curve?.[0][0] ?? LEAST_DB, this.topDb];
    const places = new Set([firstDb, lastDb]);
    for (let db = Math.ceil(firstDb); db < lastDb; db++) places.add(db);
    if (places.size + given.size < LIMITS.curvePoints) for (const db of given.keys()) places.add(db);
    const topRange = Math.round(placeOf(lastDb));
    const points = [...places]
      .sort((a, b) => a - b)
      .map((db): CurvePoint => {
        const place = db === lastDb ? topRange : Math.min(placeOf(db), topRange);
        const [below, above] = [Math.floor(place), Math.ceil(place)].map(
          (range) => this.ranges[range].factor,
        );
        return [
          db,
          (given.get(db) ?? model.mbpsPerRb(dbmToMw(db))) * (below + (above - below) * (place % 1)),
        ];
      });
    // A curve rises, so what is learnt at one SINR also caps those below it.
    for (let i = points.length - 2; i >= 0; i--) points[i][1] = Math.min(points[i][1], points[i + 1][1]);
    if (points[0][1] === points.at(-1)![1]) points[0][1] *= SHORT;
    return points;
  }
}
