import { LEARNING_LIMITS } from '../limits.js';

/** Batches this far out of order are late, not from a restarted run. */
const LATE_SLOTS = 8;

/** Turns slot numbers, which restart from 0 and may differ between zones, into time that only advances. */
export class SlotClock {
  now = 0;
  /** Most recently used first. A slot's time is `slot + offset`. */
  counters: { slot: number; offset: number }[] = [];

  /** Notes a batch's slot, and returns how many slots have passed. */
  advance(slot: number): number {
    const { counters } = this;
    const counter = counters.find((known) => Math.abs(slot - known.slot) <= LATE_SLOTS) ??
      counters.find((known) => known.slot < slot) ?? { slot, offset: this.now + 1 - slot };
    if (slot + counter.offset < this.now - LATE_SLOTS) counter.offset = this.now + 1 - slot;
    counter.slot = Math.max(counter.slot, slot);
    if (counters[0] !== counter) {
      const others = counters.filter((known) => known !== counter);
      this.counters = [counter, ...others].slice(0, LEARNING_LIMITS.slotCounters);
    }
    const passed = Math.max(0, slot + counter.offset - this.now);
    this.now += passed;
    return passed;
  }
}
