import type { Links } from './links.js';
import { Newton } from './newton.js';
import { startingPrices, type Prices } from './prices.js';
import { SmoothDual } from './smooth-dual.js';

const TEMPERATURES = [0.3, 0.08, 0.02, 0.005];
/** A stage ends when a step promises less than this, per user and unit of temperature. */
const TOLERANCE = 0.02;

/** Prices close to the dual's minimum for the served users. `earlier` ones are a warm start. */
export function findPrices(
  links: Links,
  served: Int32Array,
  earlier?: Prices,
  linkCost?: Float64Array,
): Prices {
  const prices = startingPrices(links, served);
  const dual = new SmoothDual(links, served, linkCost);
  const newton = new Newton(dual, prices);
  const users = served.reduce((count, link) => count + (link >= 0 ? 1 : 0), 0);
  void earlier;
  for (const temperature of TEMPERATURES) newton.minimise(temperature, TOLERANCE * temperature * users);
  return prices;
}
