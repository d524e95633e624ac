import { classesOf, type Traffic, type TrafficSettings } from '../../model/traffic.js';

/** The figures that an expectation can bound. */
export const FIGURE_NAMES = [
  'geomeanMbps',
  'qosShare',
  'hitRatio',
  'unservedShare',
  'boundGap',
  'unprovenSlots',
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
  'grantedGeomeanMbps',
  'downloads',
  'requestHitRatio',
  'byteHitRatio',
  'waitMs.p50',
  'waitMs.p99',
  'downloadMs.p50',
  'downloadMs.p99',
  'placementFaults',
  'placementFaults.late',
  'placementFaults.invalid',
  'placementFaults.crashed',
  'servedGeomeanMbps',
  'p5Mbps',
  'fairness',
  'handoversPerMinute',
  'unfinishedDownloads',
  'downloadMs.p95',
  'downloadMbps.p5',
  'downloadMbps.p50',
  'smoothShare',
  'stallRatio',
  'startupMs.p50',
  'startupMs.p95',
  'videoMbps',
] as const;
export type FigureName = (typeof FIGURE_NAMES)[number];

/** A figure of the network, or of one class of users. */
export type FigurePath = FigureName | `classes.${string}.${FigureName}`;

type Stem<Name> = Name extends `${infer Before}.${string}` ? Before : Name;
export type FigureKey = Stem<FigureName> | 'utility' | 'utilityPerUser';

/** A testbed's clients make their own traffic. */
export type TrafficKind = Traffic['kind'] | 'testbed';

const ANY: TrafficKind[] = ['saturated', 'downloads', 'video', 'testbed'];
const FILES: TrafficKind[] = ['downloads', 'testbed'];
const BYTES: TrafficKind[] = ['downloads', 'video', 'testbed'];

/** The figures that follow users, downloads or viewers from slot to slot, and the traffic that has them. */
export const TRAFFIC_WITH: Partial<Record<FigureKey, TrafficKind[]>> = {
  p5Mbps: ANY,
  fairness: ANY,
  handoversPerMinute: ANY,
  downloads: FILES,
  unfinishedDownloads: FILES,
  downloadMs: FILES,
  downloadMbps: FILES,
  waitMs: ['testbed'],
  requestHitRatio: BYTES,
  byteHitRatio: BYTES,
  smoothShare: ['video'],
  stallRatio: ['video'],
  startupMs: ['video'],
  videoMbps: ['video'],
};

export const OF_REQUESTS: FigureKey[] = [
  'geomeanMbps',
  'qosShare',
  'hitRatio',
  'unservedShare',
  'grantedGeomeanMbps',
  'servedGeomeanMbps',
];

/** A class has it too. The others are of cells and schedulers. */
export const isOfUsers = (key: FigureKey): boolean => key in TRAFFIC_WITH || OF_REQUESTS.includes(key);

export const appliesTo = (key: FigureKey, kinds: readonly TrafficKind[]): boolean =>
  TRAFFIC_WITH[key]?.some((kind) => kinds.includes(kind)) ?? true;

/** Of the whole network, or of one class. */
export function trafficKindsOf(
  settings: TrafficSettings & { testbed?: unknown },
  className?: string,
): TrafficKind[] {
  if (settings.testbed) return ['testbed'];
  const classes = classesOf(settings).filter(({ name }) => name === (className ?? name));
  return [...new Set(classes.map(({ traffic }) => traffic.kind))];
}

/** `name` is the path without its class, and `part` what follows the key, as in `loopMs.p99`. */
export function splitFigure(path: string): {
  className?: string;
  name: string;
  key: FigureKey;
  part?: string;
} {
  const [, className, name] = /^(?:classes\.([^.]+)\.)?(.*)$/s.exec(path)!;
  const [key, part] = name.split('.');
  return { className, name, key: key as FigureKey, part };
}
