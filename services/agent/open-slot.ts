// Senses one slot, and makes the cell's report of it.
import { asReported } from '../../lib/model/heard-users.js';
import { isAbsent } from '../../lib/model/world/events.js';
import type { Cell } from '../../lib/model/world/types.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { ReportFields } from '../../lib/protocol/report.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { CellDemand } from './cell-demand.js';
import type { DataPlane } from './data-plane.js';
import type { Radio, Sensed } from './radio.js';
import type { Offer } from './serving.js';

export interface CellParts {
  settings: Settings;
  cell: Cell;
  radio: Radio;
  dataPlane: DataPlane;
  /** Absent where every user has weight 1 and takes all that it is given. */
  demand?: CellDemand;
}

export interface Opening {
  epoch: number;
  slot: number;
  slotMs: number;
  numberedReports?: boolean;
  events?: wire.Event[];
}

/** A cell's position in one slot. */
export interface OpenSlot extends Pick<Opening, 'epoch' | 'slot' | 'slotMs'> {
  sensed: Sensed;
  offer: Offer;
  report: ReportFields;
  /** By user, for those with bytes waiting. */
  requestIds?: Map<string, string>;
}

export function openSlot(
  { cell, dataPlane: { cache }, demand, radio, settings }: CellParts,
  instance: string,
  { epoch, slot, slotMs, numberedReports = false, events }: Opening,
): OpenSlot {
  const sensed = radio.sense(slot, events);
  const { carrierBlocks, canMute, overheard } = sensed;
  const asking = demand?.open(slot, sensed.users);
  const users = asking?.users ?? sensed.users;
  const requests = asking ? [...(sensed.requests ?? []), ...asking.requests] : sensed.requests;
  const { id, txPowerDbm, resourceBlocks } = cell;
  const backhaulMbps = sensed.backhaulMbps * (cache.fetching ? 1 - settings.cells.prefetchShare : 1);
  const cached = users.content.map((content, i) => users.cached?.[i] ?? cache.has(content));
  const heard = asReported(users, cached, numberedReports);
  const offer = { cell: id, carrierBlocks, txPowerDbm, resourceBlocks, backhaulMbps, heard, slotMs };
  const report = {
    cell: id,
    instance,
    epoch,
    slot,
    cacheVersion: cache.version,
    wantsGains: cache.wantsGains || undefined,
    ...(isAbsent(sensed, settings, slotMs)
      ? { absent: true }
      : { txPowerDbm, resourceBlocks, backhaulMbps, canMute, heard, overheard, requests }),
  };
  return { epoch, slot, slotMs, sensed, offer, report, requestIds: asking?.requestIds };
}
