// Delivery problems and their solutions with names in place of indexes.
import { InputError } from '../errors.js';
import { dbmToMw } from '../model/radio/channel.js';
import { allOnMbpsPerRb, linkModel } from '../model/radio/link-model.js';
import { capMbpsOf } from '../model/traffic.js';
import { sum } from '../numeric/sum.js';
import { createDeliverySolver, type DeliveryPolicy } from './index.js';
import type { Allocation, DeliveryProblem, DeliverySolution, LimitedBy, Powers } from './problem.js';
import { toSlotBands, type SlotBand } from './slot-bands.js';
import {
  checkSlot,
  isMeasured,
  SILENCE_DBM,
  type MeasuredSlotInput,
  type OverheardLink,
  type SlotInput,
  type SlotNeed,
} from './slot-check.js';
import { toLinkSettings, toSlotRadio } from './slot-radio.js';

/** A power that comes of a subtraction is raised by this share of the whole, so that rounding lifts no rate. */
const ROUNDING = 1e-13;

export interface SlotGrant {
  user: string;
  cell: string;
  resourceBlocks: number;
  mbps: number;
  /** With `bands`: the user's share of its cell's time in each. */
  airtime?: number[];
}

export interface SlotResult {
  /** Sum of weight x ln Mbit/s over served users. */
  utility: number;
  /** No allocation that serves the same users has a higher utility. */
  upperBound: number;
  /** Only for a slot with received powers. They follow each other from the carrier's first block. */
  bands?: SlotBand[];
  grants: SlotGrant[];
  unserved: string[];
  cells: { id: string; airPrice: number; backhaulPrice: number; limitedBy: LimitedBy }[];
}

/** Solves one slot from cold prices. Throws InputError if the slot is malformed. */
export function solveSlot(
  slot: SlotInput | MeasuredSlotInput,
  options: { policy?: DeliveryPolicy } = {},
): SlotResult {
  const problem = toProblem(checkSlot(slot));
  return toSlotResult(problem, createDeliverySolver(options.policy ?? defaultPolicy(problem)).solve(problem));
}

/** As in a scenario. A slot with rates only has no bands to choose. */
export function defaultPolicy({ powers }: DeliveryProblem): DeliveryPolicy {
  return powers?.radio.preset === 'lte' ? 'coordinated' : 'priced';
}

/** The slot must have passed `checkSlot`. */
export function toProblem(slot: SlotInput | MeasuredSlotInput): DeliveryProblem {
  const { cells, users, turn = 0, handoverCost } = slot;
  const cellIndex = new Map(cells.map((cell, index) => [cell.id, index]));
  const overheard = isMeasured(slot) ? slot.users.map((user) => user.overheard ?? []) : [];
  const barredCount = sum(overheard, (links) => links.length);
  const linkCount = users.reduce((count, user) => count + user.links.length, barredCount);
  const problem: DeliveryProblem = {
    cellCount: cells.length,
    userCount: users.length,
    cellIds: [...cellIndex.keys()],
    userIds: users.map(({ id }) => id),
    contents: [],
    resourceBlocks: Int32Array.from(cells, (cell) => cell.resourceBlocks),
    backhaulMbps: Float64Array.from(cells, (cell) => cell.backhaulMbps),
    linkStart: new Int32Array(users.length + 1),
    linkCell: new Int32Array(linkCount),
    linkMbpsPerRb: new Float64Array(linkCount),
    linkCached: new Uint8Array(linkCount),
    ...(barredCount > 0 && { linkBarred: new Uint8Array(linkCount) }),
    turn,
  };
  let link = 0;
  users.forEach((user, index) => {
    for (const { cell, mbpsPerRb, cached } of user.links) {
      problem.linkCell[link] = cellIndex.get(cell) ?? -1;
      problem.linkMbpsPerRb[link] = mbpsPerRb ?? 0;
      problem.linkCached[link++] = cached ? 1 : 0;
    }
    for (const { cell } of overheard[index] ?? []) {
      problem.linkCell[link] = cellIndex.get(cell) ?? -1;
      problem.linkBarred![link++] = 1;
    }
    problem.linkStart[index + 1] = link;
  });
  if (isMeasured(slot)) addPowers(problem, slot);
  addNeeds(problem, users, slot.slotMs);
  if (handoverCost) {
    problem.handoverCost = handoverCost;
    problem.previousCell = Int32Array.from<{ previousCell?: string }>(users, ({ previousCell }) =>
      previousCell === undefined ? -1 : (cellIndex.get(previousCell) ?? -1),
    );
  }
  return problem;
}

