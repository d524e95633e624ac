import { TESTBED_LIMITS } from '../../../lib/limits.js';
import type { wire } from '../../../lib/protocol/messages.js';

export interface NewRequest {
  requestId: string;
  user: string;
  content: string;
}

/** The entry's requests that a scheduler has yet to hear of from this cell. They are what is learnt from. */
export class NewRequests {
  private waiting = new Set<string>();
  private readonly untold = new Map<string, NewRequest>();
  private listed: NewRequest[] = [];

  onWaiting({ tickets }: wire.Waiting): void {
    for (const { id, user, content } of tickets)
      if (!this.waiting.has(id) && this.untold.size < TESTBED_LIMITS.ticketsPerCell)
        this.untold.set(id, { requestId: id, user, content });
    this.waiting = new Set(tickets.map(({ id }) => id));
  }

  /** For this slot's report. A request that ended before its user was heard is forgotten. */
  list(hears: (user: string) => boolean): NewRequest[] {
    this.listed = [];
    for (const [id, request] of this.untold) {
      if (this.listed.length === TESTBED_LIMITS.waitingRequests) break;
      if (hears(request.user)) this.listed.push(request);
      else if (!this.waiting.has(id)) this.untold.delete(id);
    }
    return this.listed;
  }

  /** A grant has answered the report. */
  told(): void {
    for (const { requestId } of this.listed.splice(0)) this.untold.delete(requestId);
  }
}
