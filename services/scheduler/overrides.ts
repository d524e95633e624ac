import { isDeepStrictEqual } from 'node:util';
import { policyFault, startingPolicy } from '../../lib/controller/policy.js';
import { LIMITS } from '../../lib/limits.js';
import { plainEvent } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import { checkEvent } from '../../lib/scenario/events.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { World } from '../../lib/model/world/types.js';
import type { WorldEvent } from '../../lib/model/settings.js';

/** What commands have changed in a running network. Each Slot carries it, so a standby knows it too. */
export class Overrides {
  policy: string;
  events: WorldEvent[] = [];

  constructor(
    private readonly delivery: Settings['delivery'],
    private readonly world: World,
  ) {
    this.policy = startingPolicy(delivery);
  }

  setPolicy(policy: string): void {
    const fault = policyFault(policy, this.delivery);
    if (fault) throw new Error(fault);
    this.policy = policy;
  }

  inject(received: wire.Event, nextSlot: number): void {
    const event = { ...plainEvent(received), slot: Math.max(received.slot, nextSlot) };
    const fault = checkEvent(
      event,
      this.world.cells.map(({ id }) => id),
    );
    if (fault) throw new Error(fault);
    // The world orders one slot's events by type, so a change of mind must take the first one's place.
    const others = this.events.filter((old) => old.slot !== event.slot || !setSameThing(old, event));
    const kept = others.filter((old) => !isSpent(old, others, nextSlot));
    if (kept.length >= LIMITS.injectedEvents) {
      throw new Error(`${LIMITS.injectedEvents} injected events are in force, which is the limit`);
    }
    this.setEvents([...kept, event]);
  }

  /** The injected events that have yet to begin, soonest first. */
  pending(nextSlot: number): WorldEvent[] {
    return this.events.filter(({ slot }) => slot >= nextSlot).sort((a, b) => a.slot - b.slot);
  }

  withdraw(received: wire.Event, nextSlot: number): void {
    const asked = plainEvent(received);
    const event = this.pending(nextSlot).find((one) => isDeepStrictEqual(one, asked));
    if (!event) throw new Error(`no such ${asked.type} is pending: it has begun, or was withdrawn`);
    this.setEvents(this.events.filter((other) => other !== event));
  }

  follow(slot: wire.Slot): void {
    this.restore(slot.deliveryPolicy, slot.events.filter(({ retired }) => !retired).map(plainEvent));
  }

  restore(policy: string, events: WorldEvent[]): void {
    if (!policyFault(policy, this.delivery)) this.policy = policy;
    this.setEvents(events);
  }

  private setEvents(events: WorldEvent[]): void {
    this.events = events;
    this.world.setInjectedEvents(events);
  }
}

const SETTINGS: Partial<Record<WorldEvent['type'], string>> = {
  'fail-cell': 'up',
  'restore-cell': 'up',
  'set-backhaul': 'backhaul',
};

function setSameThing(a: WorldEvent, b: WorldEvent): boolean {
  return a.type in SETTINGS && SETTINGS[a.type] === SETTINGS[b.type] && a.cell === b.cell;
}

/** True when no slot from `nextSlot` on depends on the event: it is over, or replaced past withdrawal. */
function isSpent(event: WorldEvent, all: WorldEvent[], nextSlot: number): boolean {
  if (event.slot + (event.slots ?? Infinity) < nextSlot) return true;
  return all
    .slice(all.indexOf(event) + 1)
    .filter((later) => later.slots === undefined && later.slot >= event.slot && later.slot < nextSlot)
    .some((later) => setSameThing(later, event));
}
