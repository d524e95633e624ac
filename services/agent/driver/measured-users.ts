// From a driver's measurements of all cells to what each cell reports.
import type { Measurement } from '../../../lib/model/heard-users.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { sum } from '../../../lib/numeric/sum.js';
import type { Answer } from './lockstep-driver.js';

interface CellOnAir {
  id: string;
  txPowerMw: number;
  handover: boolean;
}

/** By cell. `cells` are those that are up. The driver's own requests are `lasting`. */
export function measuredUsers(
  cells: CellOnAir[],
  measured: Answer['links'],
  requests: Map<string, string>,
  lasting?: ReadonlyMap<string, string>,
): Map<string, Measurement[]> {
  const byCell = new Map(cells.map(({ id }): [string, Measurement[]] => [id, []]));
  for (const [user, content] of requests) {
    const links = cells.flatMap((cell) => {
      const link = measured.get(user)?.get(cell.id);
      return link ? [{ ...cell, ...link, mw: cell.txPowerMw * dbmToMw(link.gainDb) }] : [];
    });
    // A cell that cannot hand over neither gives up its own users nor takes others.
    const held = links.find(({ attached, handover }) => attached && !handover);
    const open = held ? [held] : links.filter(({ handover }) => handover);
    const totalMw = sum(links, ({ mw }) => mw);
    const otherZonesMw = sum(links, (link) => (open.includes(link) ? 0 : link.mw));
    const strongest = open.reduce((best, link) => (link.mw > best.mw ? link : best), open[0]);
    for (const link of open) {
      const { id, gainDb } = link;
      byCell.get(id)!.push({
        user,
        content,
        gainDb,
        strongest: link === strongest,
        otherZonesMw,
        totalMw,
        ...(lasting?.has(user) && { lasting: true }),
      });
    }
  }
  return byCell;
}
