// What is due to happen: scripted, injected, or ordered while the network rests between two slots.
import type { WorldEvent } from '../../lib/model/settings.js';
import type { NetworkEvent } from './api.js';
import { declaredWords } from './event-words.js';

const switchesCell = ({ type }: WorldEvent): boolean => type === 'fail-cell' || type === 'restore-cell';

export function declaredEvent(event: WorldEvent, pending: boolean): NetworkEvent {
  const { slot, slots, type, cell = null } = event;
  const endSlot = slots ? slot + slots : type === 'fail-cell' ? null : slot;
  return { slot, endSlot, kind: type, cell, text: declaredWords(event), pending };
}

/** `declared` are in the order in which they were given, and `down` are the cells that are down now. */
export function pendingEvents(
  declared: readonly WorldEvent[],
  lastSlot: number,
  down: Iterable<string>,
): NetworkEvent[] {
  // A change of mind takes the place of the first order.
  const due = new Map<string, WorldEvent>();
  for (const event of declared.filter(({ slot }) => slot > lastSlot)) {
    const { slot, type, cell, content } = event;
    due.set(JSON.stringify([slot, switchesCell(event) || type, cell, content]), event);
  }
  const isDown = new Set(down);
  return [...due.values()]
    .sort((a, b) => a.slot - b.slot)
    .filter((event) => {
      if (event.type === 'fail-cell') isDown.add(event.cell!);
      // To restore a cell that is up only calls its failure off.
      return event.type !== 'restore-cell' || isDown.delete(event.cell!);
    })
    .map((event) => declaredEvent(event, true));
}
