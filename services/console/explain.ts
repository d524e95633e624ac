// Why a user got what it got, rebuilt from the slot's reports, prices and bands.
import { unreportedIn } from '../../lib/figures/intakes.js';
import type { Population } from '../../lib/figures/population.js';
import { grantedUsers, type Served, type SlotRecord } from '../../lib/figures/record.js';
import { bandStates } from '../../lib/figures/slot-state.js';
import { linkModel } from '../../lib/model/radio/link-model.js';
import { capMbpsOf } from '../../lib/model/traffic.js';
import { listed } from '../../lib/runtime/text/phrases.js';
import type { Candidate, Explanation, GrantedLink, UserLimit, UserState } from './api.js';
import { known, rounded, short } from './figures.js';
import {
  grantedLink,
  NO_DOWNLOAD,
  SAME_RATE,
  shortfallOf,
  type GrantContext,
  type Shortfall,
} from './granted-link.js';
import { isOffered, linkMeasurements } from './link-measurements.js';
import { cannotFetch, NO_BACKHAUL, offerOf, offerReason, worth } from './offers.js';
import { receptionOf } from './reception.js';
import { userStates } from './state.js';
import type { Topology } from './topology.js';
import { grantLimit, needOf, weightNotes, type Limit, type LimitContext } from './user-limit.js';

interface Context extends GrantContext, LimitContext {
  settings: Topology['settings'];
  user: UserState;
  granted?: Served;
}

/** The scheduler's rate for the link over the radio's. Its curve may be another, or have been corrected. */
function beliefFactor(link: GrantedLink | null): number {
  const factor = link?.carriedMbps ? link.believedMbps / link.carriedMbps : 1;
  return Math.abs(factor - 1) > SAME_RATE ? factor : 1;
}

function candidatesOf(context: Context, belief: number): Candidate[] {
  const { record, user, links, reception, bands, granted, need, slotMs } = context;
  const budget = { weight: granted?.delivery.weight || need?.weight || 1, capMbps: capMbpsOf(need, slotMs) };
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
      backhaulMbps: rounded(link.report.backhaulMbps),
      airPrice: known(prices?.airPrice),
      backhaulPrice: known(prices?.backhaulPrice),
      // Each band has its own price of air, and only their sum is published.
      ...offerOf(link, belief * mbpsPerRb, bands.length > 0 ? undefined : prices, budget),
      chosen: cell === (user.cell ?? user.grantedCell),
    };
  });
  return candidates.sort((a, b) => worth(b) - worth(a));
}

const carries = ({ bestBandMbpsPerRb, mbpsPerRb }: Candidate): boolean =>
  (bestBandMbpsPerRb ?? mbpsPerRb) > 0;

function lostGrant({ record, user }: Context): Limit | undefined {
  const sent = record.grants.find(({ users }) => users.some((one) => one.user === user.id));
  if (!sent) return undefined;
  const outcome = record.outcomes.find(({ cell }) => cell === sent.cell);
  const fate = !outcome
    ? 'whose outcome was not heard'
    : outcome.fallback
      ? 'which did not get its grant'
      : 'which could not carry out the grant';
  return { limit: null, text: `it was sent to ${sent.cell}, ${fate}.` };
}

function ungrantedReason({ links, bands, policy }: Context, candidates: Candidate[]): Limit {
  if (candidates.length === 0) return { limit: 'radio', text: 'no cell reported that it hears this user.' };
  const reaches = (one: Candidate): boolean => one.mbpsPerRb > 0 || carries(one);
  const couldServe = candidates.some((one) => reaches(one) && !cannotFetch(one));
  const strongest = candidates.find(({ cell }) => cell === links[0].report.cell)!;
  if (cannotFetch(strongest)) {
    const others = couldServe ? 'no other cell took it' : 'no other cell can reach it with the content';
    return {
      limit: 'backhaul',
      text: `its strongest cell, ${strongest.cell}, ${NO_BACKHAUL}, and ${others}.`,
    };
  }
  if (!couldServe) {
    const cut = candidates.find(reaches);
    if (cut) return { limit: 'backhaul', text: `${cut.cell} can reach it, but ${NO_BACKHAUL}.` };
    const sinrDb = short(Math.max(...candidates.map((one) => one.sinrDb)));
    const muting = bands.length > 0 ? ', and no band of this slot makes a link usable' : '';
    const text = `its best SINR with every cell on is ${sinrDb} dB, too low for the radio to carry anything${muting}.`;
    return { limit: 'radio', text };
  }
  if (!policy)
    return { limit: null, text: 'no scheduler was heard to decide, and no cell took it by itself.' };
  if (bands.length > 0) return { limit: 'policy', text: `the ${policy} policy gave it no airtime.` };
  if (policy !== 'priced')
    return {
      limit: 'policy',
      text: `a link could have carried it, but the ${policy} policy granted it nothing.`,
    };
  const text = 'the cells that hear it had no resource block left for it, or their grants were lost.';
  return { limit: 'radio', text };
}

