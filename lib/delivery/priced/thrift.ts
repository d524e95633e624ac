import type { Association } from '../association.js';
import { bestLinks, type Links } from '../links.js';
import { cellSplit } from './cell-split.js';

/** Room for sums that were added up in another order, per unit of weight. */
const ROUNDING = 1e-11;

/**
 * A user who reaches its cap on several links is as well off on a distant cell, where it would take more RBs
 * and disturb more neighbours. So each moves to the link that takes least of a cell, if that loses nothing.
 */
export function preferThriftyLinks(links: Links, association: Association, linkCost?: Float64Array): void {
  const { linkCell, linkCached, linkMbpsPerRb, resourceBlocks, backhaulMbps } = links.problem;
  const thrift = links.logRate.map((logRate, link) => {
    if (logRate === -Infinity) return logRate;
    const cell = linkCell[link];
    return (
      -1 / (resourceBlocks[cell] * linkMbpsPerRb[link]) - (linkCached[link] ? 0 : 1 / backhaulMbps[cell])
    );
  });
  const split = cellSplit(links);
  const utilityAt = (cell: number): number => split.solve(cell, association.list(cell, split.members));
  const utility = backhaulMbps.map((_, cell) => utilityAt(cell));
  bestLinks(links.problem, thrift).forEach((link, user) => {
    const held = association.link[user];
    const [from, to] = [linkCell[held], linkCell[link]];
    if (held < 0 || thrift[held] === thrift[link] || association.load[to] >= resourceBlocks[to]) return;
    association.move(user, link);
    const [left, joined] = [utilityAt(from), utilityAt(to)];
    const cost = linkCost ? linkCost[link] - linkCost[held] : 0;
    if (left + joined - cost < utility[from] + utility[to] - ROUNDING * links.meanWeight)
      association.move(user, held);
    else [utility[from], utility[to]] = [left, joined];
  });
}
