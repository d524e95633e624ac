// One slot as the API shows it. Nothing here runs unless somebody asks.
import { idleIn, unreportedIn } from '../../lib/figures/intakes.js';
import {
  deliveriesOf,
  grantedMbpsOf,
  grantedUsers,
  servedUsers,
  type SlotRecord,
} from '../../lib/figures/record.js';
import { bandStates, slotState } from '../../lib/figures/slot-state.js';
import { isIdeal } from '../../lib/model/radio/true-rate.js';
import { sum } from '../../lib/numeric/sum.js';
import type { CellState, State, UserState } from './api.js';
import { grantingZones, transmittedRuns, usedBlocksOf } from './carrier.js';
import { experienceOf } from './experience.js';
import { known, rounded, shownFigures } from './figures.js';
import { testbedState } from './testbed-state.js';
import { toCentimetres, type Topology } from './topology.js';
import type { Source } from './source.js';
import { countShown, experiencesIn, NO_EXPERIENCE } from './user-experience.js';

export function cellStates(topology: Topology, record?: SlotRecord): CellState[] {
  // Reports would add only who hears whom, which is most of a slot's size.
  const slot = record && slotState({ ...record, reports: [] }, []);
  const heardCells = new Map(slot?.cells.map((cell) => [cell.id, cell]));
  // Each user counts once, as on the map, though a cell in fallback may serve one that is granted elsewhere.
  const userCounts = new Map<string | undefined, number>();
  for (const { cell } of slot?.users ?? []) userCounts.set(cell, (userCounts.get(cell) ?? 0) + 1);
  const zones = new Map([
    ...topology.sitePlan.cells.map(({ id, zone }) => [id, zone] as const),
    ...(record ? grantingZones(record) : []),
  ]);
  const bands = new Map(record?.summaries.map((summary) => [summary.zone, bandStates(summary)]));
  const grantedMbps = new Map(
    record?.outcomes.map((outcome) => [outcome.cell, sum(deliveriesOf(outcome), grantedMbpsOf)]),
  );
  const usedBlocks = new Map(
    record?.outcomes.map(({ cell, users }) => [
      cell,
      sum(users, (user) => usedBlocksOf(user, bands.get(zones.get(cell) ?? '') ?? [])),
    ]),
  );
  return [...topology.cellLayout(record).cells].map(([id, at]) => {
    const cell = heardCells.get(id);
    const serving = cell?.state === 'serving' ? cell : undefined;
    return {
      id,
      zone: zones.get(id) ?? null,
      ...toCentimetres(at),
      state: cell?.state ?? 'silent',
      limitedBy: serving?.limitedBy ?? null,
      users: userCounts.get(id) ?? 0,
      resourceBlocks: cell?.resourceBlocks ?? null,
      usedBlocks: known(usedBlocks.get(id)),
      backhaulMbps: known(cell?.backhaulMbps),
      missMbps: known(cell?.missMbps),
      prefetchMbps: known(cell?.prefetchMbps),
      airPrice: known(serving?.airPrice),
      backhaulPrice: known(serving?.backhaulPrice),
      mbps: known(cell?.mbps),
      grantedMbps: known(grantedMbps.get(id)),
      transmits: cell ? transmittedRuns(cell, bands.get(zones.get(id) ?? '') ?? []) : null,
    };
  });
}

/** The served, the unserved and the idle. `wanted` gets the serving cell, or else the granting one. */
export function userStates(
  topology: Topology,
  record: SlotRecord,
  wanted: (id: string, cell: string | null) => boolean = () => true,
): UserState[] {
  const locate = topology.locator(record);
  const served = servedUsers(record);
  const granted = grantedUsers(record);
  const experiences = experiencesIn(record);
  const users: UserState[] = [];
  const add = (id: string, content: string, idle: boolean): void => {
    const [got, grant] = [served.get(id), granted.get(id)];
    const cell = got?.cell ?? grant?.cell ?? null;
    if (!wanted(id, cell)) return;
    const { x, y } = toCentimetres(locate(id, cell ?? topology.lastCells.get(id) ?? null));
    const { stalled, bufferMs, waitingBytes } = experiences.get(id) ?? NO_EXPERIENCE;
    users.push({
      id,
      x,
      y,
      content,
      cell: got?.cell ?? null,
      hit: got?.delivery.hit ?? false,
      mbps: got ? rounded(got.delivery.mbps) : 0,
      resourceBlocks: got?.delivery.resourceBlocks ?? 0,
      grantedCell: grant?.cell ?? null,
      grantedMbps: grant ? rounded(grantedMbpsOf(grant.delivery)) : 0,
      idle,
      stalled,
      bufferMs,
      waitingBytes: waitingBytes && Math.ceil(waitingBytes),
    });
  };
  for (const [id, { delivery }] of served) add(id, delivery.content, false);
  const waiting = new Map<string, string>();
  for (const [id, { content }] of experiences) if (content) waiting.set(id, content);
  for (const report of record.reports)
    for (const { user, content } of report.users) waiting.set(user, content);
  for (const [id, { delivery }] of granted) waiting.set(id, delivery.content);
  for (const { user, content } of [...record.unheard, ...unreportedIn(record.outcomes)])
    waiting.set(user, content);
  const sated = idleIn(record.outcomes);
  for (const [id, content] of waiting) if (!served.has(id)) add(id, content, sated.has(id));
  for (const [id, { bufferMs }] of experiences)
    if (bufferMs !== null && !served.has(id) && !waiting.has(id)) add(id, '', true);
  return users;
}

/** Clients take a user with no cell for unserved, so the idle are listed only for one that asks for them. */
export const asksForIdle = (query: URLSearchParams): boolean => query.get('idle') === 'true';

export function stateOf(source: Source, record?: SlotRecord, withIdle = false): State {
  const { topology } = source;
  const { slotMs, users } = topology.settings;
  const bands = record?.summaries.flatMap(bandStates) ?? [];
  const fellShort = record?.outcomes.some((outcome) =>
    deliveriesOf(outcome).some((one) => one.mbps < grantedMbpsOf(one)),
  );
  const counted = record && countShown(record, source.population);
  const cells = cellStates(topology, record);
  return {
    ...source.status(),
    slot: record?.slot ?? null,
    slotMs: record?.openings[0]?.slotMs ?? slotMs,
    minRateMbps: users.minRateMbps,
    deliveryPolicy: record?.summaries[0]?.deliveryPolicy ?? null,
    layout: topology.cellLayout(record).layout,
    figures: {
      ...shownFigures(counted?.counts),
      ...source.series.inSlot(counted),
      ...source.series.soFar(record?.slot),
    },
    charts: source.series.charts,
    experience: counted ? experienceOf(source, record, counted, cells) : null,
    cells,
    users: record ? userStates(topology, record).filter(({ idle }) => withIdle || !idle) : [],
    bands,
    // The console's scenario may not be the network's, so the slot has a say too.
    idealRadio: isIdeal(topology.settings) && bands.length === 0 && !fellShort,
    testbed: testbedState(source, record),
  };
}
