// What the users that a cell hears are waiting for, as the traffic service last said, less what the cell has sent since.
import { entriesAt, rowAt, type HeardColumns } from '../../lib/model/heard-users.js';
import { isFiniteKind, type Need, type UserClass } from '../../lib/model/traffic.js';
import type { wire } from '../../lib/protocol/messages.js';

interface Entry extends Pick<wire.Pending, 'content' | 'requestId' | 'begins'> {
  need: wire.Need;
  leftBytes: number;
  /** Of the last bytes that this cell sent, whether they came from its cache. Absent until it sends some. */
  hit?: boolean;
  /** Whether this cell goes on with it while no newer demand comes. Absent until a slot has decided that. */
  ours?: boolean;
}

/** A cell's users in one slot. */
export interface Asking {
  users: HeardColumns;
  /** The downloads and titles that begin. */
  requests: wire.IHeardUser[];
  /** By user. */
  requestIds: Map<string, string>;
}

const hasFiniteKind = (own?: UserClass): boolean => !!own && isFiniteKind(own.traffic);

export class CellDemand {
  private latest = { epoch: 0, sequence: 0, slot: -1 };
  /** No slot has opened since the latest demand came. */
  private unused = false;
  private entries = new Map<string, Entry>();
  private openedSlot = -1;
  /** By user, what the open slot found waiting. A demand may come before the slot is served. */
  private offeredBytes = new Map<string, number>();

  constructor(
    private readonly cell: string,
    /** Nothing for a user that the scenario does not have. */
    private readonly classOf: (user: string) => UserClass | undefined,
  ) {}

  /** For presence. */
  get state(): wire.IDemandState {
    return { epoch: this.latest.epoch, slot: Math.max(0, this.latest.slot), progress: this.progress() };
  }

  has(slot: number): boolean {
    return this.latest.slot >= slot;
  }

  /** False for one that a later one has overtaken. */
  take({ epoch, sequence, slot, users }: wire.Demand): boolean {
    const order = epoch - this.latest.epoch || sequence - this.latest.sequence;
    if (order <= 0) return order === 0;
    // A network that counts anew may name its requests as it did before.
    const before = slot < this.latest.slot && epoch === this.latest.epoch ? undefined : this.entries;
    this.entries = new Map();
    for (const { user, content, requestId, begins, need } of users) {
      const known = before?.get(user);
      const old = known?.requestId === requestId ? known : undefined;
      // The traffic service may not have heard what we sent.
      const leftBytes = Math.min(need!.waitingBytes, old?.leftBytes ?? Infinity);
      const hit = leftBytes < need!.waitingBytes ? old!.hit : undefined;
      this.entries.set(user, {
        content,
        requestId,
        begins: old?.begins ?? begins,
        need: need!,
        leftBytes,
        hit,
      });
    }
    [this.latest, this.unused] = [{ epoch, sequence, slot }, true];
    return true;
  }

  /** Of the users that the radio hears, those that want something, and what. */
  open(slot: number, heard: HeardColumns): Asking {
    const current = this.unused && (this.latest.slot > this.openedSlot || slot < this.openedSlot);
    // Every cell offers such a user once, and the one that then serves it keeps it.
    if (current) for (const entry of this.entries.values()) entry.ours = false;
    // A radio driver's own requests are not the scenario's.
    const classes = heard.user.map((user, i) => (heard.lasting?.[i] ? undefined : this.classOf(user)));
    const entries = heard.user.map((user, i) =>
      hasFiniteKind(classes[i]) ? this.entries.get(user) : undefined,
    );
    const places = [...entries.keys()].filter((i) => {
      const entry = entries[i];
      return entry
        ? entry.leftBytes > 0 && (current || this.isOurs(entry, heard.strongest?.[i]))
        : !hasFiniteKind(classes[i]);
    });
    const users = {
      ...entriesAt(heard, places),
      content: places.map((i) => entries[i]?.content ?? heard.content[i]),
      lasting: places.map((i) => !!entries[i] || heard.lasting?.[i]),
      // With old news no other cell offers it, so in fallback too it is ours to serve.
      strongest: places.map((i) => (!current && !!entries[i]) || heard.strongest?.[i]),
      need: places.map((i) => this.needOf(entries[i], classes[i])),
    };
    const asking: Asking = { users, requests: [], requestIds: new Map() };
    this.offeredBytes = new Map();
    places.forEach((i, place) => {
      if (!entries[i]) return;
      const { requestId, begins, leftBytes } = entries[i];
      if (begins) asking.requests.push({ ...rowAt(users, place), need: undefined, requestId });
      asking.requestIds.set(heard.user[i], requestId);
      this.offeredBytes.set(heard.user[i], leftBytes);
    });
    for (const entry of this.entries.values()) entry.begins = false;
    [this.openedSlot, this.unused] = [slot, false];
    return asking;
  }

  /** Returns the outcome's progress. */
  onSent(deliveries: readonly wire.IDelivery[]): wire.IRequestProgress[] {
    for (const { user, requestId, bytes, hit } of deliveries) {
      const entry = this.entries.get(user!);
      if (!bytes || !entry || entry.requestId !== requestId) continue;
      const leftBytes = Math.min(entry.leftBytes, Math.max(0, this.offeredBytes.get(user!)! - bytes));
      Object.assign(entry, { leftBytes, hit: !!hit, ours: true });
    }
    return this.progress();
  }

  /** Every request with which the cell has got further than the traffic service has said. */
  private progress(): wire.IRequestProgress[] {
    const progress: wire.IRequestProgress[] = [];
    for (const [user, { requestId, need, leftBytes, hit }] of this.entries)
      if (leftBytes < need.waitingBytes) progress.push({ user, requestId, leftBytes, hit });
    return progress;
  }

  private needOf(entry?: Entry, own?: UserClass): Need | undefined {
    if (!entry) return own && { weight: own.weight, maxMbps: own.maxRateMbps };
    const { need, leftBytes, hit } = entry;
    return hit === undefined ? need : { ...need, waitingBytes: leftBytes, servingCell: this.cell };
  }

  /** With old news, a cell cannot know what the others have sent. So each user is left to one cell. */
  private isOurs({ need, ours }: Entry, strongest = false): boolean {
    return ours ?? (need.servingCell ? need.servingCell === this.cell : strongest);
  }
}
