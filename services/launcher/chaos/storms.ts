// The events of one seed: a few storms, in each of which events overlap on cells that share users.
import { KEEPS_SLOTS } from '../../../lib/figures/expect/rules.js';
import { LIMITS } from '../../../lib/limits.js';
import type { WorldEvent } from '../../../lib/model/settings.js';
import type { World } from '../../../lib/model/world/types.js';
import { hashText, permute, uniform } from '../../../lib/numeric/random.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import type { ChaosResult } from './types.js';

type EventType = WorldEvent['type'];
type Span = Required<Pick<WorldEvent, 'slot' | 'slots'>>;

export interface StormTerms extends Pick<ChaosResult, 'slots' | 'window'> {
  types: EventType[];
}

const STREAM = hashText('chaos');
const SLOTS_PER_STORM = 15;
const MOST_STORMS = 4;
const MOST_EVENTS_IN_STORM = 16;
const NEIGHBOURS = 4;
const SHARES = [0.1, 0.3, 0.5, 0.8, undefined];
const BACKHAUL_SHARES = [0, 0, 0.01, 0.1, 0.5, 4];
/** In slots: in time for the reports' deadline, about then, and long after. */
const DELAYS = [0.1, 0.5, 1, 3];

/** Draws that depend only on the scenario's seed and the number of the combination. */
class Dice {
  private drawn = 0;

  constructor(
    private readonly scenarioSeed: number,
    private readonly seed: number,
  ) {}

  next(): number {
    return uniform(this.scenarioSeed, STREAM, this.seed, this.drawn++);
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  /** Each order of magnitude is as likely as the next. */
  upTo(most: number): number {
    return Math.floor((most + 1) ** this.next());
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)];
  }
}

export class Storms {
  /** Storms take these in turn, so that every two types soon overlap. */
  private readonly pairs: EventType[][];

  constructor(
    private readonly settings: Settings,
    private readonly world: World,
    private readonly terms: StormTerms,
  ) {
    this.pairs = terms.types.flatMap((first, i) => terms.types.slice(i).map((second) => [first, second]));
  }

  /** What this seed adds to the scenario's own events. */
  eventsOf(seed: number): WorldEvent[] {
    const { settings, pairs } = this;
    const { from, to } = this.terms.window;
    const dice = new Dice(settings.seed, seed);
    const storms = Math.min(MOST_STORMS, Math.ceil((to - from + 1) / SLOTS_PER_STORM));
    const events = Array.from({ length: storms }, (_, storm) => {
      const turn = ((seed - 1) * storms + storm) % pairs.length;
      return this.storm(dice, pairs[permute(turn, pairs.length, settings.seed)]);
    }).flat();
    return this.withBearableStops(events).slice(0, LIMITS.events - settings.events.length);
  }

  private storm(dice: Dice, pair: EventType[]): WorldEvent[] {
    const { types, window } = this.terms;
    const { cells } = this.world;
    const { peak, near } = this.centre(dice);
    // Leaving types out lets the others pile up, and keeps one from always hiding another.
    const mix = [...pair, ...types.filter(() => dice.next() < 0.4)];
    const more = Array.from({ length: dice.upTo(MOST_EVENTS_IN_STORM - 1) - 1 }, () => dice.pick(mix));
    const reach = Math.ceil((window.to - window.from + 1) / 3);
    return [...pair, ...more].flatMap((type) => {
      const slot = Math.max(window.from, peak + 1 - dice.upTo(reach));
      const span = { slot, slots: Math.min(window.to + 1, peak + dice.upTo(reach)) - slot };
      const cell = dice.next() < 0.7 ? dice.pick(near) : dice.pick(cells).id;
      if (type !== 'restore-cell' || !types.includes('fail-cell')) return this.event(dice, type, span, cell);
      // Only a cell that is down can come back.
      const failed = Math.max(window.from, slot - dice.upTo(reach));
      const outage = { slot: failed, slots: Math.min(window.to + 1, slot + span.slots + 1) - failed };
      return [this.event(dice, 'fail-cell', outage, cell), this.event(dice, type, span, cell)];
    });
  }

  /** The slot that a storm's events share, and the cells that one user hears then. Some meet a scripted event. */
  private centre(dice: Dice): { peak: number; near: string[] } {
    const { world } = this;
    const { from, to } = this.terms.window;
    const scripted = this.settings.events
      .map(({ slot, slots = Infinity, cell }) => ({
        cell,
        first: Math.max(from, slot),
        last: Math.min(to, slot + slots - 1),
      }))
      .filter(({ first, last }) => first <= last);
    const met = scripted.length > 0 && dice.next() < 0.5 ? dice.pick(scripted) : undefined;
    const peak = dice.between(met?.first ?? from, met?.last ?? to);
    const heard = world.userCount > 0 ? world.locate(dice.between(0, world.userCount - 1), peak).cells : [];
    const near = heard.slice(0, NEIGHBOURS).map((cell) => world.cells[cell].id);
    if (met?.cell !== undefined) near.push(met.cell);
    return { peak, near: near.length > 0 ? near : [dice.pick(world.cells).id] };
  }

  private event(dice: Dice, type: EventType, { slot, slots }: Span, cell: string): WorldEvent {
    const { world, settings } = this;
    const cellOrAll = dice.next() < 0.75 ? cell : undefined;
    const share = dice.pick(SHARES);
    const { backhaulMbps } = world.cells[world.cellIndex(cell)];
    const content = world.model.contentId(dice.between(0, world.contentCount - 1));
    const fields: Record<EventType, Partial<WorldEvent>> = {
      'fail-cell': { cell },
      'restore-cell': { cell },
      'set-backhaul': {
        cell: cellOrAll,
        backhaulMbps: Number(Math.min(1e7, backhaulMbps * dice.pick(BACKHAUL_SHARES)).toPrecision(3)),
      },
      'flash-crowd': { cell: dice.pick([cell, undefined]), share, content: dice.pick([content, undefined]) },
      'shift-popularity': { share },
      'move-users': { cell, share },
      'lose-messages': { cell: cellOrAll, share },
      'delay-messages': {
        cell: cellOrAll,
        share,
        delayMs: Math.min(3.6e6, Math.ceil(settings.slotMs * dice.pick(DELAYS))),
      },
      'stop-scheduler': {},
    };
    const given = Object.entries(fields[type]).filter(([, value]) => value !== undefined);
    return { slot, type, slots, ...Object.fromEntries(given) };
  }

  /** A scheduler that is stopped for most of a run breaks a rule whatever the policy, which is no finding. */
  private withBearableStops(events: WorldEvent[]): WorldEvent[] {
    const { slots } = this.terms;
    let spareSlots = Math.floor(KEEPS_SLOTS.toleratedShare * slots);
    for (let slot = 0; slot < slots; slot++) if (this.world.schedulerStopped(slot)) spareSlots--;
    return events.filter((event) => {
      if (event.type !== 'stop-scheduler') return true;
      if (event.slots! > spareSlots) return false;
      spareSlots -= event.slots!;
      return true;
    });
  }
}