/** What is known to speak against the strongest cell. The search itself leaves no record. */
function drawbackOf(strongest: Candidate, chosen: Candidate): string | undefined {
  if (strongest.airPrice === null) return 'its report came too late';
  if (cannotFetch(strongest)) return NO_BACKHAUL;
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

/** Under downloads and video, the policies that go by prices charge a move for its handover. */
const wasCostlyToMove = ({ settings, need, user, policy }: Context): boolean =>
  ['priced', 'coordinated'].includes(policy) &&
  settings.radio.handoverMs > 0 &&
  !!need?.waitingBytes &&
  need.servingCell === user.cell;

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
  if (link?.bands.length) {
    const stayed = wasCostlyToMove(context) && link.cell !== candidates[0].cell;
    const staying = stayed ? ` It was already at ${link.cell}, and a move would cost it a handover.` : '';
    return bandReason(context, link, candidates) + staying;
  }
  const chosen = candidates.find((candidate) => candidate.chosen);
  if (!chosen || chosen.offerMbps === null)
    return `${user.cell} served it, but this slot's reports or prices were not heard.`;
  if (!chosen.offerMbps)
    return `The ${policy} policy chose ${user.cell}, though its reported link carries nothing.`;
  if (candidates.length === 1)
    return `${user.cell} is the only cell that ${context.reception.cells.length > 1 ? 'may serve' : 'hears'} it.`;
  if (candidates.filter(carries).length === 1)
    return `${user.cell} is the only cell whose link carries anything with every cell on.`;
  return offerReason(
    chosen,
    candidates,
    policy,
    settings.delivery.handoverCost > 0 || wasCostlyToMove(context),
  );
}

function contextOf({ settings }: Topology, record: SlotRecord, user: UserState, className: string): Context {
  const measured = linkMeasurements(record, user.id).get(user.id) ?? [];
  const links = measured.filter(isOffered);
  const reception = receptionOf(linkModel(settings.radio), measured);
  const summary = [user.grantedCell, ...reception.cells]
    .map((id) => record.summaries.find(({ cells }) => cells.some(({ cell }) => cell === id)))
    .find(Boolean);
  const policy = summary?.controllerFault ? settings.delivery.policy : (summary?.deliveryPolicy ?? '');
  const bands = summary ? bandStates(summary) : [];
  const slotMs = record.openings[0]?.slotMs ?? settings.slotMs;
  const [need, granted] = [needOf(links, slotMs), grantedUsers(record).get(user.id)];
  return { settings, record, user, links, reception, policy, bands, slotMs, need, granted, className };
}

const UNREPORTED =
  'Its download is open, but waits for the upstream, the client or a usable link, so its cell asked for no grant.';

function idleReason({ bufferMs, stalled }: UserState): string {
  if (bufferMs === null) return NO_DOWNLOAD;
  if (stalled) return 'It has no bytes waiting at any cell, so none could be granted.';
  return `It has ${short(bufferMs / 1000)} s of video in its buffer, and no segment is waiting to be sent.`;
}

const LOST_TO: Partial<Record<UserLimit, string>> = {
  radio: 'the radio',
  handover: 'its handover',
  client: 'the upstream or the client',
};

function served(
  context: Context,
  link: GrantedLink | null,
  candidates: Candidate[],
  shortfall: Shortfall | null,
): Limit {
  const { granted, user } = context;
  const association = servedReason(context, link, candidates);
  if (!granted || link?.cell !== user.cell) return { limit: null, text: association };
  const limit = grantLimit(context, granted);
  const loss = shortfall?.limit ? [`Less arrived, because of ${LOST_TO[shortfall.limit]}.`] : [];
  const sentences = [association, limit.text, ...weightNotes(context, granted, limit), ...loss];
  return { limit: shortfall?.limit ?? limit.limit, text: sentences.join(' ') };
}

function outcomeOf(
  context: Context,
  link: GrantedLink | null,
  candidates: Candidate[],
  shortfall: Shortfall | null,
): Limit {
  const { record, user } = context;
  if (user.idle) return { limit: null, text: idleReason(user) };
  const unreported: Limit | undefined = unreportedIn(record.outcomes).some((one) => one.user === user.id)
    ? { limit: null, text: UNREPORTED }
    : undefined;
  if (user.cell !== null) return unreported ?? served(context, link, candidates, shortfall);
  const { limit = null, text } =
    shortfall ?? unreported ?? lostGrant(context) ?? ungrantedReason(context, candidates);
  return { limit, text: `Not served: ${text}` };
}

/** Undefined for a user that the slot does not list. Without a `population`, classes go unnamed. */
export function explain(
  topology: Topology,
  record: SlotRecord,
  id: string,
  population?: Population,
): Explanation | undefined {
  const [user] = userStates(topology, record, (other) => other === id);
  if (!user) return undefined;
  const context = contextOf(topology, record, user, population?.groups[population.groupOf(id)]?.name ?? '');
  const { granted } = context;
  const link =
    granted && context.links.some(({ report }) => report.cell === granted.cell)
      ? grantedLink(context, granted)
      : null;
  const shortfall = granted ? shortfallOf(context, granted, link) : null;
  const belief = beliefFactor(link);
  const candidates = candidatesOf(context, belief);
  const { limit, text } = outcomeOf(context, link, candidates, shortfall);
  const reason = [
    text,
    belief !== 1 && `The scheduler rates this link at ${short(100 * belief)}% of the radio's curve.`,
    topology.sitePlan.matches === false && "Rates assume the console's radio settings.",
  ];
  return {
    slot: record.slot,
    user,
    candidates,
    reason: reason.filter(Boolean).join(' '),
    limitedBy: limit,
    link,
    shortfall: shortfall?.text ?? null,
  };
}
