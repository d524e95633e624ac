// Why a user got what it got, rebuilt from the slot's reports, prices and bands.
import { unreportedIn } from '../../lib/figures/intakes.js';
import { grantedUsers, type SlotRecord } from '../../lib/figures/record.js';
import { bandStates } from '../../lib/figures/slot-state.js';
import { linkModel } from '../../lib/model/radio/link-model.js';
import { takesBackhaul } from '../../lib/model/traffic.js';
import { listed } from '../../lib/runtime/text/phrases.js';
import type { Candidate, Explanation, GrantedLink, UserState } from './api.js';
import { known, rounded, short } from './figures.js';
import { grantedLink, SAME_RATE, shortfallOf, type GrantContext } from './granted-link.js';
import { isOffered, linkMeasurements, type OfferedLink } from './link-measurements.js';
import { offerOf, offerReason, worth } from './offers.js';
import { receptionOf } from './reception.js';
import { userStates } from './state.js';
import type { Topology } from './topology.js';

interface Context extends GrantContext {
  settings: Topology['settings'];
  user: UserState;
  /** Those that may serve it. `reception` also has the cells that only overhear it. */
  links: OfferedLink[];
  /** The one that decided. Empty if no summary of the user's zone was heard. */
  policy: string;
}

/** The scheduler's rate for the link over the radio's. Its curve may be another, or have been corrected. */
function beliefFactor(link: GrantedLink | null): number {
  const factor = link?.carriedMbps ? link.believedMbps / link.carriedMbps : 1;
  return Math.abs(factor - 1) > SAME_RATE ? factor : 1;
}

function candidatesOf({ record, user, links, reception, bands }: Context, belief: number): Candidate[] {
  const allPrices = record.summaries.flatMap(({ cells }) => cells);
  const candidates = links.map((link) => {
    const { cell } = link.report;
    const prices = allPrices.findLast((one) => one.cell === cell);
    const { sinrDb, mbpsPerRb } = reception.quality(cell);
    const onBands = bands
      .filter(
        (band) =>
          !band.muted.includes(cell) && band.firstBlock + band.resourceBlocks <= link.report.resourceBlocks,
      )
      .map(({ muted }) => reception.quality(cell, muted).mbpsPerRb);
    return {
      cell,
      receivedDbm: rounded(link.receivedDbm),
      sinrDb: rounded(sinrDb),
      mbpsPerRb: rounded(mbpsPerRb),
      usable: reception.usable(cell),
      bestBandMbpsPerRb: bands.length > 0 ? rounded(Math.max(0, ...onBands)) : null,
      hit: link.heard.cached,
      ...(!link.heard.cached && link.heard.need?.shared && { shared: true as const }),
      airPrice: known(prices?.airPrice),
      backhaulPrice: known(prices?.backhaulPrice),
      // Each band has its own price of air, and only their sum is published.
      ...offerOf(link, belief * mbpsPerRb, bands.length > 0 ? undefined : prices),
      chosen: cell === (user.cell ?? user.grantedCell),
    };
  });
  return candidates.sort((a, b) => worth(b) - worth(a));
}

const carries = ({ bestBandMbpsPerRb, mbpsPerRb }: Candidate): boolean =>
  (bestBandMbpsPerRb ?? mbpsPerRb) > 0;

