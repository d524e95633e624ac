import { heardIn } from '../../../lib/protocol/report.js';
import { isDeepStrictEqual } from 'node:util';
import { CONTROLLER } from '../../../lib/controller/policy.js';
import type { CountedSlot } from '../../../lib/figures/counts.js';
import { carrierBlocksOf, type TrueLink } from '../../../lib/model/radio/true-rate.js';
import { wire } from '../../../lib/protocol/messages.js';
import { recordedLinks, recordedPopulation } from '../../../lib/recording/index.js';
import type { RecordedSlot, Recording, RecordingHeader } from '../../../lib/recording/index.js';
import { counted, quoted } from '../../../lib/runtime/text/phrases.js';
import { missMbps, serveGrant, transmit, withBytes } from '../../agent/serving.js';
import { slotMsOf, ZoneResolver, type Resolved, type Substitute } from './resolver.js';
import { Scorecard, type Terms } from '../../../lib/figures/expect/scorecard.js';
import type { Mode } from '../../../lib/figures/types.js';

export interface ReplayOptions {
  substitute?: Substitute;
  /** Takes each slot as replayed: with a substitute, as that would have served it. */
  onSlot?(record: RecordedSlot, counted: CountedSlot): void;
}

export interface Replay {
  recorded: Scorecard;
  /** `recorded`, unless there is a substitute. */
  replayed: Scorecard;
  /** Slots that were solved again, and those of them whose grants came out differently. */
  solvedSlots: number;
  changedSlots: number;
  firstChange?: string;
  /** Of the solved slots, those in which a recorded controller's answer was checked in place of a solve. */
  controllerSlots: number;
}

/** The same fields with some replaced. Zero values live on the prototype, so the copy keeps the class. */
function altered<M extends object>(message: M, changes: Partial<M>): M {
  return Object.assign(Object.create(Object.getPrototypeOf(message)) as M, message, changes);
}

function changedCell({ grants }: RecordedSlot, { cells }: Resolved): string | undefined {
  const recorded = new Map(grants.map((grant) => [grant.cell, grant]));
  const decided = (users: wire.UserGrant[] = [], bands: wire.Band[] = []): unknown[] => [
    users.map(({ user, resourceBlocks, mbps, airtime }) => [user, resourceBlocks, mbps, ...airtime]),
    bands.map(({ resourceBlocks, muted }) => [resourceBlocks, ...muted]),
  ];
  return cells.find(({ report, grants: users, bands }) => {
    const before = recorded.get(report.cell);
    return !isDeepStrictEqual(decided(before?.users, before?.bands), decided(users, bands));
  })?.report.cell;
}

/** What the cells would have delivered of these grants. A cell whose grant was lost loses this one too. */
function outcomesOf(header: RecordingHeader, record: RecordedSlot, resolved: Resolved): wire.Outcome[] {
  const { settings } = header;
  const carrierBlocks = carrierBlocksOf(settings, header.cells);
  const cells = new Map(resolved.cells.map((cell) => [cell.report.cell, cell]));
  let links: Map<string, TrueLink[]> | undefined;
  const trueLinks = (user: string): TrueLink[] => (links ??= recordedLinks(header, record)).get(user) ?? [];
  return record.outcomes.map((outcome) => {
    const { cell } = outcome;
    if (!cells.has(cell) || outcome.fallback || outcome.down) return outcome;
    const { report, grants, bands } = cells.get(cell)!;
    const { txPowerDbm, resourceBlocks, backhaulMbps, canMute } = report;
    const offer = {
      cell,
      carrierBlocks,
      txPowerDbm,
      resourceBlocks,
      backhaulMbps,
      heard: heardIn(report),
      slotMs: slotMsOf(header, record),
    };
    const { users: granted, violations } = serveGrant(offer, grants, bands);
    // A cell that cannot mute has no emulated radio, and delivered what it was granted.
    const air = { settings, slot: record.slot, cell, trueLinks: canMute ? trueLinks : undefined };
    const users = transmit(air, granted, bands);
    const prefetchMbps = Math.min(outcome.prefetchMbps, Math.max(0, outcome.backhaulMbps - missMbps(users)));
    return altered(outcome, {
      users: withBytes(users, offer.slotMs).map((user) => new wire.Delivery(user)),
      violations,
      prefetchMbps,
    });
  });
}

