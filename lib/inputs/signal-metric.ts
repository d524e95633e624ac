// Whether a table's powers are RSRP, which is one subcarrier's, or the whole carrier's.
import { rsrpToCarrierDb } from '../model/radio/channel.js';
import type { MeasuredSignal } from '../model/world/inputs.js';
import { quoted } from '../runtime/text/phrases.js';
import type { InputSettings, SignalSettings } from './settings.js';
import type { Table } from './table/table.js';
import { metricNamed } from './signal-headings.js';
import type { Technology } from './signal-networks.js';

export type Metric = NonNullable<SignalSettings['metric']>;

/** Judged from the headings of the powers' `columns`, and from what else the table holds. */
export function metricOf(table: Table, columns: number[], technology?: Technology): Metric {
  const named = new Set(columns.map((column) => metricNamed(table.headings[column])));
  const hasRsrp = table.headings.some((heading) => metricNamed(heading) === 'rsrp');
  const isCellular = technology
    ? technology === 'LTE' || technology === 'NR'
    : table.headings.some((heading) => /rsrq|earfcn|^n?pci$/i.test(heading));
  // A phone's "level" on LTE or NR is RSRP, and some apps call that RSSI too.
  const isDoubtful = named.has('rsrp')
    ? named.has('rss')
    : isCellular && !hasRsrp && (named.has('rss') || !technology);
  if (isDoubtful)
    table.fail(
      `${quoted(table.headings[columns[0]])} could be RSRP or the whole carrier's power, which is about 30 dB more. ` +
        `Set ${table.setting('metric')} to rsrp or carrier.`,
    );
  return named.has('rsrp') || (isCellular && !hasRsrp) ? 'rsrp' : 'carrier';
}

/** Turns RSRP into the power of each cell's whole carrier, in place. */
export function widenToCarrier({ cellIds, points }: MeasuredSignal, { radio, cells }: InputSettings): void {
  const moreDb = cellIds.map((id) =>
    rsrpToCarrierDb(cells.overrides[id]?.resourceBlocks ?? radio.resourceBlocks),
  );
  for (const { cells: heard, powerDbm } of points)
    heard.forEach((cell, link) => (powerDbm[link] += moreDb[cell]));
}
