// Picks out of a scenario's section the keys that say how to read its file.
import { tableKeys, timeKeys, type TableSettings } from './table/keys.js';
import type { Progress, TableSource } from './table/types.js';

const READING_KEYS = Object.keys({ ...tableKeys(), ...timeKeys }) as (keyof TableSettings)[];

const readingKeysOf = (section: TableSettings): TableSettings =>
  Object.fromEntries(READING_KEYS.map((key) => [key, section[key]]));

export const sourceOf = (
  key: string,
  section: TableSettings & { file: string },
  onProgress?: (progress: Progress) => void,
): TableSource => ({ key, file: section.file, onProgress, ...readingKeysOf(section) });

/** What a result depends on besides the file's content. */
export const shapeOf = (source: TableSource, ...more: unknown[]): unknown => [
  source.key,
  readingKeysOf(source),
  ...more,
];
