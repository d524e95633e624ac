// The link that a user was granted: what its blocks or airtime carry, and why less arrived.
import { grantedMbpsOf, type Served, type SlotRecord } from '../../lib/figures/record.js';
import type { BandState } from '../../lib/figures/types.js';
import { linkModel } from '../../lib/model/radio/link-model.js';
import type { EmulationSettings } from '../../lib/model/radio/true-rate.js';
import type { Need } from '../../lib/model/traffic.js';
import { sum } from '../../lib/numeric/sum.js';
import { listed } from '../../lib/runtime/text/phrases.js';
import type { GrantedLink, UserBand, UserLimit } from './api.js';
import { rounded, short } from './figures.js';
import type { Reception } from './reception.js';

/** Rates this close differ only by rounding. */
export const SAME_RATE = 0.001;

export const NO_DOWNLOAD = 'It had no download under way, so the figures leave it out of this slot.';
const HELD_UP = 'The upstream or the client was slower than the radio.';

export interface GrantContext {
  settings: EmulationSettings;
  record: SlotRecord;
  reception: Reception;
  /** Those of the user's zone. */
  bands: readonly BandState[];
  /** What the user asked of the slot. */
  need?: Need;
}

interface Loss {
  limit: UserLimit;
  mbps: number;
  text: string;
}

export interface Shortfall {
  text: string;
  /** What took the most, if that is known. */
  limit?: UserLimit;
}

/** `alwaysOn` are cells that transmit though a band names them as muted. */
function bandsUsed({ reception, bands }: GrantContext, granted: Served, alwaysOn: string[] = []): UserBand[] {
  return bands.flatMap(({ firstBlock, resourceBlocks, muted: all }, index) => {
    const airtime = granted.delivery.airtime[index];
    if (!(airtime > 0)) return [];
    const muted = reception.cells.filter((cell) => all.includes(cell) && !alwaysOn.includes(cell));
    const { sinrDb, mbpsPerRb } = reception.quality(granted.cell, muted);
    const figures = { airtime: rounded(airtime), sinrDb: rounded(sinrDb), mbpsPerRb: rounded(mbpsPerRb) };
    return { firstBlock, resourceBlocks, ...figures, muted };
  });
}

const carriedMbps = (bands: UserBand[]): number =>
  sum(bands, ({ airtime, resourceBlocks, mbpsPerRb }) => airtime * resourceBlocks * mbpsPerRb);

/** The cell must be one of those that hear the user. */
export function grantedLink(context: GrantContext, granted: Served): GrantedLink {
  const { cell, fallback, delivery } = granted;
  const bands = bandsUsed(context, granted);
  const allOn = context.reception.quality(cell).mbpsPerRb;
  const blocks = bands.length
    ? sum(bands, ({ airtime, resourceBlocks }) => airtime * resourceBlocks)
    : delivery.resourceBlocks;
  const grant = context.record.grants.find((one) => one.cell === cell);
  const { waitingBytes, servingCell } = context.need ?? {};
  const handover = fallback
    ? waitingBytes && servingCell && servingCell !== cell
    : grant?.users.find(({ user }) => user === delivery.user)?.handover;
  return {
    cell,
    bands,
    allOnMbps: rounded(blocks * allOn),
    carriedMbps: rounded(bands.length ? carriedMbps(bands) : blocks * allOn),
    believedMbps: rounded(delivery.resourceBlocks * delivery.mbpsPerRb),
    handoverMs: handover ? context.settings.radio.handoverMs : 0,
  };
}

/** Reports do not show the true channel, so this names all that the scenario lets differ from them. */
function channelCause({ settings: { radio }, reception }: GrantContext, { cell, delivery }: Served): string {
  const suspects = [
    radio.measurementErrorDb > 0 && `${radio.measurementErrorDb} dB of measurement error`,
    radio.reportAgeSlots > 0 && 'old reports',
    radio.fading !== 'none' && 'fading',
  ].filter(Boolean);
  const list = suspects.length > 0 ? ` (this radio has ${suspects.join(' and ')})` : '';
  const floored =
    delivery.mbps === 0 && cell !== reception.cells[0] && linkModel(radio).controlFloorDb !== undefined;
  return `The link was worse than reported${list}${floored ? ', and may be under the control floor' : ''}.`;
}

/** Takes the known losses off the granted rate in turn. What they leave unexplained is the channel's. */
function shortfallCauses(context: GrantContext, granted: Served, link: GrantedLink): Loss[] {
  const { settings, record } = context;
  const causes: Loss[] = [];
  let expectedMbps = grantedMbpsOf(granted.delivery);
  const lower = (mbps: number, text: string, limit: UserLimit = 'radio'): void => {
    if (mbps >= expectedMbps * (1 - SAME_RATE)) return;
    causes.push({ limit, mbps: expectedMbps - mbps, text });
    expectedMbps = mbps;
  };
  let mbps = link.carriedMbps;
  lower(mbps, `The scheduler believed in a better link: the radio's curve gives ${short(mbps)} Mbit/s.`);
  const unmuted = record.outcomes
    .filter(({ cell, fallback }) => fallback && link.bands.some(({ muted }) => muted.includes(cell)))
    .map(({ cell }) => cell);
  if (unmuted.length > 0) {
    mbps = carriedMbps(bandsUsed(context, granted, unmuted));
    lower(mbps, `${listed(unmuted, 3)} got no grant, and transmitted where this user counted on silence.`);
  }
  mbps *= 1 - link.handoverMs / settings.slotMs;
  lower(mbps, `The handover took ${link.handoverMs} ms of the ${settings.slotMs} ms slot.`, 'handover');
  const { users, intakes } = record.outcomes.find(({ cell }) => cell === granted.cell)!;
  const { user } = granted.delivery;
  const paced = users.find((one) => one.user === user) ?? granted.delivery;
  lower(paced.mbps, channelCause(context, { ...granted, delivery: paced }));
  const idle = intakes?.some((one) => one.user === user && one.idle);
  lower(granted.delivery.mbps, idle ? NO_DOWNLOAD : HELD_UP, 'client');
  return causes;
}

/** Null if all that was granted arrived, to three digits. Without a `link`, the cell's report was not heard. */
export function shortfallOf(
  context: GrantContext,
  granted: Served,
  link: GrantedLink | null,
): Shortfall | null {
  const { mbps, grantedMbps } = granted.delivery;
  if (!grantedMbps || mbps >= grantedMbps * (1 - SAME_RATE) || short(mbps) === short(grantedMbps))
    return null;
  const arrived = mbps > 0 ? `${short(mbps)} arrived` : 'nothing arrived';
  const causes = link ? shortfallCauses(context, granted, link) : [];
  const loss = `${granted.cell} granted ${short(grantedMbps)} Mbit/s, but ${arrived}.`;
  const [largest] = causes.toSorted((a, b) => b.mbps - a.mbps);
  return { text: [loss, ...causes.map(({ text }) => text)].join(' '), limit: largest?.limit };
}
