// What has happened in a run. It goes by what the slots show, so a killed agent counts as a scripted failure does.
import type { CountedSlot } from '../../lib/figures/counts.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import type { WorldEvent } from '../../lib/model/settings.js';
import { sum } from '../../lib/numeric/sum.js';
import { plainEvent } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { NetworkEvent } from './api.js';
import { backhaulWords, cellNames, deliveryWords, harmWords, type Harm } from './event-words.js';
import { Outages } from './outages.js';
import { declaredEvent, pendingEvents } from './pending-events.js';
import type { ShownRecord } from './user-experience.js';

/** A shorter silence is a late message, and no event. */
const LEAST_SILENT_SLOTS = 3;
/** These are listed when their effect is seen, and not on the word of the scenario. */
const OBSERVED: WorldEvent['type'][] = ['fail-cell', 'restore-cell', 'set-backhaul', 'stop-scheduler'];

type Loss = 'fail-cell' | 'silent-cell';

/** An event that lasts until the slots show that it is over. */
interface Span {
  event: NetworkEvent;
  harm: Harm;
  /** All that were lost with it, and those of them that still are. */
  cells: string[];
  remaining: Set<string>;
  listed: boolean;
}

/** A zone whose scheduler is dead, or plays dead, has no summary with a grant. */
export const lacksScheduler = ({ summaries, zoneCount }: SlotRecord): boolean =>
  sum(summaries, ({ missed, cells }) => !missed || cells.length > 0) < zoneCount;

const onlyOne = (cells: string[]): string | null => (cells.length === 1 ? cells[0] : null);

export class EventLog {
  readonly outages = new Outages();
  /** How many were forgotten to keep within the limit. */
  dropped = 0;
  private readonly events: NetworkEvent[] = [];
  private readonly spans = new Set<Span>();
  /** Of each cell that has been heard. */
  private readonly backhaulMbps = new Map<string, number>();
  private readonly epochs = new Map<string, number>();
  private lost = new Map<string, Loss>();
  private injected: WorldEvent[] = [];
  /** By a scheduler's presence, which unlike the last slot knows of later orders and withdrawals. */
  private ordered?: WorldEvent[];
  private orderedPolicy?: { slot: number; policy: string };
  private policy?: string;
  private planVersion?: number;
  private lastSlot = -1;
  /** How many slot numbers the last slot covered. An overload makes it more than one. */
  private lastStride = 1;

  /** `scripted` gives the scenario's events, or none if the scenario is not the network's. */
  constructor(
    private readonly slotMs: number,
    private readonly scripted: () => readonly WorldEvent[],
  ) {}

  list(): NetworkEvent[] {
    const down = [...this.lost].flatMap(([cell, loss]) => (loss === 'fail-cell' ? cell : []));
    const pending = pendingEvents(
      [...this.scripted(), ...(this.ordered ?? this.injected)],
      this.lastSlot,
      down,
    );
    const { slot = -1, policy = '' } = this.orderedPolicy ?? {};
    if (slot > this.lastSlot && policy !== (this.policy ?? policy))
      pending.unshift({
        slot,
        endSlot: slot,
        kind: 'delivery',
        cell: null,
        text: deliveryWords(policy),
        pending: true,
      });
    return [...this.events, ...pending.slice(0, CONSOLE_LIMITS.listedEvents)].sort((a, b) => a.slot - b.slot);
  }

  /** The cells that are down in this slot, and those that have been heard before and are not now. */
  lostIn({ outcomes }: SlotRecord): Map<string, Loss> {
    const lost = new Map<string, Loss>();
    const heard = new Set(outcomes.map(({ cell }) => cell));
    for (const { cell, down } of outcomes) if (down) lost.set(cell, 'fail-cell');
    // A cell that was down and is not heard has not come back.
    for (const cell of this.backhaulMbps.keys())
      if (!heard.has(cell)) lost.set(cell, this.lost.get(cell) ?? 'silent-cell');
    return lost;
  }

  /** Slots come in order. Gives whether an event began or ended in this one. */
  add(record: ShownRecord, counted: CountedSlot): boolean {
    const { slot, openings } = record;
    const mark = (): string => `${this.events.length + this.dropped} ${this.spans.size}`;
    const before = mark();
    if (openings.length > 0) this.injected = openings[0].events.map(plainEvent);
    this.addGap(record);
    this.addCells(record);
    this.addBackhaul(record);
    this.addScheduler(record);
    this.addDeclared(slot);
    for (const span of this.spans) this.follow(span, counted);
    this.lastSlot = slot;
    return mark() !== before;
  }

  /** The plan in force. The first that is heard of is no event. */
  addPlan({ version, policy, slot }: Pick<wire.Plan, 'version' | 'policy' | 'slot'>): void {
    if (version > (this.planVersion ?? version)) this.note('plan', slot, `Plan ${version} (${policy})`);
    this.planVersion = Math.max(version, this.planVersion ?? version);
  }

  /** What a leading scheduler has been told, and has yet to do. */
  setOrders({ slot, deliveryPolicy, pendingEvents: events }: wire.Presence): void {
    this.orderedPolicy = { slot: (slot ?? -1) + 1, policy: deliveryPolicy };
    this.ordered = events.map(plainEvent);
  }

  private get declared(): WorldEvent[] {
    return [...this.scripted(), ...this.injected];
  }

