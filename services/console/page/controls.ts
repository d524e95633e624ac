// The buttons that change the network.
import type { InjectedEvent, PlanReply, Policies, State } from '../api.js';
import { call } from './client.js';
import { readDecimal } from './decimal.js';
import { byId, el, patch, say, setText } from './dom.js';
import { counted } from './format.js';

/** Stays focusable, unlike `disabled`, so that a keyboard can reach it and hear why. */
const allow = (id: string, allowed: boolean): void =>
  byId(id).setAttribute('aria-disabled', String(!allowed));

function inWords({ type, cell, backhaulMbps }: Omit<InjectedEvent, 'slot'>): string {
  if (type === 'fail-cell') return `${cell} is down`;
  if (type === 'restore-cell') return `${cell} is up`;
  if (type === 'set-backhaul') return `${cell ?? 'every cell'} has ${backhaulMbps} Mbit/s of backhaul`;
  return cell === undefined ? type : `${type} at ${cell}`;
}

/** A change that no slot has shown yet, and the command that takes it back. */
interface Pending {
  text: string;
  undo: [path: string, body: object];
}

function pendingIn({ upcoming, deliveryPolicy, lastSlot, status }: State): Pending[] {
  if (!upcoming) return [];
  const events = upcoming.events.map((event): Pending => {
    const span = event.slots === undefined ? '' : ` for ${counted(event.slots, 'slot')}`;
    return { text: `From slot ${event.slot}${span}, ${inWords(event)}.`, undo: ['withdraw', event] };
  });
  if (status !== 'paused' || deliveryPolicy === null || deliveryPolicy === upcoming.deliveryPolicy)
    return events;
  const text = `From slot ${lastSlot! + 1}, delivery is ${upcoming.deliveryPolicy}.`;
  return [{ text, undo: ['delivery', { policy: deliveryPolicy }] }, ...events];
}

export class Controls {
  #live?: State;
  #cell?: string;
  /** What each list last showed for the network, so that a choice in the making is left alone. */
  #shown = new Map<string, string | null | undefined>();

  constructor(private readonly onSent: () => void) {}

