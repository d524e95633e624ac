import { LIMITS } from '../limits.js';
import { hashText } from '../numeric/random.js';
import { sum } from '../numeric/sum.js';
import { SlotClock } from './clock.js';
import { IdTable } from '../model/world/names.js';
import { LearntLocations } from './learnt-location.js';
import type { LinkRates } from './link-rates.js';
import type { Move, MoveWatch } from './move-watch.js';
import { RequestCounts } from './request-counts.js';
import type { ObservedBatch, ObservedRequest } from './types.js';

export interface UserRecord {
  /** Of all its requests, forgotten counts included. */
  weight: number;
  /** Of those made in the steps that `exposure` covers. */
  timedWeight: number;
  locations: LearntLocations;
  /** The log says where it made requests, so the scenario's locations are no guide. */
  locatedByLog: boolean;
  /** A hash of its last step and content, to count a held request once. */
  lastRequest: number;
}

/** Weights stay between the reciprocal of this and about its square, so none is 0 or infinite. */
const WEIGHT_RANGE = 2 ** 200;

/** The scenario's model counts as this many requests per user, made when learning began. */
export const PRIOR_REQUESTS = 48;
/** Once demand has moved, all that went before weighs as much as this share of the window that showed it. */
const STALE_SHARE = 0.25;

export function aboveZero(weight: number): number {
  return Math.max(1 / WEIGHT_RANGE, weight);
}

/**
 * Everything observed, with decay. Old weights are not shrunk each slot: new requests weigh more,
 * so only ratios of weights mean anything.
 */
export class DemandStats {
  requestCount = 0;
  /** The weight of a request made now, and of one made when learning began. */
  weightNow = 1;
  weightAtStart = 1;
  /** The weight of a user who requested in every step observed. */
  exposure = 0;
  lastStep = -1;
  /** A slot with no batch was one in which nothing began, and so it counts as observed. */
  hasQuietSlots = false;
  readonly clock = new SlotClock();
  readonly users = new IdTable();
  readonly records: UserRecord[] = [];
  readonly cells = new IdTable();
  readonly counts: RequestCounts;
  /** With it, the past also fades at once when demand moves. */
  watch?: MoveWatch;

  constructor(
    readonly halfLifeSlots: number,
    readonly holdSlots: number,
    mostCounts: number = LIMITS.learntPreferences,
  ) {
    this.counts = new RequestCounts(mostCounts);
  }

  /** Undefined if demand has not been seen to move. */
  get slotsSinceMove(): number | undefined {
    const movedAtSlots = this.watch?.movedAtSlots ?? -1;
    return movedAtSlots < 0 ? undefined : this.clock.now - movedAtSlots;
  }

  /** -1 for a new user once there are too many. */
  addUser(id: string): number {
    const user = this.users.add(id, LIMITS.users);
    if (user === this.records.length)
      this.records.push({
        weight: 0,
        timedWeight: 0,
        locations: new LearntLocations(),
        locatedByLog: false,
        lastRequest: 0,
      });
    return user;
  }

  addRequest(user: number, content: string, weight: number): void {
    this.records[user].weight += weight;
    this.counts.add(user, content, weight);
  }

  observe({ slot, cells, requests }: ObservedBatch): void {
    if (!Number.isSafeInteger(slot)) return;
    const step = Math.floor(slot / this.holdSlots);
    this.pass(this.clock.advance(slot), slot, step);
    const cellOf = cells.map((id) => (id.length > LIMITS.idLength ? -1 : this.cells.add(id, LIMITS.cells)));
    for (const request of requests) {
      if (request.user.length > LIMITS.idLength || request.content.length > LIMITS.idLength) continue;
      const user = this.addUser(request.user);
      if (user < 0) continue;
      this.requestCount++;
      const record = this.records[user];
      if (this.holdSlots > 1 && !request.distinct) {
        const held = (hashText(request.content) + step + 1) >>> 0;
        if (held === record.lastRequest) continue;
        record.lastRequest = held;
      }
      this.addRequest(user, request.content, this.weightNow);
      this.watch?.add(request.user, request.content);
      record.timedWeight += this.weightNow;
      record.locations.count(usableLinks(request, cellOf), this.weightNow);
    }
  }

