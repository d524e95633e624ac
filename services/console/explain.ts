// Why a user got what it got, rebuilt from the slot's reports and prices.
import type { SlotRecord } from '../../lib/observer/record.js';
import type { wire } from '../../lib/protocol/messages.js';
import { dbmToMw, rateFunction } from '../../lib/radio/channel.js';
import type { Candidate, Explanation, UserState } from './api.js';
import { hearings, type Hearing } from './hearing.js';
import type { Scenery } from './scenery.js';
import { rounded } from './series.js';
import { pricesByCell, userStates } from './state.js';

/** Offers this close differ only by how far the prices had converged. */
const TIED = 0.995;

const rate = (mbps: number | null): string => `${Number(mbps?.toPrecision(3))} Mbit/s`;

/** The rate that one unit of money buys, N R / (lambda + beta N R c), within what the cell has. */
function offerMbps({ report, heard }: Hearing, mbpsPerRb: number, prices: wire.CellPrices): number {
  const peakMbps = report.resourceBlocks * mbpsPerRb;
  if (peakMbps === 0) return 0;
  const bought = peakMbps / (prices.airPrice + (heard.cached ? 0 : prices.backhaulPrice * peakMbps));
  return Math.min(bought, peakMbps, heard.cached ? Infinity : report.backhaulMbps);
}

function candidatesOf(scenery: Scenery, record: SlotRecord, user: UserState): Candidate[] {
  const links = hearings(record, user.id).get(user.id) ?? [];
  const rateOf = rateFunction(scenery.settings.radio);
  const totalMw = links.reduce((sum, link) => sum + dbmToMw(link.receivedDbm), links[0]?.heard.otherZonesMw);
  const allPrices = pricesByCell(record);
  const candidates = links.map((link) => {
    const { cell } = link.report;
    const prices = allPrices.get(cell);
    const mbpsPerRb = rateOf(dbmToMw(link.receivedDbm), totalMw);
    return {
      cell,
      receivedDbm: rounded(link.receivedDbm),
      mbpsPerRb: rounded(mbpsPerRb),
      hit: link.heard.cached,
      airPrice: prices ? rounded(prices.airPrice) : null,
      backhaulPrice: prices ? rounded(prices.backhaulPrice) : null,
      offerMbps: prices ? rounded(offerMbps(link, mbpsPerRb, prices)) : null,
      chosen: cell === user.cell,
    };
  });
  return candidates.sort((a, b) => (b.offerMbps ?? -1) - (a.offerMbps ?? -1));
}

function againstStrongest(chosen: Candidate, candidates: Candidate[]): string {
  const strongest = candidates.reduce((a, b) => (b.receivedDbm > a.receivedDbm ? b : a));
  if (strongest === chosen)
    return `It has the strongest signal${chosen.hit ? ' and holds the content' : ', but must fetch the content'}.`;
  const drawback =
    strongest.offerMbps === null
      ? 'its report came too late'
      : chosen.hit && !strongest.hit
        ? 'would have to fetch the content over its backhaul'
        : 'is in more demand';
  return `${strongest.cell} has a stronger signal, but ${drawback}.`;
}

function reasonFor(record: SlotRecord, user: UserState, candidates: Candidate[]): string {
  const [best] = candidates;
  if (user.cell === null) {
    if (!best?.offerMbps) return 'Not served: no cell that hears it could carry the content in this slot.';
    return 'Not served: the cells that hear it had no resource block left for it, or their grants were lost.';
  }
  if (record.outcomes.find(({ cell }) => cell === user.cell)?.fallback)
    return `${user.cell} got no grant, so it served the users that hear it best, with no regard to prices.`;
  const chosen = candidates.find((candidate) => candidate.chosen);
  if (!chosen?.offerMbps) return `${user.cell} served it, but this slot's reports or prices were not heard.`;
  if (candidates.length === 1) return `${user.cell} is the only cell that hears it.`;
  const summary = record.summaries.find(({ cells }) => cells.some(({ cell }) => cell === user.cell))!;
  const isBest = chosen.offerMbps >= TIED * best.offerMbps!;
  if (summary.deliveryPolicy !== 'priced') {
    const verdict = isBest
      ? 'agree'
      : `favour ${best.cell}: ${rate(best.offerMbps)} against ${rate(chosen.offerMbps)}`;
    return `The ${summary.deliveryPolicy} policy chose ${user.cell}. The prices ${verdict}.`;
  }
  if (isBest)
    return `${user.cell} made the best offer, ${rate(chosen.offerMbps)}. ${againstStrongest(chosen, candidates)}`;
  return (
    `${user.cell} offered ${rate(chosen.offerMbps)} and ${best.cell} ${rate(best.offerMbps)}. ` +
    'Offers treat users and resource blocks as divisible; in whole ones, the solver did better with this user here.'
  );
}

/** Undefined for a user that nobody heard in the slot. */
export function explain(scenery: Scenery, record: SlotRecord, id: string): Explanation | undefined {
  const [user] = userStates(scenery, record, (other) => other === id);
  if (!user) return undefined;
  const candidates = candidatesOf(scenery, record, user);
  const caveat = scenery.matches === false ? " Rates assume the console's radio settings." : '';
  return { slot: record.slot, user, candidates, reason: reasonFor(record, user, candidates) + caveat };
}
