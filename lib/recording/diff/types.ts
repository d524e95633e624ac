// These types are public. They are plain, so that they need no other package's.

/** A slot's reports, demand, events and caches; its grants and controller faults; and what was delivered. */
export type DiffStage = 'inputs' | 'decisions' | 'outcomes';

/** Null where a run has no such value. */
export type DiffValue = string | number | boolean | null;

/** One thing that differs in a slot. `a` and `b` are its values in the first recording and the second. */
export interface SlotChange {
  stage: DiffStage;
  of: 'user' | 'cell' | 'zone' | 'network';
  /** Empty for the network. */
  id: string;
  /** In words, such as "granted blocks". */
  what: string;
  a: DiffValue;
  b: DiffValue;
}

/** A setting or a figure, by its dotted key. */
export interface KeyChange<Value = unknown> {
  key: string;
  a: Value | null;
  b: Value | null;
}

export interface DiffedRecording {
  path: string;
  format: number;
  /** With those of which nothing was heard. */
  slots: number;
  /** It has no end: its run failed, was killed or is still going. */
  cutShort: boolean;
}

/** What `cellhaul diff --json` prints. */
export interface RecordingDiff {
  /** Every slot is the same. Settings may differ all the same. */
  agree: boolean;
  firstSlot: number | null;
  /** The earliest stage that differs there. `gap`: only one run heard the slot. `length`: only one ran it. */
  differsIn: DiffStage | 'gap' | 'length' | null;
  /** The first slot in which each stage differs, of those that both runs heard. */
  firstSlots: Record<DiffStage, number | null>;
  /** Those that differ in `firstSlot`: by their earliest stage, and then by how far their rate moved. */
  cells: string[];
  users: string[];
  /** How many differ. The lists hold only the worst. */
  differingCells: number;
  differingUsers: number;
  /** What differs in `firstSlot`, for the network, its zones and the listed cells and users. */
  changes: SlotChange[];
  settings: KeyChange[];
  /** Over the slots that both runs have, without measured times. */
  figures: KeyChange<number>[];
  a: DiffedRecording;
  b: DiffedRecording;
}
