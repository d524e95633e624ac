// How one cell's users share its backhaul, and the time that the backhaul leaves idle.
import { sum } from '../../numeric/sum.js';
import { waterLevel } from '../shaping.js';

/** The time that is left over is too little to hand out below this share. */
const IDLE_SHARE = 1e-4;
const MOST_STEPS = 30;

/** What a user asks of its cell. */
export interface Claim {
  cached: boolean;
  /** The rate that a controller named, or 0. */
  statedMbps: number;
  /** It takes no more than `statedMbps`. */
  shaped: boolean;
}

/** Each gets what it can carry. Past what was stated, misses share the backhaul and leave none of it idle. */
export function shareBackhaul(claims: Claim[], capMbps: number[], backhaulMbps: number): number[] {
  const leastMbps = claims.map(({ statedMbps }, i) => Math.min(statedMbps, capMbps[i]));
  const moreMbps = claims.map(({ shaped }, i) => (shaped ? 0 : capMbps[i] - leastMbps[i]));
  const misses = [...claims.keys()].filter((i) => !claims[i].cached);
  // The margin keeps the rounded sum within the backhaul, in whatever order it is added up.
  const budgetMbps = backhaulMbps * (1 - 4 * (misses.length - 1) * Number.EPSILON);
  const leftMbps = Math.max(0, budgetMbps - sum(misses, (i) => leastMbps[i]));
  const level = waterLevel(
    Float64Array.from(misses, (i) => moreMbps[i]),
    misses.length,
    leftMbps,
  );
  return claims.map(({ cached }, i) => leastMbps[i] + Math.min(moreMbps[i], cached ? Infinity : level));
}

/**
 * As `shareBackhaul`, where each user carries `capMbps` in its `share` of the cell's time. Time that one
 * leaves goes to the others, in proportion: `stretch` is what their shares are multiplied by.
 */
export function shareTime(
  claims: Claim[],
  capMbps: number[],
  share: number[],
  backhaulMbps: number,
): { mbps: number[]; stretch: number } {
  // A step gives the idle time to those that are short of it now. They only get fewer, so it never overshoots.
  for (let step = 0, stretch = 1; ; step++) {
    const stretchedMbps = capMbps.map((mbps) => mbps * stretch);
    const mbps = shareBackhaul(claims, stretchedMbps, backhaulMbps);
    const idle = 1 - sum(share, (own, i) => capMbps[i] > 0 && (own * mbps[i]) / capMbps[i]);
    const short = sum(share, (own, i) => mbps[i] > 0 && mbps[i] === stretchedMbps[i] && own);
    if (idle < IDLE_SHARE || short === 0 || step === MOST_STEPS) return { mbps, stretch };
    stretch += idle / short;
  }
}
