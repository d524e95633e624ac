import type { UserRequest } from '../figures/record.js';
import { TIMING } from '../limits.js';
import type { wire } from '../protocol/messages.js';
import { Messenger } from '../protocol/messenger.js';
import type { Context } from '../protocol/service.js';
import { WAITING } from './channels.js';

/** A request that came during one slot is first reported in the next. */
const SLOTS_TO_BE_HEARD = 2;

/** Follows the clients at a testbed's entry, for an observer: one that no cell hears is in no report. */
export class WaitingClients {
  private readonly messenger: Messenger;
  private tickets = new Map<string, UserRequest & { sinceMs: number }>();
  private heardMs = -Infinity;

  constructor(
    private readonly context: Omit<Context, 'fail'>,
    private readonly slotMs: number,
  ) {
    this.messenger = new Messenger(context);
  }

  start(): void {
    this.messenger.listenOn(WAITING, 'all', (waiting) => this.onWaiting(waiting));
  }

  /** One request of each client that has waited through the slot that has just ended. */
  requests(): UserRequest[] {
    const nowMs = this.context.clock.nowMs();
    if (nowMs - this.heardMs > TIMING.presenceTimeoutMs) return [];
    const waited = [...this.tickets.values()].filter(
      ({ sinceMs }) => nowMs - sinceMs >= SLOTS_TO_BE_HEARD * this.slotMs,
    );
    return [...new Map(waited.map(({ user, content }) => [user, { user, content }])).values()];
  }

  close(): void {
    this.messenger.close();
  }

  private onWaiting({ tickets }: wire.Waiting): void {
    const sinceMs = (this.heardMs = this.context.clock.nowMs());
    this.tickets = new Map(
      tickets.map(({ id, user, content }) => [id, this.tickets.get(id) ?? { user, content, sinceMs }]),
    );
  }
}
