// How one cell's users share its backhaul, and the time that the backhaul leaves idle.
import { sum } from '../../numeric/sum.js';
import { backhaulBudgetMbps, waterLevel } from '../shaping.js';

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
  weight?: number;
  /** The most that it can take. */
  capMbps?: number;
}

/** Each gets what it can carry. Past what was stated, misses share the backhaul and leave none of it idle. */
export function shareBackhaul(claims: Claim[], carriedMbps: number[], backhaulMbps: number): number[] {
  const mostMbps = claims.map(({ capMbps = Infinity }, i) => Math.min(capMbps, carriedMbps[i]));
  const leastMbps = claims.map(({ statedMbps }, i) => Math.min(statedMbps, mostMbps[i]));
  const moreMbps = claims.map(({ shaped }, i) => (shaped ? 0 : mostMbps[i] - leastMbps[i]));
  const misses = [...claims.keys()].filter((i) => !claims[i].cached);
  const weighted = claims.some(({ weight = 1 }) => weight !== 1);
  const budgetMbps = backhaulBudgetMbps(backhaulMbps, misses.length, weighted);
  const leftMbps = Math.max(0, budgetMbps - sum(misses, (i) => leastMbps[i]));
  const level = waterLevel(
    Float64Array.from(misses, (i) => moreMbps[i]),
    misses.length,
    leftMbps,
    weighted ? Float64Array.from(misses, (i) => claims[i].weight ?? 1) : undefined,
  );
  return claims.map(
    ({ cached, weight = 1 }, i) => leastMbps[i] + Math.min(moreMbps[i], cached ? Infinity : weight * level),
  );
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
