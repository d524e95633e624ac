import { normal } from '../../numeric/random.js';
import { episodeSeedOf, type ModelSettings, type Seeds } from '../settings.js';
import { STREAM } from './streams.js';
import type { Cell, UserLocation } from './types.js';

/** A report with a gain beyond these is dropped as absurd. */
const [LEAST_GAIN_DB, MOST_GAIN_DB] = [-400, 100];

/** The links as the user measures them in this slot: each with its own error, and strongest first again. */
export function withMeasurementError(
  settings: Seeds & Pick<ModelSettings, 'radio'>,
  network: readonly Cell[],
  location: UserLocation,
  user: number,
  slot: number,
): UserLocation {
  const { radio } = settings;
  if (radio.measurementErrorDb === 0) return location;
  const seed = episodeSeedOf(settings);
  const links = location.cells.map((cell, link) => {
    const errorDb = radio.measurementErrorDb * normal(seed, STREAM.measurementError, user, cell, slot);
    const gainDb = Math.min(Math.max(location.gainDb[link] + errorDb, LEAST_GAIN_DB), MOST_GAIN_DB);
    return { cell, gainDb, powerDbm: network[cell].txPowerDbm + gainDb };
  });
  links.sort((a, b) => b.powerDbm - a.powerDbm || a.cell - b.cell);
  return { ...location, cells: links.map(({ cell }) => cell), gainDb: links.map(({ gainDb }) => gainDb) };
}