  /** What the last so many slots weigh together, if the latest weighs 1. */
  fadedSlots(slots: number): number {
    const rate = -Math.LN2 / this.halfLifeSlots;
    return Math.expm1(rate * slots) / Math.expm1(rate);
  }

  private pass(slots: number, slot: number, step: number): void {
    if (slots === 0) return;
    this.fade(2 ** (slots / this.halfLifeSlots));
    const move = this.watch?.pass(this.clock.now, slot);
    if (move) this.letGo(move);
    if (this.hasQuietSlots) this.exposure += this.weightNow * this.fadedSlots(slots);
    else if (this.holdSlots === 1 || step !== this.lastStep) this.exposure += this.weightNow;
    this.lastStep = step;
  }

  /** Fades the past, except the tastes that users have kept. A changed taste starts again from the last window. */
  private letGo({ requests, kept, changed }: Move): void {
    const { counts, records, users } = this;
    const past = sum(records, ({ weight }) => weight + PRIOR_REQUESTS * this.weightAtStart);
    const times = Math.max(1, past / this.weightNow / (STALE_SHARE * requests));
    this.fade(times);
    const keeps = new Set(kept);
    for (let entry = 0; entry < counts.size; entry++) {
      const id = users.ids[counts.user[entry]];
      const count = changed.get(id)?.(counts.contents.ids[counts.content[entry]]);
      if (count === undefined && !keeps.has(id)) continue;
      const weight = count === undefined ? times * counts.weight[entry] : count * this.weightNow;
      const record = records[counts.user[entry]];
      record.weight = aboveZero(record.weight + weight - counts.weight[entry]);
      counts.weight[entry] = weight;
      counts.count[entry] = count ?? counts.count[entry];
    }
    counts.dropUncounted();
  }

  private fade(times: number): void {
    this.weightNow *= Math.min(WEIGHT_RANGE, times);
    if (this.weightNow >= WEIGHT_RANGE) this.rescale(1 / this.weightNow);
  }

  private rescale(factor: number): void {
    this.weightNow *= factor;
    this.exposure *= factor;
    this.weightAtStart = aboveZero(this.weightAtStart * factor);
    const { weight, size } = this.counts;
    for (let entry = 0; entry < size; entry++) weight[entry] = aboveZero(weight[entry] * factor);
    for (const record of this.records) {
      record.weight = aboveZero(record.weight * factor);
      record.timedWeight *= factor;
      const locations = record.locations.list();
      for (const location of locations) {
        const scaled = aboveZero(location.weight * factor);
        location.linkSums = location.linkSums.map((linkSum) => (linkSum / location.weight) * scaled);
        location.weight = scaled;
      }
      record.locations = new LearntLocations(locations);
    }
  }
}

/** No radio comes near this; a larger figure would only overflow the sums. */
const MOST_MBPS_PER_RB = 1e9;

const usable: LinkRates = { cells: [], mbpsPerRb: [] };

/** It lasts until the next call. */
function usableLinks({ linkCells, linkMbpsPerRb }: ObservedRequest, cellOf: number[]): LinkRates {
  const { cells, mbpsPerRb } = usable;
  let count = 0;
  for (let link = 0; link < linkCells.length; link++) {
    const cell = cellOf[linkCells[link]];
    const rate = linkMbpsPerRb[link];
    if (!(cell >= 0 && rate > 0 && rate < MOST_MBPS_PER_RB)) continue;
    cells[count] = cell;
    mbpsPerRb[count++] = rate;
  }
  if (count < cells.length) cells.length = mbpsPerRb.length = count;
  return usable;
}
