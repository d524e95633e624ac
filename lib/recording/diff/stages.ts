// The facts of each stage of a slot. Measured times, epochs, instances and request ids are none.
import { deliveriesOf, fallbackLast } from '../../figures/record.js';
import { cellState } from '../../figures/slot-state.js';
import type { WorldEvent } from '../../model/settings.js';
import { sum } from '../../numeric/sum.js';
import type { wire } from '../../protocol/messages.js';
import type { RecordedSlot } from '../format.js';
import { Facts } from './facts.js';
import type { DiffStage } from './types.js';

export interface SlotContext {
  /** Scripted and injected alike. */
  events: (WorldEvent | wire.Event)[];
  /** Both recordings list the users that no cell heard. */
  listsUnheard: boolean;
}

const OPTIONAL = { optional: true };
const EVENT_FIELDS = ['cell', 'share', 'content', 'backhaulMbps', 'delayMs'] as const;

/** The same in whatever order the items came. */
const total = <Item>(items: Item[], of: (item: Item) => number): number =>
  sum([...Float64Array.from(items, of).sort()], (value) => value);

const ownExperiences = ({ slot, experiences = [] }: RecordedSlot): wire.UserExperience[] =>
  experiences.findLast((experience) => experience.slot === slot)?.users ?? [];

/** Two events that differ only in length are the same until one ends. */
function addEvents(facts: Facts, slot: number, events: SlotContext['events']): void {
  for (const event of events) {
    if (slot < event.slot || slot >= event.slot + (event.slots ?? Infinity)) continue;
    const fields = EVENT_FIELDS.filter((field) => field !== 'cell' && (event[field] ?? null) !== null);
    const what = [`event ${event.type}`, ...fields.map((field) => `${field} ${event[field]}`)].join(', ');
    facts.about(event.cell ? 'cell' : 'network', event.cell ?? '')(what, 'in force');
  }
}

function addRequest(facts: Facts, { user, content, need, otherZonesMw, totalMw }: wire.HeardUser): void {
  const note = facts.about('user', user);
  note('content', content);
  note('waiting bytes', need?.waitingBytes || undefined);
  note('weight', need?.weight || undefined);
  note('most Mbit/s', need?.maxMbps || undefined);
  note('buffer ms', need?.bufferMs);
  note('last cell', need?.servingCell || undefined, OPTIONAL);
  note('mW from other zones', otherZonesMw || undefined);
  note('mW in all', totalMw || undefined, OPTIONAL);
}

function addReport(facts: Facts, report: wire.Report): void {
  const { cell, absent } = report;
  const note = facts.about('cell', cell);
  note('report', absent ? 'absent' : 'sent');
  if (absent) return;
  note('reported blocks', report.resourceBlocks);
  note('reported backhaul Mbit/s', report.backhaulMbps);
  note('transmit dBm', report.txPowerDbm);
  const [gain, cache] = [`gain dB at ${cell}`, `cached at ${cell}`];
  for (const heard of report.users) {
    addRequest(facts, heard);
    const link = facts.about('user', heard.user, cell);
    link(gain, heard.gainDb);
    link(cache, heard.cached, OPTIONAL);
  }
  for (const { user, gainDb } of report.overheard)
    facts.about('user', user, cell)(`overheard ${gain}`, gainDb);
}

function inputs(record: RecordedSlot, { events, listsUnheard }: SlotContext): Facts {
  const facts = new Facts('inputs');
  addEvents(facts, record.slot, events);
  for (const { zone, slotMs } of record.openings) facts.about('zone', zone)('slot ms', slotMs);
  for (const report of record.reports) addReport(facts, report);
  for (const { user, content } of listsUnheard ? record.unheard : [])
    facts.about('user', user)('content', content);
  // What a player asks for depends on what it has just received, but files arrive regardless.
  for (const { user, askedBytes, viewing } of ownExperiences(record))
    if (!viewing && askedBytes > 0) facts.about('user', user)('new bytes', askedBytes);
  for (const { user, xM, yM } of record.positions)
    facts.about('user', user)('position m', [xM, yM], OPTIONAL);
  for (const { user, receivedMw } of record.channels)
    facts.about('user', user)('true mW', receivedMw, OPTIONAL);
  return facts;
}

