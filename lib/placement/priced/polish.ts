import type { DemandGraph } from '../demand-graph.js';
import type { Placement } from '../../model/placement-problem.js';
import { ContentRanking } from '../content-ranking.js';
import { Holders } from './holders.js';

const MAX_SWEEPS = 3;
/** Cached contents and preferences to weigh: what any problem may spend, and the most for a single sweep. */
const WORK = 1.5e7;
const MAX_SWEEP_WORK = 4e9;
/** A copy that adds nothing keeps this much of its worth, so that spare room holds useful spares. */
const SPARE_WORTH = 1e-6;

/** Lets each cell in turn hold what gains most given the other caches. Changes `placement`. */
export function polish(graph: DemandGraph, hitGain: Float64Array, placement: Placement): void {
  const { problem, linkPoint, linkStart, linkCell, pointUser, pointWeight } = graph;
  const ranking = new ContentRanking(problem);
  const holders = new Holders(problem.contentCount);

  /** The other links of its point on which a hit gains something, best first. */
  const rivalsOf = (link: number): number[] => {
    const point = linkPoint[link];
    const rivals: number[] = [];
    for (let other = linkStart[point]; other < linkStart[point + 1]; other++) {
      if (other === link || !(hitGain[other] > 0)) continue;
      let at = rivals.length;
      for (; at > 0 && hitGain[rivals[at - 1]] < hitGain[other]; at--) rivals[at] = rivals[at - 1];
      rivals[at] = other;
    }
    return rivals;
  };

  const respond = (cell: number): Int32Array => {
    const links = graph.cellLinks.of(cell).filter((link) => hitGain[link] > 0);
    const rivals = Array.from(links, rivalsOf);
    const rivalCells = new Set<number>();
    for (const some of rivals) for (const rival of some) rivalCells.add(linkCell[rival]);
    holders.sort(rivalCells, placement);
    // Per kind of content, what one user could get from other caches instead.
    const overlaps = new Float64Array(holders.kindCount);
    const countedFor = new Int32Array(holders.kindCount).fill(-1);
    ranking.clear();
    for (let at = 0; at < links.length; overlaps.fill(0)) {
      const user = pointUser[linkPoint[links[at]]];
      let gain = 0;
      for (; at < links.length && pointUser[linkPoint[links[at]]] === user; at++) {
        const link = links[at];
        const weight = pointWeight[linkPoint[link]];
        gain += weight * hitGain[link];
        for (const rival of rivals[at]) {
          const overlap = weight * Math.min(hitGain[link], hitGain[rival]) * (1 - SPARE_WORTH);
          const kinds = holders.kindsIn(linkCell[rival]);
          for (let i = 0; i < kinds.length; i++) {
            if (countedFor[kinds[i]] === link) continue;
            countedFor[kinds[i]] = link;
            overlaps[kinds[i]] += overlap;
          }
        }
      }
      const { contents, probabilities } = problem.users[user];
      const { kindOf } = holders;
      for (let i = 0; i < contents.length; i++)
        ranking.add(contents[i], (gain - overlaps[kindOf[contents[i]]]) * probabilities[i]);
    }
    return ranking.best(problem.cells[cell]);
  };

  const work = sweepWork(graph, hitGain, placement);
  const sweeps = work > MAX_SWEEP_WORK ? 0 : Math.min(MAX_SWEEPS, Math.ceil(WORK / work));
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let cell = 0; cell < placement.length; cell++) placement[cell] = respond(cell);
  }
}

function sweepWork(graph: DemandGraph, hitGain: Float64Array, placement: Placement): number {
  const { problem, pointCount, pointUser, linkStart, linkCell } = graph;
  let work = 0;
  for (let point = 0; point < pointCount; point++) {
    let options = 0;
    let held = 0;
    for (let link = linkStart[point]; link < linkStart[point + 1]; link++) {
      if (hitGain[link] === 0) continue;
      options++;
      held += placement[linkCell[link]].length;
    }
    work += options * (held + 3 * problem.users[pointUser[point]].contents.length);
  }
  return work;
}
