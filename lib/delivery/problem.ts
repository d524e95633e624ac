import type { LinkSettings } from '../model/settings.js';
import type { Need } from '../model/traffic.js';

/** A request with less, or with nothing, counts as this in a mean of logarithms. */
export const LEAST_COUNTED_MBPS = 0.01;

export const countedLogMbps = (mbps: number): number => Math.log(Math.max(mbps, LEAST_COUNTED_MBPS));

export type LimitedBy = 'idle' | 'none' | 'radio' | 'backhaul' | 'both';

/** What the users measured, from which a rate follows for any set of transmitting cells. */
export interface Powers {
  /** What the scheduler believes of the radio. */
  radio: LinkSettings;
  linkMw: Float64Array;
  /** Per user, from cells that are not its links. They count as always on. */
  otherMw: Float64Array;
  /** Per cell. One that cannot mute transmits on every band. */
  canMute: Uint8Array;
}

/** A run of RBs. Bands follow each other from the carrier's first RB. */
export interface Band {
  resourceBlocks: number;
  /** Per cell. */
  transmits: Uint8Array;
}

/** One slot's problem (P2). User u's links are linkStart[u] up to linkStart[u + 1]. */
export interface DeliveryProblem {
  cellCount: number;
  userCount: number;
  cellIds: readonly string[];
  userIds: readonly string[];
  /** Per user, what it requests; empty where that is not known. */
  contents: readonly string[];
  /** Per cell; 0 for a cell that is away. */
  resourceBlocks: Int32Array;
  backhaulMbps: Float64Array;
  linkStart: Int32Array;
  linkCell: Int32Array;
  linkMbpsPerRb: Float64Array;
  /** It takes no backhaul: a hit, or a miss whose bytes cross it for another request. */
  linkCached: Uint8Array;
  /** Links that interfere but may not serve, since the user is held at another cell. Their rate is 0. */
  linkBarred?: Uint8Array;
  /** Absent where only the rates are known. `linkMbpsPerRb` is the rate with every cell on. */
  powers?: Powers;
  /** Per user, what its ln Mbit/s counts for. Read it with `weightOf`. */
  weight?: Float64Array;
  /** Per user, the most that it can take: its bytes waiting, or its class's limit. Read it with `capOf`. */
  capMbps?: Float64Array;
  /** Per user, what those two were made from. No built-in solver reads it. */
  needs?: readonly (Need | undefined)[];
  /** With `needs`: the time in which their bytes are sent. */
  slotMs?: number;
  /** Rotates who waits when not everyone can be served; the slot number in a run. */
  turn: number;
  /** Per user, last slot's cell or -1. */
  previousCell?: Int32Array;
  /** What a user's ln Mbit/s must gain for it to leave `previousCell`. It steers the choice and is not part of `utility`. */
  handoverCost?: number;
}

export const weightOf = ({ weight }: DeliveryProblem, user: number): number => (weight ? weight[user] : 1);
export const capOf = ({ capMbps }: DeliveryProblem, user: number): number =>
  capMbps ? capMbps[user] : Infinity;
/** The paper's problem: all users count alike, and take all that they are given. */
export const isPlain = ({ weight, capMbps }: DeliveryProblem): boolean => !weight && !capMbps;

/** `airtime` has a row for each user: its share of its cell's time in each band. */
export interface BandPlan {
  bands: Band[];
  airtime: Float64Array;
}

export interface Allocation {
  /** Per user, the index of the granted link or -1. */
  link: Int32Array;
  resourceBlocks: Int32Array;
  mbps: Float64Array;
  /** Without it every cell transmits on all its RBs. With it, `resourceBlocks` is the airtime, rounded. */
  bandPlan?: BandPlan;
}

export interface DeliverySolution extends Allocation {
  /** Sum of weight x ln Mbit/s over served users. */
  utility: number;
  upperBound: number;
  /** Per cell: lambda and beta. */
  airPrice: Float64Array;
  backhaulPrice: Float64Array;
  limitedBy: LimitedBy[];
}

/** Keeps prices from one call to the next as a warm start. The same calls give the same results. */
export interface DeliverySolver {
  solve(problem: DeliveryProblem): DeliverySolution;
}

export interface SolverOptions {
  /** With false, no prices are searched for only to tighten the bound: it is valid, but loose. */
  bound?: boolean;
  /** A baseline finds each cell's prices even without `bound`. */
  prices?: boolean;
}