  private addGap({ slot, openings }: SlotRecord): void {
    const dueSlot = this.lastSlot + this.lastStride;
    if (this.lastSlot >= 0 && slot - dueSlot >= LEAST_SILENT_SLOTS)
      this.keep({
        slot: dueSlot,
        endSlot: slot,
        kind: 'unheard',
        cell: null,
        text: 'Nothing was heard',
        pending: false,
      });
    if (openings.length > 0) this.lastStride = Math.ceil(openings[0].slotMs / this.slotMs);
  }

  private addCells(record: ShownRecord): void {
    const { slot } = record;
    const lost = this.lostIn(record);
    this.outages.add(record, new Set(lost.keys()));
    const back: string[] = [];
    for (const span of this.spans) {
      if (span.cells.length === 0) continue;
      for (const cell of span.remaining) {
        if (lost.get(cell) === span.event.kind) continue;
        span.remaining.delete(cell);
        if (span.listed && !lost.has(cell)) back.push(cell);
      }
      if (span.remaining.size === 0) this.end(span, slot);
    }
    if (back.length > 0) this.note('restore-cell', slot, `${cellNames(back)} back`, onlyOne(back));
    for (const [loss, words] of [
      ['fail-cell', 'down'],
      ['silent-cell', 'silent'],
    ]) {
      const cells = [...lost.keys()].filter(
        (cell) => lost.get(cell) === loss && this.lost.get(cell) !== loss,
      );
      if (cells.length > 0) this.begin(loss, slot, `${cellNames(cells)} ${words}`, cells);
    }
    this.lost = lost;
  }

  private addBackhaul({ slot, outcomes }: SlotRecord): void {
    const changed = new Map<number, string[]>();
    for (const { cell, backhaulMbps } of outcomes) {
      if ((this.backhaulMbps.get(cell) ?? backhaulMbps) !== backhaulMbps)
        changed.set(backhaulMbps, [...(changed.get(backhaulMbps) ?? []), cell]);
      this.backhaulMbps.set(cell, backhaulMbps);
    }
    for (const [mbps, cells] of changed) {
      const all = cells.length > 1 && cells.length === this.backhaulMbps.size;
      this.note(
        'set-backhaul',
        slot,
        backhaulWords(all ? 'every cell' : cellNames(cells), mbps),
        onlyOne(cells),
      );
    }
  }

  private addScheduler(record: SlotRecord): void {
    const { slot, openings } = record;
    const out = [...this.spans].find(({ event }) => event.kind === 'stop-scheduler');
    if (!lacksScheduler(record)) {
      if (out) this.end(out, slot);
    } else if (!out) this.begin('stop-scheduler', slot, 'Scheduler out', []);
    for (const { zone, epoch } of openings) {
      if (epoch > (this.epochs.get(zone) ?? epoch))
        this.note('leader', slot, `A new scheduler leads ${zone}`);
      this.epochs.set(zone, epoch);
    }
    const policy = openings.at(0)?.deliveryPolicy ?? this.policy;
    if (this.policy && policy !== this.policy) this.note('delivery', slot, deliveryWords(policy!));
    this.policy = policy;
  }

  private addDeclared(slot: number): void {
    const isFirst = this.lastSlot < 0;
    for (const event of this.declared) {
      const begins = isFirst ? event.slot === slot : event.slot > this.lastSlot && event.slot <= slot;
      // The first slot has none before it to show a change against.
      const unseen = !OBSERVED.includes(event.type) || (isFirst && event.type === 'set-backhaul');
      if (begins && unseen) this.keep(declaredEvent(event, false));
    }
  }

  private begin(kind: string, slot: number, text: string, cells: string[]): void {
    this.spans.add({
      event: { slot, endSlot: null, kind, cell: onlyOne(cells), text, pending: false },
      harm: { unserved: 0, stalled: 0, formerUsers: 0, moved: 0 },
      cells,
      remaining: new Set(cells),
      listed: false,
    });
  }

  private follow(span: Span, { slot, counts, groups }: CountedSlot): void {
    const { event, harm } = span;
    const outages = span.cells.flatMap((cell) => this.outages.at(cell, event.slot) ?? []);
    const stalled = sum(groups, ({ usage }) => sum(usage.viewings, ({ stalledMs }) => stalledMs > 0));
    span.harm = {
      unserved: Math.max(harm.unserved, counts.users - counts.served),
      stalled: Math.max(harm.stalled, stalled),
      formerUsers: sum(outages, ({ users }) => users.size),
      moved: sum(outages, ({ moved }) => moved),
    };
    event.effect = harmWords(span.harm);
    if (span.listed) return;
    span.listed =
      event.kind === 'fail-cell' ||
      slot + 1 - event.slot >= LEAST_SILENT_SLOTS ||
      this.declared.some((one) => one.type === event.kind && one.slot === event.slot);
    if (span.listed) this.keep(event);
  }

  private end(span: Span, slot: number): void {
    span.event.endSlot = slot;
    this.spans.delete(span);
  }

  private note(kind: string, slot: number, text: string, cell: string | null = null): void {
    this.keep({ slot, endSlot: slot, kind, cell, text, pending: false });
  }

  /** Plans are routine, so the earliest of them go before any outage does. */
  private keep(event: NetworkEvent): void {
    const { events } = this;
    if (events.push(event) <= CONSOLE_LIMITS.listedEvents) return;
    const plan = events.findIndex((one) => one.kind === 'plan' && one !== event);
    const over = events.findIndex(({ endSlot }) => endSlot !== null);
    events.splice(plan >= 0 ? plan : Math.max(0, over), 1);
    this.dropped++;
  }
}
