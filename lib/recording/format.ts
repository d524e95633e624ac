// The file: a first line that names the format, then frames of kind, length and gzipped content.
import { gzipSync } from 'node:zlib';
import { populationOf, type Population } from '../figures/population.js';
import type { SlotRecord } from '../figures/record.js';
import type { Settings } from '../scenario/schema/settings.js';
import type { Cell } from '../model/world/types.js';

/**
 * All formats have the same frames. Format 1 is of the paper's radio alone, and 2 may have bands and any radio.
 * In 3, idle cells are silent under `lte`, and a slot lists the users that no cell heard.
 */
export const FORMAT = 3;
/** Its grants were made by rules that no longer hold, so solving them again proves nothing. */
export const ALWAYS_ON_FORMAT = 2;
export const SIGNATURE = 'cellhaul recording ';
export const FRAME = { header: 'H', slot: 'S', end: 'E' } as const;
export const FRAME_HEAD_BYTES = 5;

export interface RecordingHeader {
  /** Its file paths are only a note of where the inputs were. */
  settings: Settings;
  cells: readonly Cell[];
  users: number;
  /** With `users.classes`, the ids of each class's users, in the order of the classes. */
  classMembers?: string[][];
  mode: string;
  lockstep: boolean;
  startedUnixMs: number;
  /** The first slot in which the request log has no request left. */
  logSpentSlot?: number;
}

/** Written when a run is closed in good order, and has not failed with an error. */
export interface RecordingEnd {
  /** Slots after the last recorded one of which nothing was heard. */
  skippedSlots: number;
  /** The run's `--slots`, or those that the library stepped. One that ended before them has failed. */
  askedSlots?: number;
}

export const recordedPopulation = ({ settings, users, classMembers }: RecordingHeader): Population =>
  populationOf(settings, users, classMembers);

export interface UserPosition {
  user: string;
  xM: number;
  yM: number;
}

export interface UserChannel {
  user: string;
  /** Indexes into the header's cells. */
  cells: number[];
  receivedMw: number[];
}

export interface RecordedPlan {
  version: number;
  policy: string;
  slot: number;
}

export interface RecordedSlot extends SlotRecord {
  /** Empty where the world has no positions. */
  positions: UserPosition[];
  /** Empty where the reports show the true channel, or nobody knows it. */
  channels: UserChannel[];
  /** The provider's latest. Absent if none was heard, and from earlier releases. */
  plan?: RecordedPlan;
}

export function frame(kind: string, content: Uint8Array | string): Buffer {
  const packed = gzipSync(content, { level: 1 });
  const head = Buffer.alloc(FRAME_HEAD_BYTES, kind);
  head.writeUInt32LE(packed.length, 1);
  return Buffer.concat([head, packed]);
}
