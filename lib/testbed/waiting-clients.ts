import type { UserRequest, WaitingRequest } from '../figures/record.js';
import { TESTBED_LIMITS, TIMING } from '../limits.js';
import type { wire } from '../protocol/messages.js';
import { Messenger } from '../protocol/messenger.js';
import type { Context } from '../protocol/service.js';
import { WAITING } from './channels.js';

/** A request that came during one slot is first reported in the next. */
const SLOTS_TO_BE_HEARD = 2;

type Ticket = UserRequest & { bytes: number; sinceMs: number };

function requestOf({ user, content, bytes, sinceMs }: Ticket, nowMs: number, over: boolean): WaitingRequest {
  return { user, content, wait: { bytes, ageMs: nowMs - sinceMs, over } };
}

/** Follows the clients at a testbed's entry, for an observer: one that no cell hears is in no report. */
export class WaitingClients {
  private readonly messenger: Messenger;
  private tickets = new Map<string, Ticket>();
  private readonly unserved: WaitingRequest[] = [];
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

  /** Those that have waited through the slot that has just ended, and those that got no cell since the last call. */
  requests(): WaitingRequest[] {
    const nowMs = this.context.clock.nowMs();
    const isLive = nowMs - this.heardMs <= TIMING.presenceTimeoutMs;
    const waited = [...this.tickets.values()].filter(
      ({ sinceMs }) => isLive && nowMs - sinceMs >= SLOTS_TO_BE_HEARD * this.slotMs,
    );
    return [...this.unserved.splice(0), ...waited.map((ticket) => requestOf(ticket, nowMs, false))];
  }

  close(): void {
    this.messenger.close();
  }

  private onWaiting({ tickets, unserved }: wire.Waiting): void {
    const sinceMs = (this.heardMs = this.context.clock.nowMs());
    for (const ticket of unserved.flatMap((id) => this.tickets.get(id) ?? []))
      if (this.unserved.length < TESTBED_LIMITS.unreportedDownloads)
        this.unserved.push(requestOf(ticket, sinceMs, true));
    this.tickets = new Map(
      tickets.map(({ id, user, content, bytes }) => [
        id,
        this.tickets.get(id) ?? { user, content, bytes: Math.max(0, bytes), sinceMs },
      ]),
    );
  }
}
