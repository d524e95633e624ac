import type { SlotOutcome } from '../../lib/controller/types.js';
import { grantedMbpsOf, grantedUsers, servedUsers } from '../../lib/figures/record.js';
import type { ControllerFault } from '../../lib/figures/types.js';
import { wire } from '../../lib/protocol/messages.js';

/** One slot's outcomes as a controller sees them. A user counts once, as it does in the figures. */
export function slotOutcome(
  heard: { slot: number; outcomes: wire.Outcome[] },
  fault?: ControllerFault,
): SlotOutcome {
  // A recording also has what a testbed's clients took in, which no running scheduler is told.
  const told = { outcomes: heard.outcomes.map((outcome) => new wire.Outcome({ ...outcome, intakes: [] })) };
  const users = Array.from(new Map([...grantedUsers(told), ...servedUsers(told)]), ([id, served]) => {
    const { content, mbps, hit, requestId, bytes, complete } = served.delivery;
    const sent = requestId || bytes ? { bytes, complete } : {};
    return {
      id,
      cell: served.cell,
      content,
      mbps,
      grantedMbps: grantedMbpsOf(served.delivery),
      hit,
      ...sent,
    };
  });
  return { slot: heard.slot, users, ...(fault && { fault }) };
}
