import { admit } from '../admission.js';
import type { Association } from '../association.js';
import { cellSplit } from './cell-split.js';
import { withBound } from '../certificate.js';
import { isTiny, searchExactly } from './exact-search.js';
import { bestLinks, handoverCosts, Links } from '../links.js';
import { surpluses, type Prices } from '../prices.js';
import { findPrices } from '../pricing.js';
import { weightOf, type DeliveryProblem, type DeliverySolution, type DeliverySolver } from '../problem.js';
import { roundChoices } from './rounding.js';
import { shapeRates } from '../shaping.js';
import { preferThriftyLinks } from './thrift.js';

/** Prices the cells, rounds the users' choices at those prices, then repairs the rounding by search. */
export class PricedSolver implements DeliverySolver {
  private prices: Prices | undefined;

  solve(problem: DeliveryProblem): DeliverySolution {
    const links = new Links(problem);
    const seated = admit(links, bestLinks(problem, links.logRate), links.logRate);
    const market = findPrices(links, seated.link, this.prices);
    const prices = (this.prices = market.prices);
    const linkSurplus = surpluses(links, seated.link, prices);

    const logCost = handoverCosts(links);
    const linkCost = logCost?.map((cost, link) => cost * weightOf(problem, links.user[link]));
    let association = seated;
    if (isTiny(links)) searchExactly(links, association, linkCost);
    else if (!linkCost) association = roundChoices(links, market, linkSurplus);
    else {
      // Handover costs steer the choice through prices of their own; the bound is on utility alone.
      const steering = findPrices(links, seated.link, prices, logCost);
      const netSurplus = surpluses(links, seated.link, steering.prices).map(
        (value, link) => value - linkCost[link],
      );
      association = roundChoices(links, steering, netSurplus, linkCost);
    }
    if (problem.capMbps) preferThriftyLinks(links, association, linkCost);
    const allocation = shapeRates(problem, association, splitBlocks(links, association), 'fair');
    return withBound(links, allocation, prices, linkSurplus);
  }
}

function splitBlocks(links: Links, association: Association): Int32Array {
  const split = cellSplit(links);
  const blocks = new Int32Array(links.problem.userCount);
  for (let cell = 0; cell < links.problem.cellCount; cell++) {
    split.solve(cell, association.list(cell, split.members));
    split.grant(blocks);
  }
  return blocks;
}
