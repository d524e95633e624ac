// A slot's messages as plain data, by cell and by user.
import { SATED_SHARE } from '../delivery/cell-limits.js';
import type { LimitedBy } from '../delivery/problem.js';
import { unreportedIn } from './intakes.js';
import { deliveriesOf, grantedMbpsOf, grantedUsers, servedUsers, type SlotRecord } from './record.js';
import type { wire } from '../protocol/messages.js';
import { takesBackhaul } from '../model/traffic.js';
import type { Cell } from '../model/world/types.js';
import type { BandState, CellState, ControllerFault, SlotState, UserState } from './types.js';
import { sum } from '../numeric/sum.js';

/** The scheduler judges by its grants, of which the radio may have delivered less. */
function limitOf({ limitedBy }: wire.CellPrices, outcome?: wire.Outcome): LimitedBy {
  const fellShort = outcome?.users.some((user) => user.mbps < SATED_SHARE * grantedMbpsOf(user));
  return limitedBy === 'none' && fellShort ? 'radio' : (limitedBy as LimitedBy);
}

export function cellState(id: string, outcome?: wire.Outcome, prices?: wire.CellPrices): CellState {
  const { resourceBlocks = 0, prefetchMbps = 0, backhaulMbps = 0 } = outcome ?? {};
  const users = outcome ? deliveriesOf(outcome) : [];
  return {
    id,
    state: !outcome ? 'silent' : outcome.down ? 'down' : outcome.fallback ? 'fallback' : 'serving',
    users: sum(users, ({ mbps }) => mbps > 0),
    usedBlocks: sum(users, (user) => user.resourceBlocks),
    resourceBlocks,
    mbps: sum(users, ({ mbps }) => mbps),
    missMbps: sum(users, (user) => takesBackhaul(user) && user.mbps),
    prefetchMbps,
    backhaulMbps,
    ...(prices && {
      airPrice: prices.airPrice,
      backhaulPrice: prices.backhaulPrice,
      limitedBy: limitOf(prices, outcome),
    }),
  };
}

function userStates(record: SlotRecord): UserState[] {
  const users = new Map<string, UserState>();
  const entry = (id: string, content: string): UserState => {
    if (!users.has(id))
      users.set(id, { id, content, resourceBlocks: 0, mbps: 0, hit: false, grantedMbps: 0, heardBy: [] });
    return users.get(id)!;
  };
  for (const { cell, users: heard } of record.reports) {
    for (const { user, content, gainDb, cached } of heard)
      entry(user, content).heardBy.push({ cell, gainDb, cached });
  }
  for (const [user, { cell, delivery }] of servedUsers(record)) {
    const { content, resourceBlocks, mbps, hit } = delivery;
    Object.assign(entry(user, content), { cell, resourceBlocks, mbps, hit });
  }
  for (const [user, { cell, delivery }] of grantedUsers(record)) {
    const { content, airtime } = delivery;
    const grant = { grantedMbps: grantedMbpsOf(delivery), grantedCell: cell };
    Object.assign(entry(user, content), grant, airtime.length > 0 && { airtime });
  }
  for (const { user, content } of [...record.unheard, ...unreportedIn(record.outcomes)]) entry(user, content);
  return [...users.values()];
}

export function bandStates({ zone, bands }: wire.Summary): BandState[] {
  let end = 0;
  return bands.map(({ resourceBlocks, muted }) => {
    end += resourceBlocks;
    return { zone, firstBlock: end - resourceBlocks, resourceBlocks, muted };
  });
}

export function controllerFaultsIn({ summaries }: SlotRecord): ControllerFault[] {
  return summaries
    .filter(({ controllerFault }) => controllerFault)
    .map(({ controllerFault, controllerDetail }) => ({
      reason: controllerFault as ControllerFault['reason'],
      detail: controllerDetail,
    }));
}

export function slotState(record: SlotRecord, cells: readonly Cell[]): SlotState {
  const { slot, summaries, openings } = record;
  const outcomes = new Map(record.outcomes.map((outcome) => [outcome.cell, outcome]));
  const prices = new Map(summaries.flatMap((summary) => summary.cells.map((entry) => [entry.cell, entry])));
  const ids = new Set([...cells.map(({ id }) => id), ...outcomes.keys()]);
  return {
    slot,
    policy: (summaries.at(0) ?? openings.at(0))?.deliveryPolicy ?? '',
    cells: [...ids].map((id) => cellState(id, outcomes.get(id), prices.get(id))),
    users: userStates(record),
    controllerFaults: controllerFaultsIn(record),
    bands: summaries.flatMap(bandStates),
  };
}
