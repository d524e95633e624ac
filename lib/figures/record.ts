import type { wire } from '../protocol/messages.js';

export interface UserRequest {
  user: string;
  content: string;
}

/** Everything heard about one slot. Each list is sorted by cell or zone, with one entry for each. */
export interface SlotRecord {
  slot: number;
  /** Slots just before this one of which nothing was heard. */
  skippedSlots: number;
  zoneCount: number;
  /** Users with a request, whether or not any cell heard them. */
  requestingUsers: number;
  openings: wire.Slot[];
  summaries: wire.Summary[];
  outcomes: wire.Outcome[];
  /** Empty unless the observer asked for detail. */
  reports: wire.Report[];
  grants: wire.Grant[];
  /** The requests of users that no report or outcome names. Empty without detail too. */
  unheard: UserRequest[];
}

export interface Served {
  cell: string;
  fallback: boolean;
  delivery: wire.Delivery;
}

type Rate = (delivery: wire.Delivery) => number;

export const servedMbpsOf = ({ mbps }: wire.Delivery): number => mbps;
export const grantedMbpsOf = ({ grantedMbps, mbps }: wire.Delivery): number => grantedMbps ?? mbps;

/** Who was served, each user once: a granted delivery counts ahead of one made in fallback. */
export function servedUsers(record: Pick<SlotRecord, 'outcomes'>): Map<string, Served> {
  return usersWith(record, servedMbpsOf);
}

/** The same, with those who got nothing. In fallback a cell grants by itself. */
export function grantedUsers(record: Pick<SlotRecord, 'outcomes'>): Map<string, Served> {
  return usersWith(record, grantedMbpsOf);
}

/** Whether two deliveries name one user. They seldom do, and then nobody need be looked up again. */
export function repeatsUser(outcomes: wire.Outcome[]): boolean {
  const seen = new Set<string>();
  let count = 0;
  for (const { users } of outcomes)
    for (const { user } of users) if (seen.add(user).size < ++count) return true;
  return false;
}

/** The delivery that counts for each user with some of this rate. */
export function deliveriesWith(
  record: Pick<SlotRecord, 'outcomes'>,
  rate: Rate,
  mayRepeat: boolean,
): wire.Delivery[] {
  if (mayRepeat) return Array.from(usersWith(record, rate).values(), ({ delivery }) => delivery);
  const deliveries: wire.Delivery[] = [];
  for (const { users } of fallbackLast(record))
    for (const delivery of users) if (rate(delivery) > 0) deliveries.push(delivery);
  return deliveries;
}

function usersWith(record: Pick<SlotRecord, 'outcomes'>, rate: Rate): Map<string, Served> {
  const served = new Map<string, Served>();
  for (const { cell, fallback, users } of fallbackLast(record)) {
    for (const delivery of users) {
      if (rate(delivery) > 0 && !served.has(delivery.user))
        served.set(delivery.user, { cell, fallback, delivery });
    }
  }
  return served;
}

function fallbackLast({ outcomes }: Pick<SlotRecord, 'outcomes'>): wire.Outcome[] {
  return [...outcomes.filter(({ fallback }) => !fallback), ...outcomes.filter(({ fallback }) => fallback)];
}
