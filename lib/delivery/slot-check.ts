import { InputError } from '../errors.js';
import { DELIVERY_LIMITS, LIMITS } from '../limits.js';
import { dbmToMw } from '../model/radio/channel.js';
import { sum } from '../numeric/sum.js';
import {
  addId,
  between,
  flag,
  id,
  list,
  mismatch,
  number,
  object,
  positive,
  refuseMisspelt,
  show,
} from './fields.js';
import { checkRadio, type SlotRadio } from './slot-radio.js';

/** What a user asks of the slot. Without these it has weight 1, and takes all that it is given. */
export interface SlotNeed {
  /** What its ln Mbit/s counts for. */
  weight?: number;
  maxRateMbps?: number;
  /** It is granted no more than sends these in the slot's `slotMs`. */
  waitingBytes?: number;
}

export interface SlotInput {
  cells: { id: string; resourceBlocks: number; backhaulMbps: number }[];
  users: (SlotNeed & {
    id: string;
    links: { cell: string; mbpsPerRb: number; cached?: boolean }[];
    /** The cell that served the user last slot. */
    previousCell?: string;
  })[];
  /** Rotates who waits when not everyone can be served. */
  turn?: number;
  /** What a user's ln Mbit/s must gain for it to leave `previousCell`. */
  handoverCost?: number;
  /** The slot's length. Needed with `waitingBytes`. */
  slotMs?: number;
}

/** A cell that disturbs a user and may not serve it. It can be muted. */
export interface OverheardLink {
  cell: string;
  receivedDbm: number;
}

/** A slot with received powers, from which rates follow for any set of transmitting cells. */
export interface MeasuredSlotInput extends Omit<SlotInput, 'cells' | 'users'> {
  radio?: SlotRadio;
  /** A cell can mute unless it says otherwise. */
  cells: (SlotInput['cells'][number] & { canMute?: boolean })[];
  users: (SlotNeed & {
    id: string;
    /** `mbpsPerRb`, if given, stands for the link's rate with every cell on. */
    links: { cell: string; receivedDbm: number; mbpsPerRb?: number; cached?: boolean }[];
    /** The power from cells that are not among its links. They count as always on, but for the `overheard`. */
    otherDbm?: number;
    /** Their power is a part of any `otherDbm`. */
    overheard?: OverheardLink[];
    previousCell?: string;
  })[];
}

/** A power this low counts as none. */
export const SILENCE_DBM = -300;
const MOST_DBM = 100;
/** Room for powers that were rounded for a file. */
const ROUNDING_DB = 0.1;

/** With a rate on every link and no `radio`, a `receivedDbm` is only the user's own note. Takes any value. */
export function isMeasured(slot: unknown): slot is MeasuredSlotInput {
  const { radio, users } = (slot ?? {}) as Partial<MeasuredSlotInput>;
  let linked = false;
  for (const user of Array.isArray(users) ? users : []) {
    for (const link of Array.isArray(user?.links) ? user.links : []) {
      if (link?.receivedDbm !== undefined && (radio !== undefined || link.mbpsPerRb === undefined))
        return true;
      linked = true;
    }
  }
  return !linked && typeof radio === 'object';
}

/** Returns the value as a slot, or throws an InputError that names the place and the cause. */
export function checkSlot(value: unknown): SlotInput | MeasuredSlotInput {
  const measured = isMeasured(value);
  const ifMeasured = (...keys: string[]): string[] => (measured ? keys : []);
  const slot = object(value, 'the slot', ['cells', 'users', 'turn', 'handoverCost', ...ifMeasured('radio')]);
  if (measured && slot.radio !== undefined) checkRadio(slot.radio);
  if (slot.turn !== undefined) number(slot.turn, 'turn', Number.MAX_SAFE_INTEGER, true);
  if (slot.handoverCost !== undefined)
    number(slot.handoverCost, 'handoverCost', DELIVERY_LIMITS.handoverCost);

  const cellIds = new Set<string>();
  for (const [index, entry] of list(slot.cells, 'cells', LIMITS.cells).entries()) {
    const place = `cells[${index}]`;
    const cell = object(entry, place, ['id', 'resourceBlocks', 'backhaulMbps', ...ifMeasured('canMute')]);
    addId(cellIds, cell.id, `${place}.id`);
    number(cell.resourceBlocks, `${place}.resourceBlocks`, LIMITS.resourceBlocks, true);
    number(cell.backhaulMbps, `${place}.backhaulMbps`, DELIVERY_LIMITS.mbps);
    if (measured) flag(cell.canMute, `${place}.canMute`);
  }

  const userIds = new Set<string>();
  for (const [index, entry] of list(slot.users, 'users', LIMITS.users).entries()) {
    const place = `users[${index}]`;
    const user = object(entry, place, [
      'id',
      'links',
      'previousCell',
      ...ifMeasured('otherDbm', 'overheard'),
    ]);
    addId(userIds, user.id, `${place}.id`);
    if (user.previousCell !== undefined) id(user.previousCell, `${place}.previousCell`);
    if (measured && user.otherDbm !== undefined)
      between(user.otherDbm, `${place}.otherDbm`, SILENCE_DBM, MOST_DBM);
    const linked = checkLinks(user.links, `${place}.links`, cellIds, measured);
    if (measured && user.overheard !== undefined) checkOverheard(user, place, cellIds, linked);
    checkNeed(user, place, slot.slotMs);
  }
  return value as SlotInput;
}