function addNeeds(problem: DeliveryProblem, users: SlotNeed[], slotMs = 1): void {
  if (users.some(({ weight = 1 }) => weight !== 1))
    problem.weight = Float64Array.from(users, ({ weight = 1 }) => weight);
  if (users.some(({ maxRateMbps, waitingBytes }) => maxRateMbps ?? waitingBytes)) {
    problem.capMbps = Float64Array.from(users, ({ maxRateMbps, waitingBytes }) =>
      capMbpsOf({ maxMbps: maxRateMbps, waitingBytes }, slotMs),
    );
  }
}

/** `maxRateMbps` is the whole cap, so that a reader need not work it out from the bytes. */
function toSlotNeed({ weight, capMbps, needs }: DeliveryProblem, user: number): SlotNeed {
  const waitingBytes = needs?.[user]?.waitingBytes;
  return {
    ...(weight && { weight: weight[user] }),
    ...(capMbps && capMbps[user] < Infinity && { maxRateMbps: capMbps[user] }),
    ...(waitingBytes ? { waitingBytes } : {}),
  };
}

const toMw = (dbm = SILENCE_DBM): number => (dbm > SILENCE_DBM ? dbmToMw(dbm) : 0);
const toDbm = (mw: number): number => Math.max(SILENCE_DBM, 10 * Math.log10(mw));

function alwaysOnMw({ otherDbm, overheard = [] }: MeasuredSlotInput['users'][number]): number {
  const overheardMw = sum(overheard, ({ receivedDbm }) => toMw(receivedDbm));
  return Math.max(0, toMw(otherDbm) - (1 - ROUNDING) * overheardMw);
}

function addPowers(problem: DeliveryProblem, { radio, cells, users }: MeasuredSlotInput): void {
  const powers: Powers = (problem.powers = {
    radio: toLinkSettings(radio),
    linkMw: new Float64Array(problem.linkCell.length),
    otherMw: Float64Array.from(users, alwaysOnMw),
    canMute: Uint8Array.from(cells, ({ canMute = true }) => Number(canMute)),
  });
  const model = linkModel(powers.radio);
  users.forEach(({ links, overheard = [] }, user) => {
    const first = problem.linkStart[user];
    const ownMw = [...links, ...overheard].map(({ receivedDbm }) => toMw(receivedDbm));
    const allOnMw = ownMw.reduce((total, mw) => total + mw, powers.otherMw[user]);
    const strongestMw = Math.max(...ownMw.slice(0, links.length));
    powers.linkMw.set(ownMw, first);
    links.forEach(({ mbpsPerRb }, i) => {
      problem.linkMbpsPerRb[first + i] =
        mbpsPerRb ?? allOnMbpsPerRb(model, ownMw[i], allOnMw, ownMw[i] >= strongestMw);
    });
  });
}

/** A barred link is none of `links` and counts in `otherDbm`, so a reader that ignores `overheard` grants soundly. */
function toSlotLinks(problem: DeliveryProblem, user: number): Pick<SlotInput['users'][number], 'links'> {
  const { cellIds, linkStart, linkCell, linkBarred, powers } = problem;
  const [links, overheard]: [SlotInput['users'][number]['links'], OverheardLink[]] = [[], []];
  let otherMw = powers?.otherMw[user] ?? 0;
  for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
    const cell = cellIds[linkCell[link]];
    const power = powers && { receivedDbm: toDbm(powers.linkMw[link]) };
    if (!linkBarred?.[link]) {
      links.push({
        cell,
        mbpsPerRb: problem.linkMbpsPerRb[link],
        cached: problem.linkCached[link] !== 0,
        ...power,
      });
    } else if (power) {
      overheard.push({ cell, ...power });
      otherMw += powers.linkMw[link];
    }
  }
  return {
    links,
    ...(otherMw > 0 && { otherDbm: toDbm(otherMw) }),
    ...(overheard.length > 0 && { overheard }),
  };
}

