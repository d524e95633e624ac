// The list of events, their marks on the slider, and the way from an event or a chart to its slot.
import type { NetworkEvent, State } from '../api.js';
import { byId, el, patch, say, setText } from './dom.js';
import { counted, duration } from './format.js';
import { eventKey, lastSlotOf, showMarks, toneOf, type SlotRange } from './marks.js';
import type { Session } from './session.js';

/** The charts close in on an event to this many slots on each side, or to its length if that is more. */
const LEAST_MARGIN_SLOTS = 50;
/** They do so only if that makes it this many times wider. */
const LEAST_ZOOM = 4;

const isKept = (event: NetworkEvent, { firstSlot }: State): boolean => lastSlotOf(event) >= (firstSlot ?? 0);

function whenOf({ slot, endSlot, pending }: NetworkEvent, { slotMs, lastSlot, status }: State): string {
  if (pending) return `due in slot ${slot}`;
  if (endSlot === slot) return `slot ${slot}`;
  const length = duration(((endSlot ?? (lastSlot ?? slot) + 1) - slot) * slotMs);
  const open = status === 'recording' ? ', to the end' : ' so far';
  return `slot ${slot}, for ${length}${endSlot === null ? open : ''}`;
}

export function eventButton(event: NetworkEvent, state: State): Node {
  const kept = event.pending || isKept(event, state);
  return el(
    'button',
    { class: `event ${event.pending ? 'pending' : toneOf(event)}`, 'data-event': eventKey(event) },
    el('b', {}, event.text),
    ' ',
    el('span', { class: 'quiet' }, whenOf(event, state), !kept && ', no longer kept'),
  );
}

export class Events {
  private closeUp?: { range: SlotRange; of: unknown };

  constructor(
    private readonly session: Session,
    private readonly scrubTo: (slot: number) => void,
    changed: () => void,
  ) {
    document.addEventListener('click', ({ target }) => {
      const key = (target as Element).closest<HTMLElement>('[data-event]')?.dataset.event;
      const event = session.source?.state.events.find((one) => eventKey(one) === key);
      if (event) this.visit(event, session.source!.state);
    });
    byId('whole-run').onclick = () => {
      this.closeUp = undefined;
      changed();
    };
  }

  /** The slots that the charts show, while they have closed in on an event. */
  get chartRange(): SlotRange | undefined {
    const { cursor = NaN, upload } = this.session;
    const { range = [0, -1], of } = this.closeUp ?? {};
    if (of !== upload || !(cursor >= range[0] && cursor <= range[1])) this.closeUp = undefined;
    return this.closeUp?.range;
  }

  /** Goes to this very slot, or says why not. */
  pick(slot: number): void {
    const { firstSlot = null } = this.session.source?.state ?? {};
    if (slot >= (firstSlot ?? 0)) this.scrubTo(slot);
    else say(`Slot ${slot} is no longer kept. The earliest is ${firstSlot}; record a run to keep them all.`);
  }

  /** After the slider has been given its range. */
  show(state: State): void {
    const { events, droppedEvents } = state;
    const { min, max } = byId('scrub');
    showMarks(byId('marks'), events, [Number(min), Number(max)]);
    const rows = [
      ...events.filter(({ pending }) => !pending).reverse(),
      ...events.filter(({ pending }) => pending),
    ];
    const slot = this.session.shown?.slot ?? NaN;
    patch(
      byId('event-list'),
      rows.map((event) => {
        const isShown = !event.pending && slot >= event.slot && slot <= lastSlotOf(event);
        const effect = event.effect && el('small', {}, event.effect);
        return el('li', { class: isShown ? 'shown' : '' }, eventButton(event, state), effect);
      }),
    );
    const dropped = droppedEvents > 0 ? ` ${counted(droppedEvents, 'earlier event')} forgotten.` : '';
    setText(
      'events-note',
      events.length > 0 ? `Newest first. Choose one to go to it.${dropped}` : 'None so far.',
    );
    byId('whole-run').hidden = !this.chartRange;
  }

  private visit(event: NetworkEvent, state: State): void {
    const { text, slot, effect = '' } = event;
    const [firstSlot, lastSlot] = [state.firstSlot ?? 0, state.lastSlot ?? -1];
    if (event.pending || slot > lastSlot) return say(`${text}: slot ${slot} has not come yet.`);
    if (!isKept(event, state))
      return say(
        `${text}, ${whenOf(event, state)}: its slots are no longer kept. ${effect} Record a run to keep them all.`,
      );
    const endSlot = Math.min(lastSlotOf(event), lastSlot);
    const margin = Math.max(LEAST_MARGIN_SLOTS, endSlot - slot);
    const range: SlotRange = [Math.max(firstSlot, slot - margin), Math.min(lastSlot, endSlot + margin)];
    const isSmall = LEAST_ZOOM * (range[1] - range[0]) <= lastSlot - firstSlot;
    this.closeUp = isSmall && this.session.isRecording ? { range, of: this.session.upload } : undefined;
    if (event.kind === 'unheard') {
      say(`Slots ${slot} to ${endSlot} were not heard. This is the first after them.`);
      this.scrubTo(endSlot + 1);
    } else if (slot < firstSlot) {
      say(`${text}: its start, slot ${slot}, is no longer kept. This is its latest slot.`);
      this.scrubTo(endSlot);
    } else this.scrubTo(slot);
    byId('frame').scrollIntoView({ block: 'nearest' });
  }
}