function checkNeed(user: Record<string, unknown>, place: string, slotMs: unknown): void {
  // These two are words of their own, which would pass for misspellings.
  const keys = Object.keys(user).filter((key) => key !== 'height' && key !== 'minRateMbps');
  refuseMisspelt(keys, place, ['weight', 'maxRateMbps', 'waitingBytes']);
  const { weight, maxRateMbps, waitingBytes } = user;
  const { mbps: most, leastAmount: least } = DELIVERY_LIMITS;
  if (weight !== undefined) positive(weight, `${place}.weight`, least, DELIVERY_LIMITS.weight);
  if (maxRateMbps !== undefined) positive(maxRateMbps, `${place}.maxRateMbps`, least, most);
  if (waitingBytes === undefined) return;
  if (waitingBytes === 0)
    throw new InputError(`${place}.waitingBytes: 0; leave out a user that has nothing waiting`);
  between(waitingBytes, `${place}.waitingBytes`, 1, Number.MAX_SAFE_INTEGER);
  if (slotMs === undefined)
    throw mismatch(undefined, 'slotMs', `the slot's length, since ${place} has waitingBytes`);
  positive(slotMs, 'slotMs', least, Number.MAX_SAFE_INTEGER);
}

function checkOverheard(
  user: Record<string, unknown>,
  place: string,
  cellIds: Set<string>,
  linked: Set<string>,
): void {
  checkLinks(user.overheard, `${place}.overheard`, cellIds, true, linked);
  const overheardDbm =
    10 * Math.log10(sum(user.overheard as OverheardLink[], (link) => dbmToMw(link.receivedDbm)));
  if (user.otherDbm !== undefined && (user.otherDbm as number) < overheardDbm - ROUNDING_DB) {
    const expected = `at least ${overheardDbm.toFixed(1)}, since it includes the overheard cells' power`;
    throw mismatch(user.otherDbm, `${place}.otherDbm`, expected);
  }
}

/** Returns `linked`, with the cells of these links added. */
function checkLinks(
  value: unknown,
  place: string,
  cellIds: Set<string>,
  measured: boolean,
  linked = new Set<string>(),
): Set<string> {
  for (const [index, entry] of list(value, place, LIMITS.cells).entries()) {
    const at = `${place}[${index}]`;
    const link = object(entry, at, ['cell', 'mbpsPerRb', 'cached']);
    if (measured || link.mbpsPerRb === undefined) object(link, at, ['receivedDbm']);
    const cell = addId(linked, link.cell, `${at}.cell`);
    if (!cellIds.has(cell)) {
      throw new InputError(`${at}.cell: unknown cell ${show(cell)}; add it to "cells" or remove the link`);
    }
    if (measured && link.receivedDbm === undefined)
      throw mismatch(undefined, `${at}.receivedDbm`, 'it on every link or on none');
    if (measured) between(link.receivedDbm, `${at}.receivedDbm`, SILENCE_DBM, MOST_DBM);
    if (link.mbpsPerRb !== undefined) number(link.mbpsPerRb, `${at}.mbpsPerRb`, DELIVERY_LIMITS.mbps);
    else if (!measured) throw mismatch(undefined, `${at}.mbpsPerRb`, "the link's rate, or its receivedDbm");
    flag(link.cached, `${at}.cached`);
  }
  return linked;
}
