// What a cached copy is worth to one request, at a slot's prices.
import { Links } from './links.js';
import { surplus } from './prices.js';
import { weightOf, type DeliveryProblem, type DeliverySolution } from './problem.js';

/** In ln Mbit/s. A user whom only a copy lets be served would gain without end. */
export const MOST_HIT_GAIN = 5;

/**
 * Per link: the user's surplus as a hit there, less the best that it could get if that cell lacked the
 * content, or 0 if that is no worse. It is the same whether or not the cell holds the content now.
 */
export function hitGains(
  problem: DeliveryProblem,
  { airPrice, backhaulPrice }: Pick<DeliverySolution, 'airPrice' | 'backhaulPrice'>,
): Float32Array {
  const { linkStart, linkCell, linkCached, resourceBlocks } = problem;
  const [asHit, asMiss] = [1, 0].map((cached) => {
    const links = new Links({ ...problem, linkCached: new Uint8Array(linkCell.length).fill(cached) });
    return links.logRate.map((logRate, link) => {
      const cell = linkCell[link];
      if (logRate === -Infinity) return logRate;
      return surplus(links, link, airPrice[cell] / resourceBlocks[cell], backhaulPrice[cell]);
    });
  });
  const gains = new Float32Array(linkCell.length);
  for (let user = 0; user < problem.userCount; user++) {
    let [bestLink, best, second] = [-1, -Infinity, -Infinity];
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      const now = linkCached[link] ? asHit[link] : asMiss[link];
      if (now > best) [bestLink, best, second] = [link, now, best];
      else second = Math.max(second, now);
    }
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      const gain = asHit[link] - Math.max(asMiss[link], link === bestLink ? second : best);
      if (gain > 0) gains[link] = Math.min(gain, weightOf(problem, user) * MOST_HIT_GAIN);
    }
  }
  return gains;
}
