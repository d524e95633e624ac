import type { Audience } from './audience.js';
import { MeanPrices } from './prices.js';
import type { Placement } from './problem.js';
import { Tally } from './tally.js';

/** Each cell holds the contents whose hits are worth most at the delivery prices. */
export function pricedPlacement(audience: Audience): Placement {
  const { problem } = audience;
  const { hitGain } = new MeanPrices(audience);
  const tally = new Tally(problem);
  return problem.cells.map((cell, index) => tally.clear().addLinks(audience, index, hitGain).best(cell));
}
