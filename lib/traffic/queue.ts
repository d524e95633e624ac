// A user's requests that have arrived and not begun. Arrivals are a pure function, so a count and a place hold any number.
import type { FiniteRequests } from '../model/world/types.js';

export interface Queue {
  length: number;
  /** The next to begin is no earlier than the nth arrival of this slot. */
  slot: number;
  nth: number;
}

export function addArrivals(queue: Queue, arrivals: FiniteRequests, user: number, slot: number): void {
  if (queue.length === 0) Object.assign(queue, { slot, nth: 0 });
  queue.length += arrivals.count(user, slot);
}

/** The oldest, of those that arrived by `lastSlot`. */
export function takeNext(
  queue: Queue,
  arrivals: FiniteRequests,
  user: number,
  lastSlot: number,
): { content: string; slot: number } | undefined {
  for (; queue.length > 0 && queue.slot <= lastSlot; queue.slot++, queue.nth = 0) {
    if (queue.nth >= arrivals.count(user, queue.slot)) continue;
    queue.length--;
    return { content: arrivals.content(user, queue.slot, queue.nth++), slot: queue.slot };
  }
  return undefined;
}
