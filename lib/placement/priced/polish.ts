import type { DemandGraph } from '../demand-graph.js';
import type { Placement } from '../../model/placement-problem.js';
import { ContentRanking } from '../content-ranking.js';
import { Options } from './options.js';
import { Overlaps } from './overlaps.js';

const MAX_SWEEPS = 3;
/** Cached contents and preferences to weigh: what any problem may spend, and the most for a single sweep. */
const WORK = 1.5e7;
const MAX_SWEEP_WORK = 4e9;
/** A copy that adds nothing keeps this much of its worth, so that spare room holds useful spares. */
const SPARE_WORTH = 1e-6;

/** Lets each cell in turn hold what gains most given the other caches. Changes `placement`. */
export function polish(graph: DemandGraph, hitGain: Float64Array, placement: Placement): void {
  const { problem, linkPoint, pointUser, pointWeight } = graph;
  const ranking = new ContentRanking(problem);
  const overlaps = new Overlaps(problem.contentCount);
  const options = new Options(graph).rank(hitGain);

  /** Visits the other options of the link's point, best first. */
  const eachRival = (link: number, visit: (cell: number, gain: number) => void): void => {
    const point = linkPoint[link];
    for (let option = options.start[point]; option < options.start[point + 1]; option++)
      if (options.link[option] !== link) visit(options.cell[option], options.gain[option]);
  };

  /** Ranks what a user gains by hits on these links, less what other caches would give it instead. */
  const addUser = (user: number, links: Int32Array): void => {
    let gain = 0;
    for (const link of links) {
      const weight = pointWeight[linkPoint[link]];
      gain += weight * hitGain[link];
      eachRival(link, (cell, rivalGain) =>
        overlaps.add(link, cell, weight * Math.min(hitGain[link], rivalGain) * (1 - SPARE_WORTH)),
      );
    }
    const { contents, probabilities } = problem.users[user];
    const { kindOf, sums } = overlaps;
    for (let i = 0; i < contents.length; i++)
      ranking.add(contents[i], (gain - sums[kindOf[contents[i]]]) * probabilities[i]);
    sums.fill(0);
  };

  const respond = (cell: number): Int32Array => {
    const links = graph.cellLinks.of(cell).filter((link) => hitGain[link] > 0);
    const rivalCells = new Set<number>();
    for (const link of links) eachRival(link, (rival) => rivalCells.add(rival));
    overlaps.sort(rivalCells, placement);
    ranking.clear();
    for (let first = 0, end = 0; first < links.length; first = end) {
      const user = pointUser[linkPoint[links[first]]];
      while (end < links.length && pointUser[linkPoint[links[end]]] === user) end++;
      addUser(user, links.subarray(first, end));
    }
    return ranking.best(problem.cells[cell]);
  };

  const work = sweepWork(graph, options, placement);
  const sweeps = work > MAX_SWEEP_WORK ? 0 : Math.min(MAX_SWEEPS, Math.ceil(WORK / work));
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let cell = 0; cell < placement.length; cell++) placement[cell] = respond(cell);
  }
}

function sweepWork(graph: DemandGraph, { start, cell }: Options, placement: Placement): number {
  const { problem, pointCount, pointUser } = graph;
  let work = 0;
  for (let point = 0; point < pointCount; point++) {
    let held = 0;
    for (let option = start[point]; option < start[point + 1]; option++)
      held += placement[cell[option]].length;
    work += (start[point + 1] - start[point]) * (held + 3 * problem.users[pointUser[point]].contents.length);
  }
  return work;
}