  listen(): void {
    const from =
      (what: string) =>
      ({ slot }: { slot: number }) =>
        `From slot ${slot}, ${what}.`;
    // A list sends nothing, since each arrow key on a closed one is a change.
    for (const id of ['delivery', 'placement']) byId(id).onchange = () => this.#showUnsent();
    byId('delivery-form').onsubmit = (event) => {
      event.preventDefault();
      const policy = byId('delivery').value;
      void this.#send('delivery', { policy }, from(`delivery is ${policy}`));
    };
    byId('placement-form').onsubmit = (event) => {
      event.preventDefault();
      say('Placing…');
      void this.#send<PlanReply>(
        'replan',
        { policy: byId('placement').value || undefined },
        ({ version, policy, byController, controllerFault, pendingCells }) => {
          const standIn = controllerFault
            ? `, standing in for your controller: ${controllerFault.detail}`
            : '';
          const maker = byController ? `your controller, with ${policy}` : policy + standIn;
          const pending = pendingCells.length;
          return `Plan ${version} (${maker}): ${pending ? `no answer yet from ${counted(pending, 'cell')}` : 'every cell has its manifest'}.`;
        },
      );
    };
    byId('pause').onclick = () =>
      this.#send(this.#live?.status === 'paused' ? 'resume' : 'pause', {}, () => '');
    byId('step').onclick = () => this.#send('step', {}, () => '');
    const inject = (event: Omit<InjectedEvent, 'slot'>): Promise<void> =>
      this.#send('inject', event, from(inWords(event)));
    const undo = (...command: Pending['undo']): Promise<void> => this.#send(...command, () => 'Undone.');
    byId('fail').onclick = () => {
      const pending = this.#pendingForCell();
      if (pending) return undo('withdraw', pending);
      return inject({ type: this.#cellIsDown() ? 'restore-cell' : 'fail-cell', cell: this.#cell });
    };
    byId('pending').onclick = ({ target }) => {
      const command = (target as HTMLElement).dataset.undo;
      if (command) void undo(...(JSON.parse(command) as Pending['undo']));
    };
    byId('actions').onsubmit = (event) => {
      event.preventDefault();
      try {
        void inject({
          type: 'set-backhaul',
          cell: this.#cell,
          backhaulMbps: readDecimal(byId('backhaul').value),
        });
      } catch (error) {
        say(`Backhaul not set: ${(error as Error).message}`);
      }
    };
    void this.#listPolicies();
  }

  /** `cell` is the selected one. */
  show(live: State, cell: string | undefined): void {
    // A figure typed for one cell would read as the next one's.
    if (cell !== this.#cell) byId('backhaul').value = '';
    [this.#live, this.#cell] = [live, cell];
    this.#follow('delivery', live.upcoming?.deliveryPolicy ?? live.deliveryPolicy);
    this.#follow('placement', live.plan?.policy);
    this.#showUnsent();
    const row = ({ text, undo }: Pending): Node =>
      el(
        'li',
        {},
        el('span', {}, el('b', {}, 'Pending: '), text),
        el('button', { 'data-undo': JSON.stringify(undo) }, 'Undo'),
      );
    patch(byId('pending'), pendingIn(live).map(row));
    for (const id of ['pause', 'step']) {
      allow(id, live.lockstep);
      // Real bytes cannot wait, so a testbed has no lockstep.
      byId(id).hidden ||= !!live.testbed;
    }
    setText('pause', live.status === 'paused' ? 'Resume' : 'Pause');
    setText(
      'pace',
      live.lockstep || live.testbed || live.slot === null ? '' : 'Pause and step need --lockstep',
    );
    setText('backhaul-label', cell === undefined ? 'Backhaul of every cell' : 'Backhaul');
    const [pending, down] = [this.#pendingForCell(), this.#cellIsDown()];
    if (pending) setText('fail', pending.type === 'fail-cell' ? 'Undo failure' : 'Undo restore');
    else setText('fail', down ? 'Restore cell' : 'Fail cell');
    byId('fail').className = pending || down ? 'primary' : 'danger';
    byId('fail').hidden = cell === undefined;
  }

  /** The chosen cell's failure or return in the very next slot. */
  #pendingForCell(): InjectedEvent | undefined {
    const { upcoming, lastSlot, status } = this.#live ?? {};
    if (status !== 'paused') return undefined;
    return upcoming?.events.find(
      ({ type, cell, slot }) =>
        cell === this.#cell && slot === (lastSlot ?? -1) + 1 && ['fail-cell', 'restore-cell'].includes(type),
    );
  }

  #showUnsent(): void {
    const notes = Object.entries({ delivery: 'switch', placement: 'replan' }).flatMap(([list, button]) => {
      const { value } = byId(list);
      const unsent = value !== '' && value !== this.#shown.get(list);
      byId(button).classList.toggle('primary', unsent);
      return unsent ? `${value} is not in force until you press ${byId(button).textContent}.` : [];
    });
    setText('unsent', notes.join(' '));
  }

  #cellIsDown(): boolean {
    return this.#live?.cells.find(({ id }) => id === this.#cell)?.state === 'down';
  }

  #follow(id: string, policy: string | null | undefined): void {
    if (this.#shown.get(id) !== policy) byId(id).value = policy ?? '';
    this.#shown.set(id, policy);
  }

  async #listPolicies(): Promise<void> {
    try {
      for (const [id, names] of Object.entries(await call<Policies>('policies'))) {
        byId(id).append(...names.map((name) => el('option', {}, name)));
        byId(id).value = this.#shown.get(id) ?? '';
      }
    } catch {
      setTimeout(() => void this.#listPolicies(), 1000);
    }
  }

  async #send<Reply>(path: string, body: object, describe: (reply: Reply) => string): Promise<void> {
    try {
      say(describe(await call<Reply>(path, {}, body)));
      this.onSent();
    } catch (error) {
      say((error as Error).message);
    }
  }
}
