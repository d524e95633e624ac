import { newtonMinimiser, type NewtonSettings } from '../numeric/newton.js';
import { LEAST_MBPS, type Links } from './links.js';
import { airAt, backhaulAt, startingPrices, type Prices } from './prices.js';
import { weightOf } from './problem.js';
import { SmoothDual } from './smooth-dual.js';

const FIRST_TEMPERATURE = 0.3;
const COOLING = 0.25;
const MOST_STAGES = 8;
/** A stage ends when a step promises less than this, per unit of weight and of temperature. */
const STAGE_TOLERANCE = 0.02;
/** Cooling ends when smoothing adds less than this to the bound, per unit of weight. */
const BLUR_TOLERANCE = 0.0004;
/** Cooling never ends above this: a user about to tie adds no blur yet. */
const LAST_TEMPERATURE = 0.005;
const NEWTON: NewtonSettings = {
  mostSteps: 30,
  mostCgSteps: 25,
  cgTolerance: 0.003,
  crossScale: 1,
  mostShrink: Infinity,
  sufficientFall: 0.01,
  mostBacktracks: 12,
  backtrack: (length) => length * 0.35,
};

export interface Market {
  prices: Prices;
  /** Per link, the share of its user that it gets when demand meets supply at these prices. */
  chance: Float64Array;
}

/**
 * Prices close to the dual's minimum for the served users. The dual has corners, so Newton steps minimise a
 * smoothed form, whose temperature falls at each stage. `earlier` prices are a warm start.
 * `linkCost` is in ln Mbit/s.
 */
export function findPrices(
  links: Links,
  served: Int32Array,
  earlier?: Prices,
  linkCost?: Float64Array,
): Market {
  const prices = startingPrices(links, served);
  const dual = new SmoothDual(links, served, linkCost);
  const minimise = newtonMinimiser(dual, prices, NEWTON);
  let [users, weight] = [0, 0];
  for (let user = 0; user < served.length; user++) {
    if (served[user] < 0) continue;
    users++;
    weight += weightOf(links.problem, user);
  }

  // Steps are cheap with few users, so their prices are worked out more exactly.
  const tolerance = STAGE_TOLERANCE * weight * Math.min(1, (users / 50) ** 2);
  let temperature = FIRST_TEMPERATURE;
  if (earlier && resume(prices, earlier)) temperature *= COOLING;
  for (let stage = 0; stage < MOST_STAGES; stage++, temperature *= COOLING) {
    dual.temperature = temperature;
    minimise(tolerance * temperature);
    if (temperature <= LAST_TEMPERATURE && dual.blur <= BLUR_TOLERANCE * weight) break;
  }
  dropAbsent(links, prices);
  return { prices, chance: dual.chance };
}

/** A resource that does not exist has no price, whatever rounding has left there. */
function dropAbsent({ problem }: Links, prices: Prices): void {
  for (let cell = 0; cell < problem.cellCount; cell++) {
    const away = problem.resourceBlocks[cell] === 0;
    if (away) prices[airAt(cell)] = 0;
    if (away || problem.backhaulMbps[cell] < LEAST_MBPS) prices[backhaulAt(cell)] = 0;
  }
}

/** Takes over the earlier prices of cells that had any. False if too few did to call the start warm. */
function resume(prices: Prices, earlier: Prices): boolean {
  let guessed = 0;
  let resumed = 0;
  for (let at = 0; at < prices.length; at += 2) {
    const load = prices[at] + prices[at + 1];
    if (load === 0) continue;
    if (at < earlier.length && earlier[at] + earlier[at + 1] > 0) {
      prices[at] = earlier[at];
      prices[at + 1] = earlier[at + 1];
      resumed += load;
    } else guessed += load;
  }
  return resumed > 10 * guessed;
}
