// The groups of RBs in which LTE grants a carrier, and the bands that like groups make.
import type { Band, BandPlan, DeliveryProblem } from './problem.js';

/** The widest carrier, in RBs, with groups of 1, 2 and 3 (3GPP TS 36.213, Table 7.1.6.1-1). */
const WIDEST_CARRIERS = [10, 26, 63];
const WIDEST_GROUP_BLOCKS = 4;
/** A wider carrier has wider groups, not more of them. */
const MOST_GROUPS = 25;
/** Keeps a sum of shares within 1, in whatever order it is added up. */
const NEARLY_ALL = 1 - 1e-12;

/** The carrier is as wide as the widest cell. A narrower cell has its first RBs. */
export function carrierBlocks({ resourceBlocks }: DeliveryProblem): number {
  return resourceBlocks.reduce((most, blocks) => Math.max(most, blocks), 0);
}

export function groupBlocks(carrier: number): number {
  return WIDEST_CARRIERS.findIndex((widest) => carrier <= widest) + 1 || WIDEST_GROUP_BLOCKS;
}

/** A band may start or end after a whole group, after a whole four on any carrier, or at a cell's edge. */
export function isBoundary(problem: DeliveryProblem, block: number): boolean {
  return (
    block % WIDEST_GROUP_BLOCKS === 0 ||
    block % groupBlocks(carrierBlocks(problem)) === 0 ||
    problem.resourceBlocks.includes(block)
  );
}

/** The first RB after each group. One that straddles a cell's edge, or any of `cuts`, is split there. */
export function groupEnds(problem: DeliveryProblem, cuts: readonly number[] = []): number[] {
  const carrier = carrierBlocks(problem);
  const step = groupBlocks(carrier);
  const steps = Math.floor(carrier / step);
  const count = Math.min(steps, MOST_GROUPS);
  const whole = Array.from({ length: count }, (_, group) => step * Math.floor(((group + 1) * steps) / count));
  const rising = (blocks: Iterable<number>): number[] =>
    [...new Set(blocks)].filter((block) => block > 0).sort((a, b) => a - b);
  return rising([...whole, ...rising(problem.resourceBlocks).slice(0, MOST_GROUPS), carrier, ...cuts]);
}

export interface GroupUse extends Band {
  /** Per user, how many of the group's RBs it has on average. */
  userBlocks: Float64Array;
  /** It joins no earlier band. */
  apart?: boolean;
}

/** Groups with the same cells become one band, as far as that moves none across a cell's edge. */
export function toBandPlan(problem: DeliveryProblem, groups: readonly GroupUse[]): BandPlan {
  const step = groupBlocks(carrierBlocks(problem));
  const edges = new Set(problem.resourceBlocks);
  const merged: GroupUse[] = [];
  const known = new Map<string, GroupUse>();
  let end = 0;
  for (const group of groups) {
    if (group.apart || edges.has(end) || end % step !== 0) known.clear();
    end += group.resourceBlocks;
    const key = group.transmits.join('');
    const like = known.get(key);
    // A part of a group stays last, or every band after it would start within a group.
    if (like && (end % step === 0 || like === merged.at(-1))) {
      like.resourceBlocks += group.resourceBlocks;
      group.userBlocks.forEach((blocks, user) => (like.userBlocks[user] += blocks));
    } else known.set(key, (merged[merged.length] = { ...group, userBlocks: group.userBlocks.slice() }));
  }
  const airtime = new Float64Array(problem.userCount * merged.length);
  merged.forEach(({ resourceBlocks, userBlocks }, band) =>
    userBlocks.forEach(
      (blocks, user) => (airtime[user * merged.length + band] = (NEARLY_ALL * blocks) / resourceBlocks),
    ),
  );
  return { bands: merged.map(({ resourceBlocks, transmits }) => ({ resourceBlocks, transmits })), airtime };
}