function ungrantedReason({ record, user, links, bands, policy }: Context, candidates: Candidate[]): string {
  const sent = record.grants.find(({ users }) => users.some((one) => one.user === user.id));
  if (sent) {
    const outcome = record.outcomes.find(({ cell }) => cell === sent.cell);
    const fate = !outcome
      ? 'whose outcome was not heard'
      : outcome.fallback
        ? 'which did not get its grant'
        : 'which could not carry out the grant';
    return `it was sent to ${sent.cell}, ${fate}.`;
  }
  if (candidates.length === 0) return 'no cell reported that it hears this user.';
  if (!candidates.some(carries)) {
    const sinrDb = short(Math.max(...candidates.map((one) => one.sinrDb)));
    const muting = bands.length > 0 ? ', and no band of this slot makes a link usable' : '';
    return `its best SINR with every cell on is ${sinrDb} dB, too low to carry anything${muting}.`;
  }
  const canFetch = (cell: string): boolean =>
    links.some(({ report }) => report.cell === cell && report.backhaulMbps > 0);
  if (!policy || !candidates.some((one) => carries(one) && (one.hit || one.shared || canFetch(one.cell))))
    return 'no cell that hears it could carry the content in this slot.';
  if (bands.length > 0) return `the ${policy} policy gave it no airtime.`;
  if (policy !== 'priced')
    return `a link could have carried it, but the ${policy} policy granted it nothing.`;
  return 'the cells that hear it had no resource block left for it, or their grants were lost.';
}

/** What is known to speak against the strongest cell. The search itself leaves no record. */
function drawbackOf(strongest: Candidate, chosen: Candidate): string | undefined {
  if (strongest.airPrice === null) return 'its report came too late';
  if (!carries(strongest)) return 'carries nothing for it on these bands';
  if (chosen.hit && !strongest.hit) return 'would have to fetch the content';
  if (strongest.bestBandMbpsPerRb! <= chosen.bestBandMbpsPerRb!) return 'is no faster on these bands';
  if (!strongest.hit && strongest.backhaulPrice! > chosen.backhaulPrice!)
    return 'its backhaul is in more demand';
  return strongest.airPrice > chosen.airPrice! ? 'its airtime is in more demand' : undefined;
}

function associationNote(chosen: Candidate, strongest: Candidate, [heardBest]: string[]): string {
  if (chosen === strongest && chosen.cell !== heardBest)
    return `. ${heardBest} has a stronger signal, but may not serve it`;
  if (chosen === strongest) return `, its strongest cell${chosen.hit ? ', which holds the content' : ''}`;
  const drawback = drawbackOf(strongest, chosen);
  return `. ${strongest.cell} has a stronger signal${drawback ? `, but ${drawback}` : ''}`;
}

function mutingNote({ cells }: Context['reception'], link: GrantedLink): string {
  const mutedOn = (cell: string): number => link.bands.filter(({ muted }) => muted.includes(cell)).length;
  const always = cells.filter((cell) => mutedOn(cell) === link.bands.length);
  const carried = `${short(link.carriedMbps)} Mbit/s`;
  if (!cells.some(mutedOn)) return `No neighbour is muted for it, and its airtime carries ${carried}.`;
  const muting =
    always.length > 0 ? `${listed(always, 3)} muted on all its bands` : 'neighbours muted in turn';
  const allOn = link.allOnMbps > 0 ? `${short(link.allOnMbps)} Mbit/s` : 'nothing';
  return `With ${muting}, its airtime carries ${carried}; with every cell on it would carry ${allOn}.`;
}

function bandReason({ policy, reception }: Context, link: GrantedLink, candidates: Candidate[]): string {
  const chosen = candidates.find(({ cell }) => cell === link.cell)!;
  return `The ${policy} policy chose ${link.cell}${associationNote(chosen, candidates[0], reception.cells)}. ${mutingNote(reception, link)}`;
}

/** Time that the backhaul leaves idle is handed out too, so airtime may carry more than is granted. */
function backhaulNote(
  { record, user }: Context,
  link: GrantedLink | null,
  candidates: Candidate[],
): string | false {
  if (!link?.bands.length || user.grantedMbps >= link.believedMbps * (1 - SAME_RATE)) return false;
  const prices = record.summaries.flatMap(({ cells }) => cells).find(({ cell }) => cell === link.cell);
  const fetched = candidates.some((one) => one.cell === link.cell && takesBackhaul(one));
  const granted = `${short(user.grantedMbps)} Mbit/s`;
  return fetched && prices?.backhaulPrice
    ? `Its share of the backhaul holds the grant to ${granted}.`
    : `It was granted only ${granted} of that.`;
}