/** The zone's bands. Each cell's grant says where that cell is muted. */
function zoneBands({ cells }: Resolved): wire.Band[] {
  return (cells[0]?.bands ?? []).map(({ resourceBlocks }, band) => {
    const silent = cells.filter(({ report, bands }) => bands[band].muted.includes(report.cell));
    return new wire.Band({ resourceBlocks, muted: silent.map(({ report }) => report.cell) });
  });
}

/** The slot as it would have been under these grants. */
function withGrants(
  header: RecordingHeader,
  record: RecordedSlot,
  before: wire.Summary,
  resolved: Resolved,
  policy: string,
): RecordedSlot {
  const { solution, fault, solveMs } = resolved;
  const summary = altered(before, {
    deliveryPolicy: policy,
    solveMs,
    loopMs: Math.max(0, before.loopMs - before.solveMs) + solveMs,
    utility: solution.utility,
    upperBound: solution.upperBound,
    servable: resolved.servable,
    controllerFault: fault?.reason ?? '',
    controllerDetail: fault?.detail ?? '',
    bands: zoneBands(resolved),
    cells: resolved.cells.map(({ report: { cell }, index }) => {
      const [airPrice, backhaulPrice] = [solution.airPrice[index], solution.backhaulPrice[index]];
      return new wire.CellPrices({ cell, airPrice, backhaulPrice, limitedBy: solution.limitedBy[index] });
    }),
  });
  return {
    ...record,
    outcomes: outcomesOf(header, record, resolved),
    // Those who were granted before still have their requests.
    ungranted: [
      ...(record.ungranted ?? []),
      ...record.outcomes.flatMap(({ users }) => users.map(({ user }) => user)),
    ],
    summaries: record.summaries.map((other) => (other === before ? summary : other)),
  };
}

function termsOf({ header, end, slots }: Recording): Terms {
  const { lockstep } = header;
  if (end) return { lockstep, askedSlots: end.askedSlots, openEnded: end.askedSlots === undefined };
  const cause = 'its run failed, was killed or is still going, or the file was cut short';
  return { lockstep, unfinished: `the recording stops after ${counted(slots, 'slot')}: ${cause}` };
}

/** Goes through a recording once, solving each slot again with its own policy or with a substitute. */
export async function replay(
  recording: Recording,
  { substitute, onSlot }: ReplayOptions = {},
): Promise<Replay> {
  const { header, end } = recording;
  const network = { mode: header.mode as Mode, cells: header.cells.length, users: header.users };
  const terms = { ...termsOf(recording), logSpentSlot: header.logSpentSlot };
  const population = recordedPopulation(header);
  const recorded = new Scorecard(header.settings, network, terms, population);
  const tried = { ...terms, triesController: !!substitute?.controller };
  const replayed = substitute ? new Scorecard(header.settings, network, tried, population) : recorded;
  const result: Replay = { recorded, replayed, solvedSlots: 0, changedSlots: 0, controllerSlots: 0 };
  const zones = new Set(header.cells.map(({ zone }) => zone));
  const resolvers = new Map([...zones].map((zone) => [zone, new ZoneResolver(header, zone, substitute)]));

  for (const original of recording) {
    let record = original;
    let [solved, answered] = [false, false];
    let changed: string | undefined;
    for (const summary of original.summaries) {
      const resolver = resolvers.get(summary.zone);
      const resolved = await resolver?.resolve(original, summary);
      if (!resolver || !resolved || !(substitute || resolved.inStep)) continue;
      solved = true;
      answered ||= summary.deliveryPolicy === CONTROLLER && !summary.controllerFault;
      changed ??= changedCell(original, resolved);
      if (!substitute) continue;
      record = withGrants(header, record, summary, resolved, substitute.name);
      resolver.learnFrom(record.outcomes);
    }
    result.solvedSlots += Number(solved);
    result.controllerSlots += Number(answered);
    if (changed !== undefined) {
      result.changedSlots++;
      result.firstChange ??= `slot ${record.slot}, at cell ${quoted(changed)}`;
    }
    if (substitute) recorded.add(original);
    const slot = replayed.add(record);
    onSlot?.(record, slot);
  }
  for (const scorecard of new Set([recorded, replayed])) scorecard.skip(end?.skippedSlots ?? 0);
  return result;
}