function addSummary(facts: Facts, summary: wire.Summary): void {
  const note = facts.about('zone', summary.zone);
  note('controller fault', summary.controllerFault || undefined, { detail: summary.controllerDetail });
  for (const { reason, detail } of summary.placementFaults) note('placement fault', reason, { detail });
  note('missed', summary.missed || undefined);
  if (summary.bands.length === 0) return;
  note(
    'blocks of each band',
    summary.bands.map(({ resourceBlocks }) => resourceBlocks),
  );
  const mutedOn = new Map<string, number[]>();
  summary.bands.forEach(({ muted }, band) => {
    for (const cell of muted) mutedOn.set(cell, [...(mutedOn.get(cell) ?? []), band]);
  });
  for (const [cell, bands] of mutedOn) facts.about('cell', cell)('muted on bands', bands);
}

function decisions({ summaries, grants }: RecordedSlot): Facts {
  const facts = new Facts('decisions');
  for (const summary of summaries) addSummary(facts, summary);
  for (const { cell, users } of grants) {
    const note = facts.about('cell', cell);
    note('granted users', users.length);
    note(
      'granted Mbit/s',
      total(users, ({ mbps }) => mbps),
    );
    for (const { user, resourceBlocks, mbps, airtime } of users) {
      const grant = facts.about('user', user, cell);
      grant('granted cell', cell);
      grant('granted blocks', resourceBlocks);
      grant('granted Mbit/s', mbps);
      grant('airtime', airtime.length > 0 ? airtime : undefined);
    }
  }
  return facts;
}

/** A testbed's responses, without their times. */
function addResponses(facts: Facts, { cell, traffic }: wire.Outcome): void {
  const ended = new Map<string, string[]>();
  for (const { user, content, status, bytes, hit } of traffic?.downloads ?? []) {
    if (!ended.has(user)) ended.set(user, []);
    ended.get(user)!.push(`${content} ${status} ${bytes} bytes ${hit ? 'hit' : 'miss'}`);
  }
  for (const [user, responses] of ended)
    facts.about('user', user, cell)('responses', responses.sort().join(', '));
}

function addOutcome(facts: Facts, outcome: wire.Outcome): void {
  const { cell } = outcome;
  const deliveries = deliveriesOf(outcome);
  const note = facts.about('cell', cell);
  note('state', cellState(cell, outcome).state);
  note(
    'Mbit/s',
    total(deliveries, ({ mbps }) => mbps),
  );
  note(
    'cache hits',
    sum(deliveries, ({ hit }) => hit),
  );
  note('prefetch Mbit/s', outcome.prefetchMbps);
  note('violations', outcome.violations.toSorted().join('; ') || undefined);
  for (const { user, mbps, hit, bytes } of deliveries) {
    const delivery = facts.about('user', user, cell);
    delivery('cell', cell);
    delivery('Mbit/s', mbps);
    delivery('cache hit', hit, OPTIONAL);
    delivery('bytes', bytes || undefined);
  }
  addResponses(facts, outcome);
}

function outcomes(record: RecordedSlot): Facts {
  const facts = new Facts('outcomes');
  for (const outcome of fallbackLast(record)) addOutcome(facts, outcome);
  for (const { user, waitingBytes, viewing } of ownExperiences(record)) {
    const note = facts.about('user', user);
    note('bytes left', waitingBytes);
    note('buffer ms', viewing?.bufferMs);
    note('stalled ms', viewing?.stalledMs);
    note('played bytes', viewing?.playedBytes);
  }
  return facts;
}

export const FACTS_OF: Record<DiffStage, (record: RecordedSlot, context: SlotContext) => Facts> = {
  inputs,
  decisions,
  outcomes,
};

/** In the order in which one leads to the next. */
export const STAGES = Object.keys(FACTS_OF) as DiffStage[];
