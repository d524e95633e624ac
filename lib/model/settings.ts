// What the model reads of a scenario. The scenario's schema fills these in, and has more keys.
import type { TrafficSettings } from './traffic.js';

export const EVENT_TYPES = [
  'fail-cell',
  'restore-cell',
  'set-backhaul',
  'flash-crowd',
  'shift-popularity',
  'move-users',
  'lose-messages',
  'delay-messages',
  'stop-scheduler',
] as const;

/** Something that happens at `slot` and lasts `slots`, or for good. */
export interface WorldEvent {
  slot: number;
  type: (typeof EVENT_TYPES)[number];
  slots?: number;
  cell?: string;
  /** Of users or messages; 1 when absent. */
  share?: number;
  content?: string;
  backhaulMbps?: number;
  delayMs?: number;
}

export const PATH_LOSS_MODELS = ['paper', 'street-canyon', 'indoor-office', 'open-office'] as const;

export type CurvePoint = [sinrDb: number, mbpsPerRb: number];

/** What turns received power into a rate. */
export interface LinkSettings {
  preset?: 'paper' | 'lte';
  /** These two replace the preset's. */
  linkCurve?: { points?: CurvePoint[] };
  controlFloorDb?: number;
  bandwidthMHz: number;
  resourceBlocks: number;
  interferenceFactor: number;
  noiseDbmPerHz: number;
}

/** What the path loss of 3GPP TR 38.901 depends on. Heights left out are the standard's. */
export interface PathLossSettings {
  pathLoss: (typeof PATH_LOSS_MODELS)[number];
  carrierGHz: number;
  cellHeightM?: number;
  userHeightM?: number;
}

export interface RadioSettings extends LinkSettings, PathLossSettings {
  txPowerDbm: number;
  pathLossAtOneMetreDb: number;
  pathLossExponent: number;
  shadowingDb: number;
  linksPerUser: number;
  sensitivityDbm: number;
  measurementErrorDb: number;
  reportAgeSlots: number;
  fading: 'none' | 'rayleigh';
  handoverMs: number;
}

interface CellCapacity {
  cacheItems: number;
  cacheBytes?: number;
  backhaulMbps: number;
  backhaulDelayMs: number;
}

/** Contents that appear, peak and fade. */
export interface TrendSettings {
  /** Of all requests. */
  share: number;
  /** Alive at any time. */
  contents: number;
  lifeSlots: number;
}

export interface ModelSettings extends TrafficSettings {
  seed: number;
  /** Replaces `seed` in what is drawn as slots pass. Places, channels and tastes stay those of `seed`. */
  episodeSeed?: number;
  slotMs: number;
  radio: RadioSettings;
  cells: CellCapacity & {
    grid: { rows: number; columns: number; spacingM: number };
    zones: number;
    overrides: Record<string, Partial<CellCapacity & RadioSettings & { zone: string }>>;
  };
  users: TrafficSettings['users'] & {
    count: number;
    locations: number;
    holdSlots: number;
    staySeconds?: number;
    walkMps?: number;
    activity?: { profile: number[]; daySlots?: number };
  };
  demand: {
    contents: number;
    zipf: number;
    contentBytes: number;
    replay: 'per-user' | 'clock';
    trends?: TrendSettings;
  };
  delivery: { policy: string; reportDeadlineShare: number; believedCurve?: LinkSettings['linkCurve'] };
  placement: { everySlots?: number; halfLifeSlots?: number };
  /** When present, requests are real and the model makes none. */
  testbed?: { driver?: object };
  events: WorldEvent[];
}

export type Seeds = Pick<ModelSettings, 'seed' | 'episodeSeed'>;

export const episodeSeedOf = ({ seed, episodeSeed = seed }: Seeds): number => episodeSeed;
