// What held a user's grant to its rate, and what made the user count for more or less than others.
import { FULL_BACKHAUL_SHARE, SATED_SHARE } from '../../lib/delivery/cell-limits.js';
import { grantedMbpsOf, type Served, type SlotRecord } from '../../lib/figures/record.js';
import { capMbpsOf, classesOf, takesBackhaul, type Need } from '../../lib/model/traffic.js';
import { sum } from '../../lib/numeric/sum.js';
import type { wire } from '../../lib/protocol/messages.js';
import { counted } from '../../lib/runtime/text/phrases.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { UserLimit } from './api.js';
import { short } from './figures.js';
import { SAME_RATE } from './granted-link.js';
import type { OfferedLink } from './link-measurements.js';

/** Whole blocks leave the misses that share a full backhaul equally this far apart. */
const LEVEL_SHARE = 0.9;

export interface LimitContext {
  settings: Settings;
  record: SlotRecord;
  /** Those that may serve it, and not the cells that only overhear it. */
  links: OfferedLink[];
  /** The one that decided. Empty if no summary of the user's zone was heard. */
  policy: string;
  slotMs: number;
  need?: Need;
  /** Empty if it is in none. */
  className: string;
}

export interface Limit {
  limit: UserLimit | null;
  text: string;
}

const rate = (mbps: number): string => `${short(mbps)} Mbit/s`;
const weightOf = ({ weight }: wire.Delivery): number => weight || 1;

/** As the scheduler takes it: from the cell that knows of the least left. */
export function needOf(links: OfferedLink[], slotMs: number): Need | undefined {
  const needs = links.flatMap(({ heard }) => heard.need ?? []);
  return needs.sort((a, b) => capMbpsOf(a, slotMs) - capMbpsOf(b, slotMs) || 0)[0];
}

const peersOf = ({ record }: LimitContext, { cell }: Served): wire.Delivery[] =>
  record.outcomes.find((outcome) => outcome.cell === cell)!.users;

function capLimit({ settings, need, slotMs, className }: LimitContext, mbps: number): Limit | undefined {
  const capMbps = capMbpsOf(need, slotMs);
  if (!need || mbps < SATED_SHARE * capMbps) return undefined;
  if (capMbps !== need.maxMbps) {
    const waiting = `${short(need.waitingBytes! / 1000)} kB`;
    return { limit: 'waiting', text: `It had only ${waiting} waiting, and was granted all of that.` };
  }
  if (need.shared && !classesOf(settings).some(({ maxRateMbps }) => maxRateMbps === capMbps)) {
    const text =
      'It shares the bytes that the backhaul brings for another download, and cannot pass that one.';
    return { limit: 'backhaul', text };
  }
  const owner = className ? `Its class, ${className},` : 'Its class';
  return { limit: 'class', text: `${owner} limits it to ${rate(capMbps)}.` };
}

function shareLimit(context: LimitContext, granted: Served): Limit {
  const { record, links, policy } = context;
  const { cell, delivery, fallback } = granted;
  const [mbps, carriedMbps] = [grantedMbpsOf(delivery), delivery.resourceBlocks * delivery.mbpsPerRb];
  // With bands, the reason has already said what the airtime carries.
  const blocks = counted(delivery.resourceBlocks, 'block');
  const carried = delivery.airtime.length > 0 ? '' : `Its ${blocks} could carry ${rate(carriedMbps)}. `;
  const peers = peersOf(context, granted);
  const misses = peers.filter(takesBackhaul);
  const { backhaulMbps } = links.find(({ report }) => report.cell === cell)!.report;
  const full = takesBackhaul(delivery) && sum(misses, grantedMbpsOf) >= FULL_BACKHAUL_SHARE * backhaulMbps;
  const sharers = misses.length > 1 ? `${misses.length} misses share` : 'it is the only miss on';
  const share = `Its share of the backhaul holds the grant to ${rate(mbps)}: ${sharers} ${cell}'s ${rate(backhaulMbps)}.`;
  if (mbps < carriedMbps * (1 - SAME_RATE)) {
    // Equal shares hold a miss back even where another leaves its own unused.
    const equalMbps = (backhaulMbps * weightOf(delivery)) / sum(misses, weightOf);
    return full || (takesBackhaul(delivery) && mbps >= FULL_BACKHAUL_SHARE * equalMbps)
      ? { limit: 'backhaul', text: carried + share }
      : { limit: 'policy', text: `${carried}The ${policy} policy granted only ${rate(mbps)} of that.` };
  }
  // A policy may also give a miss just the blocks that its share of the backhaul needs.
  const level = (one: wire.Delivery): number => grantedMbpsOf(one) / weightOf(one);
  const prices = record.summaries.flatMap(({ cells }) => cells).find((one) => one.cell === cell);
  const byPrices = !fallback && ['priced', 'coordinated', 'paper'].includes(policy);
  const mostOfBudget = byPrices && (prices?.backhaulPrice ?? 0) * level(delivery) >= 0.5;
  if (full && (mostOfBudget || level(delivery) >= LEVEL_SHARE * Math.max(...misses.map(level))))
    return { limit: 'backhaul', text: share };
  const among = peers.length > 1 ? `${peers.length} users share ${cell}'s air` : `it has ${cell} to itself`;
  const text = `${carried}Radio limits it: ${among}, and its part carries no more at its signal.`;
  return { limit: 'radio', text: full ? `${text} The backhaul is full too.` : text };
}

/** The granting cell must be among the `links`. */
export const grantLimit = (context: LimitContext, granted: Served): Limit =>
  capLimit(context, grantedMbpsOf(granted.delivery)) ?? shareLimit(context, granted);

/** Weights decide only between users who compete, so these say nothing of one that had its cell to itself. */
export function weightNotes(context: LimitContext, granted: Served, { limit }: Limit): string[] {
  const { need, className } = context;
  const peers = peersOf(context, granted);
  if (peers.length < 2 || limit === 'class') return [];
  const [ownWeight, weight] = [need?.weight || 1, weightOf(granted.delivery)];
  const heaviest = Math.max(...peers.map(weightOf));
  const notes: string[] = [];
  if (ownWeight !== 1)
    notes.push(`Its class${className && `, ${className},`} gives it weight ${short(ownWeight)}.`);
  if (typeof need?.bufferMs === 'number' && short(weight) > short(ownWeight)) {
    const buffer = need.bufferMs > 0 ? `down to ${short(need.bufferMs / 1000)} s` : 'empty';
    notes.push(`Its buffer was ${buffer}, which raised its weight to ${short(weight)}.`);
  }
  if (limit !== 'waiting' && !granted.fallback && short(heaviest) > short(weight))
    notes.push(
      `Others there count for more, with weights up to ${short(heaviest)} against its ${short(weight)}.`,
    );
  return notes;
}
