// What the cells' prices offer a user, where there are no bands, and whether they explain its cell.
import type { wire } from '../../lib/protocol/messages.js';
import type { Candidate } from './api.js';
import { rounded, short } from './figures.js';
import type { OfferedLink } from './link-measurements.js';

/** Between offers within 2% of each other, rounding to whole resource blocks decides. */
const TIED = 0.02;

const rate = (mbps: number | null): string => `${short(mbps ?? 0)} Mbit/s`;

/** A miss at a cell that has no backhaul. */
export const cannotFetch = ({ hit, shared, backhaulMbps }: Candidate): boolean =>
  !hit && !shared && backhaulMbps === 0;

export const NO_BACKHAUL = 'has no backhaul to fetch the content';

/**
 * The rate that a budget of the user's weight w buys, w N R / (lambda + beta N R c), or all that the cell has or
 * the user can take if that costs less.
 */
export function offerOf(
  { report, heard }: OfferedLink,
  mbpsPerRb: number,
  prices: wire.CellPrices | undefined,
  { weight, capMbps }: { weight: number; capMbps: number },
): Pick<Candidate, 'offerMbps' | 'surplus'> {
  if (!prices) return { offerMbps: null, surplus: null };
  const peakMbps = report.resourceBlocks * mbpsPerRb;
  const free = heard.cached || heard.need?.shared;
  const mostMbps = free ? peakMbps : Math.min(peakMbps, report.backhaulMbps);
  if (mostMbps === 0) return { offerMbps: 0, surplus: null };
  const pricePerMbps = (prices.airPrice / peakMbps + (free ? 0 : prices.backhaulPrice)) / weight;
  const mbps = Math.min(1 / pricePerMbps, mostMbps, capMbps);
  return { offerMbps: rounded(mbps), surplus: rounded(Math.log(mbps) - pricePerMbps * mbps) };
}

export const worth = ({ surplus }: Candidate): number => surplus ?? -Number.MAX_VALUE;

function againstStrongest(chosen: Candidate, candidates: Candidate[]): string {
  const strongest = candidates.reduce((a, b) => (b.receivedDbm > a.receivedDbm ? b : a));
  if (strongest === chosen)
    return `It has the strongest signal${chosen.hit ? ' and holds the content' : ', but must fetch the content'}.`;
  const drawback =
    strongest.offerMbps === null
      ? 'its report came too late'
      : cannotFetch(strongest)
        ? NO_BACKHAUL
        : chosen.hit && !strongest.hit
          ? 'would have to fetch the content over its backhaul'
          : 'is in more demand';
  return `${strongest.cell} has a stronger signal, but ${drawback}.`;
}

/** `candidates` are at least two, best offer first. */
export function offerReason(
  chosen: Candidate,
  candidates: Candidate[],
  policy: string,
  couldStay: boolean,
): string {
  const [best] = candidates;
  const isBest = worth(chosen) >= worth(best) - TIED;
  const rival = candidates.find((candidate) => candidate !== chosen)!;
  const offers = `${chosen.cell} offered ${rate(chosen.offerMbps)} and ${rival.cell} ${rate(rival.offerMbps)}.`;
  if (policy !== 'priced') {
    const verdict = isBest ? 'agree' : `favour ${best.cell}`;
    return `The ${policy} policy chose ${chosen.cell}, and the prices ${verdict}. ${rival.offerMbps ? offers : ''}`.trim();
  }
  if (!isBest) {
    const staying = couldStay ? ', or the cost of a handover kept it where it was' : '';
    return `${offers} Offers assume that users and resource blocks can be split; fitting whole ones into the cells moved this user${staying}.`;
  }
  const larger = candidates.find(({ offerMbps }) => offerMbps! > chosen.offerMbps! * (1 + 2 * TIED));
  if (larger)
    return `${chosen.cell} is in little demand, and offered all it has, ${rate(chosen.offerMbps)}, at a low price. ${larger.cell} offered ${rate(larger.offerMbps)}, but other users would lose more than this one gained.`;
  if (worth(rival) >= worth(chosen) - TIED)
    return `${offers} At their prices that is a tie, and the solver shares tied users out to balance the load.`;
  return `${chosen.cell} made the best offer, ${rate(chosen.offerMbps)}. ${againstStrongest(chosen, candidates)}`;
}
