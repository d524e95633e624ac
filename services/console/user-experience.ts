// What each user lived through in one slot, whether it is emulated or a testbed's.
import { countSlot, type CountedSlot } from '../../lib/figures/counts.js';
import type { Population } from '../../lib/figures/population.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { UserTracker } from '../../lib/figures/user-tracker.js';
import type { wire } from '../../lib/protocol/messages.js';

/** A testbed's players keep their own time, so a slot may have no word of them. The last holds this long. */
export const PLAYBACK_HOLD_SLOTS = 5;

export interface ShownRecord extends SlotRecord {
  /** The last word of a testbed's players, if the slot has none of its own. */
  heldPlaybacks?: wire.Experience[];
}

export interface UserExperience {
  /** What an emulated user asked for, if anything. */
  content: string;
  stalled: boolean | null;
  bufferMs: number | null;
  waitingBytes: number | null;
  /** Its unfinished downloads, each counted by the share of it that is still to come. */
  queueFiles: number | null;
}

export const NO_EXPERIENCE: UserExperience = {
  content: '',
  stalled: null,
  bufferMs: null,
  waitingBytes: null,
  queueFiles: null,
};

/** Gives each record, in order, the playbacks that still hold. */
export class PlaybackHold {
  private last?: Pick<SlotRecord, 'slot' | 'playbacks'>;

  next(record: SlotRecord): ShownRecord {
    const { slot, playbacks } = record;
    if (playbacks) this.last = { slot, playbacks };
    const holds = !playbacks && this.last && slot - this.last.slot <= PLAYBACK_HOLD_SLOTS;
    return holds ? { ...record, heldPlaybacks: this.last!.playbacks } : record;
  }
}

/** The slot by itself, with the playbacks that still hold. */
export function countShown(record: ShownRecord, population: Population): CountedSlot {
  const playbacks = record.playbacks ?? record.heldPlaybacks;
  return countSlot({ ...record, playbacks }, new UserTracker(population));
}

type Told = Partial<
  Pick<wire.UserExperience, 'content' | 'waitingBytes' | 'queuedFiles' | 'file' | 'viewing'>
>;

function experienceFrom({
  content = '',
  waitingBytes,
  queuedFiles = 0,
  file,
  viewing,
}: Told): UserExperience {
  return {
    content,
    stalled: viewing ? viewing.stalledMs > 0 : null,
    bufferMs: viewing?.bufferMs ?? null,
    waitingBytes: waitingBytes ?? null,
    queueFiles: file ? queuedFiles + (waitingBytes ?? 0) / Math.max(1, file.bytes) : null,
  };
}

/** Of those who are fetching, waiting or watching. Saturated users have none. */
export function experiencesIn(record: ShownRecord): Map<string, UserExperience> {
  const all = new Map<string, UserExperience>();
  const own = record.experiences?.findLast(({ slot }) => slot === record.slot);
  for (const told of own?.users ?? []) all.set(told.user, experienceFrom(told));
  for (const { users } of record.playbacks ?? record.heldPlaybacks ?? [])
    for (const { user, viewing } of users) {
      // One user may have several players, and any of them may be the one that stalls.
      if (!all.get(user)?.stalled) all.set(user, experienceFrom({ viewing }));
    }
  const addRequest = (user: string, totalBytes: number | null, receivedBytes: number): void => {
    const before = all.get(user) ?? NO_EXPERIENCE;
    const leftBytes = totalBytes ? Math.max(0, totalBytes - receivedBytes) : null;
    const known = leftBytes !== null && (before.queueFiles === null || before.waitingBytes !== null);
    all.set(user, {
      ...before,
      waitingBytes: known ? (before.waitingBytes ?? 0) + leftBytes : null,
      queueFiles: (before.queueFiles ?? 0) + (leftBytes === null ? 1 : leftBytes / totalBytes!),
    });
  };
  for (const { traffic } of record.outcomes)
    for (const { user, totalBytes, bytes } of traffic?.inProgress ?? []) addRequest(user, totalBytes, bytes);
  for (const { user, bytes, over } of record.atEntry ?? []) if (!over) addRequest(user, bytes, 0);
  return all;
}
