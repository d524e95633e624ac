// The requests that the cells have been told of, and how far they have got with each.
import type { wire } from '../../lib/protocol/messages.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { Pending, Sent } from '../../lib/traffic/index.js';

/** A user's count of requests starts again when the user does, so the cells know a request by another name. */
export type RequestName = [user: string, requestId: string, name: string];

interface OpenRequest {
  requestId: string;
  name: string;
  waitingBytes?: number;
  furthest?: { cell: string; fallback: boolean; leftBytes: number; hit: boolean };
}

export class OpenRequests {
  private byUser: Map<string, OpenRequest>;

  constructor(
    private readonly cells: Settings['cells'],
    names: RequestName[] = [],
  ) {
    this.byUser = new Map(names.map(([user, requestId, name]) => [user, { requestId, name }]));
  }

  get names(): RequestName[] {
    return [...this.byUser].map(([user, { requestId, name }]) => [user, requestId, name]);
  }

  /** Makes these the open requests, and returns them under their names. Those that have none get `newName`. */
  open(waiting: ReadonlyMap<number, Pending>, newName: string): Map<number, Pending> {
    const [before, named] = [this.byUser, new Map<number, Pending>()];
    this.byUser = new Map();
    for (const [index, pending] of waiting) {
      const { user, requestId, need } = pending;
      const known = before.get(user);
      const name = known?.requestId === requestId ? known.name : newName;
      this.byUser.set(user, { requestId, name, waitingBytes: need.waitingBytes });
      named.set(index, { ...pending, requestId: name });
    }
    return named;
  }

  /** Cells send a request's bytes in order, so the furthest counts, however often and late it is heard. */
  add({ cell, fallback, progress }: Pick<wire.Outcome, 'cell' | 'fallback' | 'progress'>): void {
    for (const { user, requestId, leftBytes, hit } of progress) {
      const request = this.byUser.get(user);
      if (request?.name !== requestId) continue;
      const best = request.furthest;
      const ahead =
        !best ||
        (best.leftBytes - leftBytes || +best.fallback - +fallback || (cell < best.cell ? 1 : -1)) > 0;
      if (ahead) request.furthest = { cell, fallback, leftBytes, hit };
    }
  }

  /** By user, what it has been sent since the requests were opened. */
  sent(): Map<string, Sent> {
    const sent = new Map<string, Sent>();
    for (const [user, { requestId, waitingBytes = 0, furthest }] of this.byUser) {
      if (!furthest || furthest.leftBytes >= waitingBytes) continue;
      const { cell, leftBytes, hit } = furthest;
      const { backhaulDelayMs = this.cells.backhaulDelayMs } = this.cells.overrides[cell] ?? {};
      sent.set(user, { requestId, cell, bytes: waitingBytes - leftBytes, hit, backhaulDelayMs });
    }
    return sent;
  }
}
