/** The figures that an expectation can bound. */
export const FIGURE_NAMES = [
  'geomeanMbps',
  'qosShare',
  'hitRatio',
  'unservedShare',
  'boundGap',
  'violations',
  'missedSlots',
  'fallbackCellSlots',
  'controllerFaults',
  'controllerFaults.late',
  'controllerFaults.invalid',
  'controllerFaults.crashed',
  'loopMs.p50',
  'loopMs.p99',
  'solveMs.p50',
  'solveMs.p99',
] as const;
export type FigureName = (typeof FIGURE_NAMES)[number];

/** What became of one expectation. */
export interface Verdict {
  name: string;
  passed: boolean;
  /** The rest are absent when it passed; `slot` and `value` also when there is none to blame. */
  message?: string;
  slot?: number;
  value?: number;
}

/** Slots that the built-in policy decided in a controller's place, per zone and by reason. */
export interface FaultCounts {
  late: number;
  invalid: number;
  crashed: number;
}
