import type { TableSettings } from './keys.js';

export interface Progress {
  file: string;
  stage: 'reading' | 'indexing' | 'writing';
  /** From 0 to 1. */
  share: number;
}

/** A file, how the scenario says to read it, and the scenario section that messages should name. */
export interface TableSource extends TableSettings {
  key: string;
  file: string;
  /** For a request log: a damaged line is skipped, where in another table it stops the load. */
  skipsBadLines?: boolean;
  /** What the first look at the file found, so that later ones need not guess again. */
  foundEncoding?: string;
  onProgress?: (progress: Progress) => void;
}

export interface Row {
  fields: string[];
  line: number;
  isLast?: boolean;
  /** The last row of a log, with no line end after it. */
  mayBeCut?: boolean;
  /** Set by a parser that could not read the row, or knows that it does not count. */
  skip?: Skip;
}

/** Why a row was left out. */
export interface Skip {
  reason: string;
  value?: string;
  /** What to do, if so many rows are left out that the load stops. */
  fix?: string;
  /** The scenario asked for it, so it is no sign of a misread file. */
  wanted?: boolean;
}

/** A row's values after parsing, under names that carry their units, such as `xM` or `powerDbm`. */
export type Understood = Record<string, string | number | undefined>;

/** What was understood of one file. */
export interface TableReport {
  encoding: string;
  gzip: boolean;
  /** Absent for a delimited table. */
  format?: string;
  /** Empty for any other format. */
  delimiter: string;
  /** Absent when the table has no header. */
  headerLine?: number;
  /** The column that each role was read from. */
  columns: Record<string, string>;
  ignoredColumns: string[];
  units: Record<string, string>;
  /** Rows used. */
  rows: number;
  skipped: (Skip & { rows: number; firstLine: number })[];
  /** The first rows used. */
  preview: { line: number; values: Understood }[];
  notes: string[];
  warnings: string[];
}
