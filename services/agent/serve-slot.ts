// Puts a slot's grant, or the cell's own choice, on the air, and accounts for what arrived.
import { assert } from '../../lib/errors.js';
import { BYTES_PER_MBPS_MS } from '../../lib/model/traffic.js';
import type { wire } from '../../lib/protocol/messages.js';
import { serveAlone } from './fallback.js';
import type { CellParts, OpenSlot } from './open-slot.js';
import type { Received } from './radio.js';
import { asArrived, missMbps, serveGrant, transmit, withBytes } from './serving.js';

/** With no grant the cell is in fallback. The outcome is promised where a driver has to tell what arrived. */
export function serveSlot(
  { cell, dataPlane, demand, radio, settings }: CellParts,
  { epoch, slot, slotMs, sensed, offer, report, requestIds }: OpenSlot,
  grant?: wire.Grant,
): wire.IOutcome | Promise<wire.IOutcome> {
  const { backhaulMbps, down, trueLinks, isIdle } = sensed;
  const bands = grant?.bands ?? [];
  const { users: granted, violations } = grant
    ? serveGrant(offer, grant.users, bands)
    : { users: serveAlone(offer, settings.radio, slot, sensed), violations: [] };
  const air = { settings, slot, cell: cell.id, trueLinks, isIdle: grant ? undefined : isIdle };
  const users = transmit(air, granted, bands);
  const usedBlocks = users.reduce((sum, { resourceBlocks }) => sum + resourceBlocks, 0);
  assert(usedBlocks <= cell.resourceBlocks, 'a cell serves within its resource blocks');

  const fallback = !grant && !down;
  const load = {
    slot,
    slotMs,
    fallback,
    users: users.filter(({ mbps }) => mbps > 0),
    bands,
    spareMbps: down ? 0 : Math.max(0, backhaulMbps - missMbps(users)),
    heard: offer.heard,
    begun: requestIds && new Set(report.requests?.map(({ user }) => user!)),
    hitGains: grant?.hitGains,
    backhaulPrice: grant?.backhaulPrice,
  };
  const { prefetchMbps, traffic } = dataPlane.carry(load);
  const outcome = (received?: Received): wire.IOutcome => {
    const arrived = received
      ? users.map((sent) => asArrived(sent, received(sent.user) / (slotMs * BYTES_PER_MBPS_MS)))
      : users;
    const deliveries = withBytes(arrived, slotMs, requestIds);
    const progress = demand?.onSent(deliveries);
    return {
      cell: cell.id,
      epoch,
      slot,
      fallback,
      down,
      resourceBlocks: cell.resourceBlocks,
      backhaulMbps,
      prefetchMbps,
      users: deliveries,
      violations,
      traffic,
      progress,
    };
  };
  return radio.send?.(load)?.then(outcome) ?? outcome();
}
