// What a controller of the user's own sees and says. These types are public.
import type { SlotBand } from '../delivery/slot-bands.js';
import type { OverheardLink, SlotInput } from '../delivery/slot-check.js';
import type { SlotRadio } from '../delivery/slot-radio.js';
import type { DemandInput } from '../inputs/problems/demand.js';
import type { ControllerFault } from '../figures/types.js';

type SlotUser = SlotInput['users'][number];
type Link = Required<SlotUser['links'][number]> & { receivedDbm?: number };

/**
 * One slot of one zone, which `solveSlot` takes as it is. A cell that is away has no RBs and no links.
 * A scheduler always gives `radio`, `canMute` and `receivedDbm`.
 */
export interface ControllerProblem extends SlotInput {
  slot: number;
  zone: string;
  /** What the scheduler believes, with the preset's curve, floor and factor written out. */
  radio?: SlotRadio;
  cells: (SlotInput['cells'][number] & { canMute?: boolean })[];
  /** `maxRateMbps` is the most that a user can take in this slot, by its class and its `waitingBytes`. */
  users: (Omit<SlotUser, 'links'> & {
    content: string;
    links: Link[];
    otherDbm?: number;
    /** On a testbed, the cells that may not serve a user in mid-download. Their power is a part of `otherDbm`. */
    overheard?: OverheardLink[];
    /** The video that a viewer holds. */
    bufferMs?: number;
  })[];
  /** The rate that each user needs: a goal, not a constraint. */
  minRateMbps: number;
  handoverCost: number;
  /** The slot again, under the name that `solveSlot` reads. */
  turn: number;
  /** Absent in the first slot after a start or a switch of policy. */
  lastOutcome?: SlotOutcome;
}

/** What a zone's cells delivered in one slot. */
export interface SlotOutcome {
  slot: number;
  /** Each user with a grant. `mbps` is what arrived, and may be 0. */
  users: {
    id: string;
    cell: string;
    content: string;
    mbps: number;
    grantedMbps: number;
    hit: boolean;
    /** For an emulated user with `waitingBytes`: how many of them arrived, and whether they were the last. */
    bytes?: number;
    complete?: boolean;
  }[];
  /** Why the built-in policy decided that slot in the controller's place. */
  fault?: ControllerFault;
}

export interface ControllerGrant {
  user: string;
  cell: string;
  resourceBlocks: number;
  /** When absent: what the blocks carry, with misses sharing the backhaul by weight. It is cut to the user's cap. */
  mbps?: number;
}

/** A user with no grant goes unserved. */
export type ControllerAnswer = ControllerGrant[] | { grants: ControllerGrant[] };

/** An answer in which cells take turns on the carrier. */
export interface BandedAnswer {
  /** Without `firstBlock`, a band starts where the one before it ends. */
  bands: (SlotBand & { firstBlock?: number })[];
  /** `airtime` is the user's share of its cell's time in each band. */
  grants: (Omit<ControllerGrant, 'resourceBlocks'> & { airtime: number[] })[];
}

/** A policy module's default export. `options` are the scenario's `delivery.controller.options`. */
export type PolicyFunction<Answer extends ControllerAnswer | BandedAnswer = ControllerAnswer> = (
  problem: ControllerProblem,
  options: Record<string, unknown>,
) => Answer | Promise<Answer>;

/** Every cell's contents, most valuable first. What `placeContents` returns is one. */
export interface PlacementAnswer {
  cells: { id: string; contents: string[] }[];
}

/** A placement module's default export. `options` are the scenario's `placement.controller.options`. */
export type PlacementFunction = (
  problem: DemandInput,
  options: Record<string, unknown>,
) => PlacementAnswer | Promise<PlacementAnswer>;
