import { admit } from './admission.js';
import type { MeasuredProblem } from './bands.js';
import { onUsedBlocks, withFaintLinks } from './block-use/index.js';
import { bestLinks, Links } from './links.js';
import type { Allocation } from './problem.js';
import { shareEqually } from './shaping.js';

/** BA 1: the best rate per RB, then equal shares. */
export function allocateMaxSinr(links: Links): Allocation {
  return shareEqually(links.problem, admit(links, bestLinks(links.problem, links.logRate), links.logRate));
}

/** What it comes to where idle cells are silent. */
export function maxSinrOnUsedBlocks(problem: MeasuredProblem): Allocation {
  return onUsedBlocks(problem, allocateMaxSinr(new Links(withFaintLinks(problem))), { time: 'equal' });
}
