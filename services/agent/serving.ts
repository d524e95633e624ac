// Turns a grant into deliveries that the cell can really make.
import type { wire } from '../../lib/protocol/messages.js';
import { entriesOf, type HeardColumns } from '../../lib/model/heard-users.js';
import { blockRun, isIdeal, trueMbps } from '../../lib/model/radio/true-rate.js';
import type { EmulationSettings, MutedBand, TrueLink } from '../../lib/model/radio/true-rate.js';
import { BYTES_PER_MBPS_MS, capMbpsOf, takesBackhaul } from '../../lib/model/traffic.js';
import { AirtimeBudget } from './airtime.js';

export interface Delivery {
  user: string;
  content: string;
  resourceBlocks: number;
  mbps: number;
  mbpsPerRb: number;
  hit: boolean;
  /** Only for a miss that takes no backhaul. */
  shared?: boolean;
  /** Only when `mbps` falls short of it. */
  grantedMbps?: number;
  /** Only with bands. */
  airtime?: number[];
  handover?: boolean;
  weight?: number;
  /** Only for a user that has so many bytes waiting. */
  waitingBytes?: number;
}

/** What the cell reported for a slot. */
export interface Offer {
  cell: string;
  carrierBlocks: number;
  txPowerDbm: number;
  resourceBlocks: number;
  backhaulMbps: number;
  heard: HeardColumns;
  slotMs: number;
}

/** Room for sums that were added up in another order. */
const ROUNDING = 1 + 1e-9;

export function missMbps(deliveries: Delivery[]): number {
  return deliveries.reduce((sum, delivery) => (takesBackhaul(delivery) ? sum + delivery.mbps : sum), 0);
}

/** Cuts a grant down to the cell's limits, and names those that it broke. */
export function serveGrant(
  offer: Offer,
  grants: wire.UserGrant[],
  bands: readonly MutedBand[] = [],
): { users: Delivery[]; violations: string[] } {
  const { heard } = offer;
  const waiting = entriesOf(heard, grants);
  const violations = new Set<string>();
  const users: Delivery[] = [];
  let freeBlocks = offer.resourceBlocks;
  const budget = new AirtimeBudget(bands, offer, violations);
  for (const grant of grants) {
    const { user, resourceBlocks: asked, mbps: askedMbps, mbpsPerRb } = grant;
    const entry = waiting.get(user) ?? -1;
    if (entry < 0) {
      violations.add('granted a user that the cell does not hear, or one user twice');
      continue;
    }
    waiting.set(user, -1);
    if (asked === 0) violations.add('granted a user no resource block');
    if (asked > freeBlocks) violations.add('granted more resource blocks than the cell has');
    if (askedMbps > asked * mbpsPerRb * ROUNDING)
      violations.add('granted a rate that its blocks cannot carry');
    const resourceBlocks = Math.min(asked, freeBlocks);
    const banded = bands.length > 0 || grant.airtime?.length > 0 ? budget.take(grant.airtime) : undefined;
    const need = heard.need?.[entry];
    const carriedMbps = resourceBlocks * mbpsPerRb * (banded?.keptShare ?? 1);
    const mbps = Math.min(askedMbps, carriedMbps, capMbpsOf(need, offer.slotMs));
    freeBlocks -= resourceBlocks;
    const content = heard.content[entry];
    const hit = heard.cached?.[entry] ?? false;
    const terms = {
      handover: grant.handover,
      weight: grant.weight || undefined,
      waitingBytes: need?.waitingBytes,
      shared: (!hit && need?.shared) || undefined,
    };
    users.push({ user, content, resourceBlocks, mbps, mbpsPerRb, hit, airtime: banded?.airtime, ...terms });
  }
  const neededMbps = missMbps(users);
  if (neededMbps > offer.backhaulMbps * ROUNDING) {
    violations.add('granted more misses than the backhaul carries');
    for (const delivery of users)
      if (takesBackhaul(delivery)) delivery.mbps *= offer.backhaulMbps / neededMbps;
  }
  return { users: users.filter(({ mbps }) => mbps > 0), violations: [...violations] };
}

/** One cell's emulated radio in one slot. */
export interface Air {
  settings: EmulationSettings;
  slot: number;
  cell: string;
  trueLinks?(user: string): readonly TrueLink[];
  /** For a cell in fallback, which has no bands to tell it who is silent. */
  isIdle?(cell: string): boolean;
}

/** What arrives of each delivery. Without bands, the users' RBs follow each other in this order. */
export function transmit(air: Air, users: Delivery[], bands: readonly MutedBand[] = []): Delivery[] {
  const { settings, slot, cell, trueLinks, isIdle } = air;
  if (!trueLinks || (bands.length === 0 && isIdeal(settings))) return users;
  let firstBlock = 0;
  return users.map((delivery) => {
    const { user, resourceBlocks, airtime = [], handover = false } = delivery;
    const blocks = bands.length > 0 ? { bands, airtime } : blockRun(firstBlock, resourceBlocks);
    firstBlock += resourceBlocks;
    const links = trueLinks(user).filter((link) => !isIdle?.(link.cell));
    return asArrived(delivery, trueMbps(settings, links, { slot, cell, user, handover, ...blocks }));
  });
}

/** No more counts than was granted. */
export function asArrived(delivery: Delivery, mbps: number): Delivery {
  if (mbps * ROUNDING >= delivery.mbps) return delivery;
  return { ...delivery, mbps, grantedMbps: delivery.mbps, hit: delivery.hit && mbps > 0 };
}

/** Says how many of its waiting bytes each user got. A testbed has no `requestIds`: it counts bytes by download. */
export function withBytes(
  users: Delivery[],
  slotMs: number,
  requestIds?: Map<string, string>,
): wire.IDelivery[] {
  return users.map((delivery) => {
    const { user, mbps, waitingBytes } = delivery;
    if (!waitingBytes) return delivery;
    const bytes = Math.min(waitingBytes, Math.round(mbps * slotMs * BYTES_PER_MBPS_MS));
    const counted = requestIds && { requestId: requestIds.get(user), bytes };
    return { ...delivery, ...counted, complete: bytes === waitingBytes };
  });
}
