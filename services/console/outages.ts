// Whom a lost cell had, and where each of them went.
import { servedUsers, type SlotRecord } from '../../lib/figures/record.js';
import { CONSOLE_LIMITS, LIMITS } from '../../lib/limits.js';
import { experiencesIn, type ShownRecord } from './user-experience.js';

export interface Outage {
  cell: string;
  slot: number;
  endSlot: number | null;
  /** For each former user, the first other cell that served it. */
  users: Map<string, { cell: string; slot: number } | null>;
  moved: number;
  /** False if the cell was lost before the first slot that was heard, so that its users are not known. */
  witnessed: boolean;
}

export class Outages {
  /** The cell that last served each user. */
  readonly lastCells = new Map<string, string>();
  private readonly open = new Map<string, Outage>();
  /** Earliest first. */
  private readonly past: Outage[] = [];
  private pastEntries = 0;
  private previous?: ShownRecord;

  /** Slots come in order. `lost` are the cells that are down or silent in this one. */
  add(record: ShownRecord, lost: ReadonlySet<string>): void {
    const { slot } = record;
    for (const outage of this.open.values()) if (!lost.has(outage.cell)) this.close(outage, slot);
    const newlyLost = [...lost].filter((cell) => !this.open.has(cell));
    if (newlyLost.length > 0) this.begin(newlyLost, slot);
    for (const [user, { cell }] of servedUsers(record)) {
      const before = this.lastCells.get(user);
      if (before === cell || (before === undefined && this.lastCells.size >= LIMITS.users)) continue;
      this.lastCells.set(user, cell);
      const left = this.open.get(before ?? '');
      if (left?.users.get(user) !== null) continue;
      left.users.set(user, { cell, slot });
      left.moved++;
    }
    this.previous = record;
  }

  /** The one that the cell was in during this slot. */
  at(cell: string, slot: number): Outage | undefined {
    const open = this.open.get(cell);
    if (open && open.slot <= slot) return open;
    return this.past.findLast((one) => one.cell === cell && one.slot <= slot && slot < one.endSlot!);
  }

  /**
   * For where nothing tells who has a request. The users of a lost cell that no cell has heard since are taken
   * to go on asking, so that they do not drop out of the figures.
   */
  withStranded(record: SlotRecord, lost: ReadonlySet<string>): SlotRecord {
    if (lost.size === 0 || !this.previous) return record;
    const heard = new Set(
      [...record.reports, ...record.outcomes].flatMap(({ users }) => users.map(({ user }) => user)),
    );
    const { outcomes, unheard: before } = this.previous;
    const unheard = [...outcomes.flatMap(({ users }) => users), ...before]
      .filter(({ user }) => !heard.has(user) && lost.has(this.lastCells.get(user) ?? ''))
      .map(({ user, content }) => ({ user, content }));
    if (unheard.length === 0) return record;
    const ungranted = [...(record.ungranted ?? []), ...unheard.map(({ user }) => user)];
    const requestingUsers = Math.max(record.requestingUsers, heard.size + unheard.length);
    return { ...record, unheard, ungranted, requestingUsers };
  }

  /** A viewer between two segments is still its last cell's user. */
  private begin(cells: string[], slot: number): void {
    const witnessed = !!this.previous;
    for (const cell of cells)
      this.open.set(cell, { cell, slot, endSlot: null, users: new Map(), moved: 0, witnessed });
    if (!this.previous) return;
    for (const user of [...servedUsers(this.previous).keys(), ...experiencesIn(this.previous).keys()]) {
      const outage = this.open.get(this.lastCells.get(user) ?? '');
      if (outage?.slot === slot) outage.users.set(user, null);
    }
  }

  private close(outage: Outage, slot: number): void {
    outage.endSlot = slot;
    this.open.delete(outage.cell);
    this.past.push(outage);
    this.pastEntries += 1 + outage.users.size;
    while (this.pastEntries > CONSOLE_LIMITS.formerUsers)
      this.pastEntries -= 1 + this.past.shift()!.users.size;
  }
}
