// What the readers take from a scenario. The scenario's schema fills these in, and has more keys.
import type { ModelSettings } from '../model/settings.js';
import type { TableSettings } from './table/keys.js';

/** The least and the most that a point of a link curve may have, in a file or in the scenario. */
export const CURVE_RANGE = { sinrDb: [-100, 200], mbpsPerRb: [0, 1e6] };

export interface SiteSettings extends TableSettings {
  file?: string;
  within?: { south: number; west: number; north: number; east: number };
  limit?: number;
}

export interface SignalSettings extends TableSettings {
  file: string;
  notHeard?: number | string | (number | string)[];
  heard?: number | number[];
  metric?: 'rsrp' | 'carrier';
  cellColumns?: (string | number)[];
}

export interface PositionSettings extends TableSettings {
  file: string;
  presence?: 'always' | 'trips';
  tripGapSeconds?: number;
}

interface LogSettings extends TableSettings {
  file?: string;
  pattern?: string;
  sampleUsers?: number;
  loop: boolean;
  stepSeconds?: number;
  historyShare: number;
  unknownSize?: number | number[];
}

export type InputSettings = ModelSettings & {
  cells: SiteSettings;
  radio: { signal?: SignalSettings };
  users: { positions?: PositionSettings };
  demand: LogSettings;
};
