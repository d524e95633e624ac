// These types are public. They are plain, so that they need no other package's.
import type { LimitedBy } from '../delivery/problem.js';

export type Mode = 'embedded' | 'processes' | 'containers';

/** Of downloads, emulated or on a testbed. */
interface DownloadFigures {
  /** Those that finished. */
  downloads: number;
  unfinishedDownloads: number;
  downloadMs: { p50: number; p95: number; p99: number };
  downloadMbps: { p5: number; p50: number };
  /** Only on a testbed. */
  waitMs: { p50: number; p99: number };
  /** Video has these two as well. */
  requestHitRatio: number;
  byteHitRatio: number;
}

interface VideoFigures {
  smoothShare: number;
  stallRatio: number;
  startupMs: { p50: number; p95: number };
  videoMbps: number;
}

/** Those of downloads and video are absent if the users have no such traffic. */
interface UserFigures extends Partial<DownloadFigures>, Partial<VideoFigures> {
  geomeanMbps: number;
  servedGeomeanMbps: number;
  grantedGeomeanMbps: number;
  qosShare: number;
  hitRatio: number;
  unservedShare: number;
  p5Mbps: number;
  fairness: number;
  handoversPerMinute: number;
}

export interface ClassFigures extends UserFigures {
  /** How many were dealt into the class. */
  users: number;
}

/** Some slots in numbers, from what the cells delivered. */
export interface Figures extends UserFigures {
  /** By name, if the scenario has `users.classes`. */
  classes?: Record<string, ClassFigures>;
  boundGap: number;
  unprovenSlots: number;
  violations: number;
  missedSlots: number;
  fallbackCellSlots: number;
  slots: number;
  loopMs: { p50: number; p99: number };
  solveMs: { p50: number; p99: number };
  /** Slots that the built-in policy decided in a controller's place, per zone and by reason. */
  controllerFaults: Record<ControllerFault['reason'], number>;
  /** Plans that the built-in policy made in a placement controller's place, by reason. */
  placementFaults: Record<ControllerFault['reason'], number>;
}

/** What `up --json` prints. */
export interface RunResult extends Figures {
  mode: Mode;
  cells: number;
  users: number;
  /** The first slot in which the request log had no request left, if the run got that far. */
  logSpentSlot?: number;
  /** What the bound behind `boundGap` takes as given, such as "with every cell on". */
  boundConditions: string[];
  digest: string;
  expectations: Verdict[];
}

/** What became of one expectation. */
export interface Verdict {
  name: string;
  passed: boolean;
  /** The rest are absent when it passed; `slot` and `value` also when there is none to blame. */
  message?: string;
  /** Of an `overall` one, the first of the slots in which the figure was worst. */
  slot?: number;
  value?: number;
  /** Those most to blame, worst first. `by` says what their values are. */
  worst?: { by: string; users: Culprit[]; cells: Culprit[] };
}

export interface Culprit {
  id: string;
  value: number;
  /** A user that got nothing from this slot to the last that was judged. */
  unservedFrom?: number;
}

export interface ControllerFault {
  reason: 'late' | 'invalid' | 'crashed';
  detail: string;
}

export interface CellState {
  id: string;
  /** In `fallback` it had no grant, and served alone. Nothing was heard from a `silent` one. */
  state: 'serving' | 'fallback' | 'down' | 'silent';
  users: number;
  usedBlocks: number;
  resourceBlocks: number;
  mbps: number;
  /** What cache misses took of the backhaul. */
  missMbps: number;
  prefetchMbps: number;
  backhaulMbps: number;
  /** These three are absent when the cell was sent no grant. */
  airPrice?: number;
  backhaulPrice?: number;
  limitedBy?: LimitedBy;
}

export interface UserState {
  id: string;
  content: string;
  /** Absent when unserved. */
  cell?: string;
  resourceBlocks: number;
  mbps: number;
  hit: boolean;
  /** What it was granted, and by which cell. The cell is absent, and the rate 0, if it had no grant. */
  grantedMbps: number;
  grantedCell?: string;
  /** Its share of that cell's time in each band of the cell's zone. Absent without bands. */
  airtime?: number[];
  /** Every cell that reported the user. */
  heardBy: { cell: string; gainDb: number; cached: boolean }[];
}

/** A run of resource blocks on which the scheduler told some of a zone's cells to stay silent. */
export interface BandState {
  zone: string;
  firstBlock: number;
  resourceBlocks: number;
  muted: string[];
}

export interface SlotState {
  slot: number;
  /** The delivery policy in force. */
  policy: string;
  cells: CellState[];
  /** Everyone with a request, also those that no cell hears. */
  users: UserState[];
  controllerFaults: ControllerFault[];
  /** By zone, and then from the carrier's first block. Empty if the policy uses none. */
  bands: BandState[];
}