/** A testbed's other cells only overhear such a user, or leave it out of their reports. */
function isHeldByCell({ record, user, links, reception }: Context): boolean {
  const traffic = record.outcomes.find(({ cell }) => cell === user.cell)?.traffic;
  if (!traffic || links.length !== 1) return false;
  const { otherZonesMw, need } = links[0].heard;
  const keptFromOthers = otherZonesMw > 0 || (reception.cells.length > 1 && need?.servingCell === user.cell);
  return keptFromOthers || traffic.inProgress.some((one) => one.user === user.id);
}

function servedReason(context: Context, link: GrantedLink | null, candidates: Candidate[]): string {
  const { record, user, policy, settings } = context;
  if (record.outcomes.find(({ cell }) => cell === user.cell)?.fallback)
    return `${user.cell} got no grant, so it served the users that hear it best, with no regard to prices.`;
  if (isHeldByCell(context)) {
    const held = `${user.cell} is already serving it, and a download cannot change cells, so no other cell makes an offer.`;
    return link?.bands.length ? `${held} ${mutingNote(context.reception, link)}` : held;
  }
  if (link?.bands.length) return bandReason(context, link, candidates);
  const chosen = candidates.find((candidate) => candidate.chosen);
  if (!chosen || chosen.offerMbps === null)
    return `${user.cell} served it, but this slot's reports or prices were not heard.`;
  if (!chosen.offerMbps)
    return `The ${policy} policy chose ${user.cell}, though its reported link carries nothing.`;
  if (candidates.length === 1)
    return `${user.cell} is the only cell that ${context.reception.cells.length > 1 ? 'may serve' : 'hears'} it.`;
  if (candidates.filter(carries).length === 1)
    return `${user.cell} is the only cell whose link carries anything with every cell on.`;
  return offerReason(chosen, candidates, policy, settings.delivery.handoverCost);
}

function contextOf({ settings }: Topology, record: SlotRecord, user: UserState): Context {
  const measured = linkMeasurements(record, user.id).get(user.id) ?? [];
  const links = measured.filter(isOffered);
  const reception = receptionOf(linkModel(settings.radio), measured);
  const summary = [user.grantedCell, ...reception.cells]
    .map((id) => record.summaries.find(({ cells }) => cells.some(({ cell }) => cell === id)))
    .find(Boolean);
  const policy = summary?.controllerFault ? settings.delivery.policy : (summary?.deliveryPolicy ?? '');
  return { settings, record, user, links, reception, policy, bands: summary ? bandStates(summary) : [] };
}

const UNREPORTED =
  'Its download is open, but waits for the upstream, the client or a usable link, so its cell asked for no grant.';

/** Undefined for a user with no request in the slot. */
export function explain(topology: Topology, record: SlotRecord, id: string): Explanation | undefined {
  const [user] = userStates(topology, record, (other) => other === id);
  if (!user) return undefined;
  const context = contextOf(topology, record, user);
  const granted = grantedUsers(record).get(id);
  const link =
    granted && context.links.some(({ report }) => report.cell === granted.cell)
      ? grantedLink(context, granted)
      : null;
  const shortfall = granted ? shortfallOf(context, granted, link) : null;
  const belief = beliefFactor(link);
  const candidates = candidatesOf(context, belief);
  const unreported = unreportedIn(record.outcomes).some((request) => request.user === id) ? UNREPORTED : null;
  const reason = [
    user.cell === null
      ? `Not served: ${shortfall ?? unreported ?? ungrantedReason(context, candidates)}`
      : (unreported ?? servedReason(context, link, candidates)),
    user.cell === link?.cell && backhaulNote(context, link, candidates),
    belief !== 1 && `The scheduler rates this link at ${short(100 * belief)}% of the radio's curve.`,
    topology.sitePlan.matches === false && "Rates assume the console's radio settings.",
  ];
  return { slot: record.slot, user, candidates, reason: reason.filter(Boolean).join(' '), link, shortfall };
}
