import type { Links } from '../links.js';
import { isPlain } from '../problem.js';
import { EvenSplit } from './even-split.js';
import type { Split } from './split.js';
import { WeightedSplit } from './weighted-split.js';

/** Users who are alike need not be told apart, which is several times as fast. */
export function cellSplit(links: Links): Split {
  return isPlain(links.problem) ? new EvenSplit(links) : new WeightedSplit(links);
}