/** Powers, where the problem has them, stand beside the rates. */
export function toSlotInput(problem: DeliveryProblem): SlotInput {
  const { cellIds, userIds, previousCell, handoverCost, powers, slotMs } = problem;
  return {
    ...(powers && { radio: toSlotRadio(powers.radio) }),
    cells: cellIds.map((id, cell) => ({
      id,
      resourceBlocks: problem.resourceBlocks[cell],
      backhaulMbps: problem.backhaulMbps[cell],
      ...(powers && { canMute: powers.canMute[cell] !== 0 }),
    })),
    users: userIds.map((id, user) => ({
      id,
      ...toSlotLinks(problem, user),
      ...(previousCell && previousCell[user] >= 0 && { previousCell: cellIds[previousCell[user]] }),
      ...toSlotNeed(problem, user),
    })),
    turn: problem.turn,
    ...(handoverCost ? { handoverCost } : {}),
    ...(slotMs ? { slotMs } : {}),
  };
}

export function toSlotResult(problem: DeliveryProblem, solution: DeliverySolution): SlotResult {
  const { cellIds, userIds, linkCell } = problem;
  const { link, resourceBlocks, mbps } = solution;
  const banded = problem.powers && toSlotBands(problem, solution);
  const grants = userIds.flatMap((user, i) =>
    link[i] < 0
      ? []
      : {
          user,
          cell: cellIds[linkCell[link[i]]],
          resourceBlocks: resourceBlocks[i],
          mbps: mbps[i],
          ...(banded && { airtime: banded.airtimeOf(i) }),
        },
  );
  const unserved = userIds.filter((_, user) => link[user] < 0);
  const cells = cellIds.map((id, cell) => ({
    id,
    airPrice: solution.airPrice[cell],
    backhaulPrice: solution.backhaulPrice[cell],
    limitedBy: solution.limitedBy[cell],
  }));
  const { utility, upperBound } = solution;
  return { utility, upperBound, ...(banded && { bands: banded.bands }), grants, unserved, cells };
}

/** Throws InputError for a grant that an Allocation cannot hold. `findViolations` checks the rest. */
export function toAllocation(problem: DeliveryProblem, grants: readonly SlotGrant[]): Allocation {
  const { userCount, cellIds, linkStart, linkCell } = problem;
  const userIndex = new Map(problem.userIds.map((id, user) => [id, user]));
  const allocation: Allocation = {
    link: new Int32Array(userCount).fill(-1),
    resourceBlocks: new Int32Array(userCount),
    mbps: new Float64Array(userCount),
  };
  grants.forEach((grant, index) => {
    const refusal = (cause: string): InputError =>
      new InputError(`grants[${index}]: user ${JSON.stringify(grant.user)} ${cause}`);
    const user = userIndex.get(grant.user);
    if (user === undefined) throw refusal('is not in this slot');
    if (allocation.link[user] >= 0) throw refusal('already has a grant');
    const link = linkCell
      .subarray(linkStart[user], linkStart[user + 1])
      .findIndex((cell) => cellIds[cell] === grant.cell);
    if (link < 0) throw refusal(`has no link to cell ${JSON.stringify(grant.cell)}`);
    if (grant.resourceBlocks !== (grant.resourceBlocks | 0)) {
      throw refusal(`needs a whole number of RBs, not ${grant.resourceBlocks}`);
    }
    allocation.link[user] = linkStart[user] + link;
    allocation.resourceBlocks[user] = grant.resourceBlocks;
    allocation.mbps[user] = grant.mbps;
  });
  return allocation;
}
