// Events as marks along a stretch of slots, for the slider and the charts.
import type { NetworkEvent } from '../api.js';
import { el } from './dom.js';

export type SlotRange = [first: number, last: number];

const OUTAGES = ['fail-cell', 'silent-cell', 'stop-scheduler', 'unheard'];

export const toneOf = ({ kind }: NetworkEvent): string =>
  OUTAGES.includes(kind) ? 'outage' : kind === 'restore-cell' ? 'back' : 'change';

/** The last slot in which it is in force. */
export const lastSlotOf = ({ slot, endSlot }: NetworkEvent): number =>
  Math.max(slot, (endSlot ?? Infinity) - 1);

export const eventKey = ({ kind, slot, text }: NetworkEvent): string => `${slot} ${kind} ${text}`;

const drawn = new WeakMap<Element, string>();

export function showMarks(holder: HTMLElement, events: NetworkEvent[], [first, last]: SlotRange): void {
  const within = events.filter((event) => !event.pending && event.slot <= last && lastSlotOf(event) >= first);
  const key = JSON.stringify(
    within.length > 0 && [first, last, within.map((one) => [eventKey(one), one.endSlot])],
  );
  if (drawn.get(holder) === key) return;
  drawn.set(holder, key);
  const percentAt = (slot: number): number =>
    (100 * (Math.min(last, Math.max(first, slot)) - first)) / (last - first || 1);
  holder.replaceChildren(
    ...within.map((event) => {
      const title = `${event.text}, slot ${event.slot}`;
      const mark = el('i', { class: `mark ${toneOf(event)}`, title, 'data-event': eventKey(event) });
      const left = percentAt(event.slot);
      Object.assign(mark.style, { left: `${left}%`, width: `${percentAt(event.endSlot ?? last) - left}%` });
      return mark;
    }),
  );
}
