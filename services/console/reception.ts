// What a user's measured signal is worth by the radio's link curve, with every cell on and on each band.
import { dbmToMw } from '../../lib/model/radio/channel.js';
import type { LinkModel } from '../../lib/model/radio/link-model.js';
import { sum } from '../../lib/numeric/sum.js';
import { isOffered, type LinkMeasurement } from './link-measurements.js';

export interface LinkQuality {
  sinrDb: number;
  mbpsPerRb: number;
}

export interface Reception {
  /** The cells that hear the user, strongest first. */
  cells: string[];
  /** Whether the link passes the control floor. */
  usable(cell: string): boolean;
  /** While the `muted` cells are silent. */
  quality(cell: string, muted?: readonly string[]): LinkQuality;
}

/** `links` are one user's, strongest first. */
export function receptionOf(model: LinkModel, links: readonly LinkMeasurement[]): Reception {
  const mw = new Map(links.map(({ report, receivedDbm }) => [report.cell, dbmToMw(receivedDbm)]));
  const powers = [...mw.values()];
  const best = links.find(isOffered);
  const { otherZonesMw = 0, totalMw = 0 } = best?.heard ?? {};
  const reportedMw = otherZonesMw + sum(powers, (power) => power);
  const allOnMw = Math.max(reportedMw, totalMw);
  // As the scheduler has it: a cell whose report is missing may be the strongest.
  const strongestMw = Math.max(dbmToMw(best?.receivedDbm ?? -Infinity), allOnMw - reportedMw);
  const usable = (cell: string): boolean =>
    model.usable(mw.get(cell)!, allOnMw, mw.get(cell)! >= strongestMw);
  return {
    cells: [...mw.keys()],
    usable,
    quality(cell, muted = []) {
      const sinr = model.sinr(mw.get(cell)!, allOnMw - sum(muted, (other) => mw.get(other) ?? 0));
      return { sinrDb: 10 * Math.log10(sinr), mbpsPerRb: usable(cell) ? model.mbpsPerRb(sinr) : 0 };
    },
  };
}
