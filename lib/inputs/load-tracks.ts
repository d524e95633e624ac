import type { PositionSettings } from './settings.js';
import type { TableSource } from './table/types.js';
import { remembered } from './cache.js';
import type { Plane } from './plane.js';
import { shapeOf } from './source.js';
import type { readTracks } from './tracks.js';

/** The users' movements, from the cache if it has them. */
export function loadTracks(
  source: TableSource,
  positions: PositionSettings,
  plane: Plane | undefined,
): ReturnType<typeof readTracks> {
  const trips = positions.presence === 'trips' ? { gapS: positions.tripGapSeconds } : undefined;
  return remembered(source.file, shapeOf(source, plane, trips), async () =>
    (await import('./tracks.js')).readTracks(source, plane, trips),
  );
}
