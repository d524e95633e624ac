// What the users that a cell hears are waiting for, as the traffic service last said, less what the cell has sent since.
import { columnsOf, rowAt, type HeardColumns, type Measurement } from '../../lib/model/heard-users.js';
import { isFiniteKind, type UserClass } from '../../lib/model/traffic.js';
import type { wire } from '../../lib/protocol/messages.js';

interface Entry extends Pick<wire.Pending, 'content' | 'requestId' | 'begins'> {
  need: wire.Need;
  leftBytes: number;
  /** It has been through a slot here. */
  offered: boolean;
}

/** A cell's users in one slot. */
export interface Asking {
  users: HeardColumns;
  /** The downloads and titles that begin. */
  requests: wire.IHeardUser[];
  /** By user. */
  requestIds: Map<string, string>;
}

export class CellDemand {
  private epoch = 0;
  private slot = -1;
  private entries = new Map<string, Entry>();
  private openedSlot = -1;
  private lastServed = new Set<string>();

  constructor(
    private readonly cell: string,
    /** Nothing for a user that the scenario does not have. */
    private readonly classOf: (user: string) => UserClass | undefined,
  ) {}

  has(slot: number): boolean {
    return this.slot >= slot;
  }

  /** False for one from a former leader. */
  take({ epoch, slot, users }: wire.Demand): boolean {
    if (epoch < this.epoch) return false;
    if (epoch === this.epoch && slot === this.slot) return true;
    const before = this.entries;
    this.entries = new Map();
    for (const { user, content, requestId, begins, need } of users) {
      const known = before.get(user);
      // A demand for a slot that has been served does not know what was sent in it.
      const old = slot <= this.openedSlot && known?.requestId === requestId ? known : undefined;
      const leftBytes = Math.min(need!.waitingBytes, old?.leftBytes ?? Infinity);
      this.entries.set(user, {
        content,
        requestId,
        begins,
        need: need!,
        leftBytes,
        offered: old?.offered ?? false,
      });
    }
    [this.epoch, this.slot] = [epoch, slot];
    return true;
  }

  /** Of the users that the radio hears, those that want something, and what. */
  open(slot: number, heard: HeardColumns): Asking {
    const current = this.slot > this.openedSlot || slot < this.openedSlot;
    const rows: Measurement[] = [];
    const [requests, requestIds] = [[] as wire.IHeardUser[], new Map<string, string>()];
    heard.user.forEach((user, i) => {
      // A radio driver's own requests are not the scenario's.
      const own = heard.lasting?.[i] ? undefined : this.classOf(user);
      if (!own || !isFiniteKind(own.traffic))
        return rows.push({
          ...rowAt(heard, i),
          need: own && { weight: own.weight, maxMbps: own.maxRateMbps },
        });
      const entry = this.entries.get(user);
      if (!entry?.leftBytes || !(current || this.isOurs(user, entry, heard.strongest?.[i]))) return;
      const { content, requestId, begins, need, leftBytes, offered } = entry;
      const servingCell = this.lastServed.has(user) && !current ? this.cell : need.servingCell;
      const row = { ...rowAt(heard, i), content, lasting: true };
      rows.push({ ...row, need: { ...need, waitingBytes: leftBytes, servingCell } });
      if (begins && !offered) requests.push({ ...row, requestId });
      requestIds.set(user, requestId);
    });
    for (const entry of this.entries.values()) entry.offered = true;
    this.openedSlot = slot;
    return { users: columnsOf(rows), requests, requestIds };
  }

  onSent(deliveries: readonly wire.IDelivery[]): void {
    this.lastServed = new Set();
    for (const { user, requestId, bytes } of deliveries) {
      const entry = this.entries.get(user!);
      if (!bytes || !entry || entry.requestId !== requestId) continue;
      entry.leftBytes = Math.max(0, entry.leftBytes - bytes);
      this.lastServed.add(user!);
    }
  }

  /** With old news, a cell cannot know what the others have sent. So each user is left to one cell. */
  private isOurs(user: string, { need, offered }: Entry, strongest = false): boolean {
    if (offered) return this.lastServed.has(user);
    return need.servingCell ? need.servingCell === this.cell : strongest;
  }
}
