import { wire } from '../protocol/messages.js';

export interface UserRequest {
  user: string;
  content: string;
}

/** A request at a testbed's entry. */
export interface EntryWait {
  user: string;
  /** The content's size, or 0 if it is not known. */
  bytes: number;
  ageMs: number;
  /** It has left with no cell. */
  over: boolean;
}

export type WaitingRequest = UserRequest & { wait?: Omit<EntryWait, 'user'> };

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
  /** Under downloads and video: the slot's own, if it came, after any that came too late for theirs. */
  experiences?: wire.Experience[];
  /** On a testbed, what has been told of real players since the slot before. No slot waits for it. */
  playbacks?: wire.Experience[];
  atEntry?: EntryWait[];
  /** Users with a request that no outcome names. It may list others with a request too. */
  ungranted?: string[];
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

/** Under downloads and video, nobody knows what the users asked for or got in a slot with no experience. */
export const lacksExperience = ({ slot, experiences }: SlotRecord): boolean =>
  experiences !== undefined && !experiences.some((experience) => experience.slot === slot);

export function isMissed(record: SlotRecord): boolean {
  const { summaries, zoneCount } = record;
  return summaries.length < zoneCount || summaries.some(({ missed }) => missed) || lacksExperience(record);
}

type Rate = (delivery: wire.Delivery) => number;

export const servedMbpsOf = ({ mbps }: wire.Delivery): number => mbps;
export const grantedMbpsOf = ({ grantedMbps, mbps }: wire.Delivery): number => grantedMbps ?? mbps;

/** A cell's deliveries. On a testbed, what its clients took in replaces the rates that it paced to. */
export function deliveriesOf({ users, intakes }: wire.Outcome): wire.Delivery[] {
  if (!intakes?.length) return users;
  const all = new Map(users.map((delivery) => [delivery.user, delivery]));
  for (const { user, content, hit, mbps, unreported } of intakes) {
    const paced = all.get(user);
    if (paced && mbps < paced.mbps) {
      const taken = { mbps, grantedMbps: grantedMbpsOf(paced), hit: paced.hit && mbps > 0, complete: false };
      all.set(user, new wire.Delivery({ ...paced, ...taken }));
    } else if (!paced && unreported)
      all.set(user, new wire.Delivery({ user, content, mbps, hit: hit && mbps > 0 }));
  }
  return [...all.values()];
}

/** Who was served, each user once: a granted delivery counts ahead of one made in fallback. */
export function servedUsers(record: Pick<SlotRecord, 'outcomes'>): Map<string, Served> {
  return usersWith(record, servedMbpsOf);
}

/** The same, with those who got nothing. In fallback a cell grants by itself. */
export function grantedUsers(record: Pick<SlotRecord, 'outcomes'>): Map<string, Served> {
  return usersWith(record, grantedMbpsOf);
}

/** The delivery that counts for each user with some of this rate. */
export function deliveriesWith(
  record: Pick<SlotRecord, 'outcomes'>,
  rate: Rate,
  mayRepeat: boolean,
): wire.Delivery[] {
  if (mayRepeat) return Array.from(usersWith(record, rate).values(), ({ delivery }) => delivery);
  const deliveries: wire.Delivery[] = [];
  for (const outcome of fallbackLast(record))
    for (const delivery of deliveriesOf(outcome)) if (rate(delivery) > 0) deliveries.push(delivery);
  return deliveries;
}

function usersWith(record: Pick<SlotRecord, 'outcomes'>, rate: Rate): Map<string, Served> {
  const served = new Map<string, Served>();
  for (const outcome of fallbackLast(record)) {
    const { cell, fallback } = outcome;
    for (const delivery of deliveriesOf(outcome)) {
      if (rate(delivery) > 0 && !served.has(delivery.user))
        served.set(delivery.user, { cell, fallback, delivery });
    }
  }
  return served;
}

export function fallbackLast({ outcomes }: Pick<SlotRecord, 'outcomes'>): wire.Outcome[] {
  return [...outcomes.filter(({ fallback }) => !fallback), ...outcomes.filter(({ fallback }) => fallback)];
}
