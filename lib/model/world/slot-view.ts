import { LIMITS } from '../../limits.js';
import type { HeardColumns } from '../heard-users.js';
import { isFiniteKind } from '../traffic.js';
import type { Classes } from './classes.js';
import { Coverage } from './coverage.js';
import { dbmToMw } from '../radio/channel.js';
import { withMeasurementError } from './measurement-error.js';
import { isIdeal } from '../radio/true-rate.js';
import type { ModelSettings } from '../settings.js';
import type { KeyedEvent, Timeline } from './events.js';
import { IdTable, type Names } from './names.js';
import { stepOf, type Requests } from './requests.js';
import type { Cell, UserLocation } from './types.js';
import type { Mobility } from './mobility.js';

export interface WorldParts {
  settings: ModelSettings;
  cells: readonly Cell[];
  zones: readonly string[];
  users: Names;
  timeline: Timeline;
  requests: Requests;
  classes: Classes;
  mobility: Mobility;
}

/** An entry is a user that a cell hears. */
interface Entries {
  row: Int32Array;
  gainDb: Float64Array;
}

/** The slot whose channel this slot's reports show. */
export function measuredSlot({ radio }: ModelSettings, slot: number): number {
  return Math.max(0, slot - radio.reportAgeSlots);
}

/**
 * Which cell hears whom in one slot, worked out once for the cells in focus, in arrays that are reused.
 * Names and contents wait until a cell asks.
 */
export class SlotView {
  private slot = NaN;
  private events: readonly KeyedEvent[] = [];
  /** The cells that users are added for. With no word of them, that is the first to ask, and then all. */
  private coverage?: Coverage | 'all';
  private readonly zoneOf: Int32Array;
  private readonly down: Uint8Array;
  /** Per cell, how many entries it has, and where they start in `byCell`. */
  private readonly count: Int32Array;
  private readonly first: Int32Array;
  private entries = 0;
  // Reading these from locations all over the heap would cost more than the rest of a report.
  private readonly byUser: Entries & { cell: Int32Array };
  private readonly byCell: Entries;
  private rows = 0;
  // Per row, which is a user with an entry. By the user's number, a corner of a city would lie far apart in memory.
  private readonly user: Int32Array;
  private readonly strongestCell: Int32Array;
  private readonly ids: string[];
  private readonly contents: (string | undefined)[];
  /** -1 for a content that the scenario does not number. Absent in a small network, and with ids from a file. */
  private readonly contentNumber?: Int32Array;
  /** Absent in a single zone. */
  private readonly otherZonesMw?: Float64Array;
  /** Absent under an ideal radio. */
  private readonly totalMw?: Float64Array;

  constructor(private readonly parts: WorldParts) {
    const { cells, zones, users, settings } = parts;
    const zoneNumbers = new Map(zones.map((zone, number) => [zone, number]));
    this.zoneOf = Int32Array.from(cells, (cell) => zoneNumbers.get(cell.zone) ?? 0);
    this.down = new Uint8Array(cells.length);
    this.count = new Int32Array(cells.length);
    this.first = new Int32Array(cells.length);
    const mostEntries = users.count * Math.min(settings.radio.linksPerUser, cells.length);
    const entries = (): Entries => ({
      row: new Int32Array(mostEntries),
      gainDb: new Float64Array(mostEntries),
    });
    this.byUser = { ...entries(), cell: new Int32Array(mostEntries) };
    this.byCell = entries();
    this.user = new Int32Array(users.count);
    this.strongestCell = new Int32Array(users.count);
    this.ids = new Array<string>(users.count);
    this.contents = new Array<string | undefined>(users.count);
    if (users.count >= LIMITS.manyUsers && !(users instanceof IdTable))
      this.contentNumber = new Int32Array(users.count);
    if (zones.length > 1) this.otherZonesMw = new Float64Array(users.count);
    if (!isIdeal(settings)) this.totalMw = new Float64Array(users.count);
  }

  focus(cells: readonly number[]): void {
    const { cells: all, users, mobility } = this.parts;
    this.coverage =
      cells.length < all.length ? new Coverage(cells, all.length, users.count, mobility) : 'all';
    this.forget();
  }

  prepare(): void {
    const { users, mobility } = this.parts;
    if (this.coverage instanceof Coverage && this.keepsToFixed([])) return this.coverage.prepare();
    for (let user = 0; user < users.count; user++) mobility.fixed(user);
  }

  forget(): void {
    this.slot = NaN;
  }

  requestingUsers(slot: number): number[] {
    const { settings, users, timeline, requests, mobility } = this.parts;
    const [events, step] = [timeline.at(slot), stepOf(settings, slot)];
    const requesting: number[] = [];
    for (let user = 0; user < users.count; user++)
      if (!this.isFinite(user) && mobility.isPresent(user, slot) && requests.isRequesting(user, step, events))
        requesting.push(user);
    return requesting;
  }

  heardBy(cell: number, slot: number): HeardColumns {
    if (!this.coverage) this.focus([cell]);
    else if (this.coverage !== 'all' && !this.coverage.includes[cell])
      this.focus([...this.parts.cells.keys()]);
    this.moveTo(slot);
    const count = this.count[cell];
    const ids = new Array<string>(count);
    const content = new Array<string>(count);
    const gainDb = new Array<number>(count);
    const strongest = new Array<boolean>(count);
    const otherZonesMw = this.otherZonesMw && new Array<number>(count);
    const totalMw = this.totalMw && new Array<number>(count);
    let numbers = this.contentNumber && { user: new Array<number>(count), content: new Array<number>(count) };
    for (let i = 0, entry = this.first[cell]; i < count; i++, entry++) {
      const row = this.byCell.row[entry];
      content[i] = this.contents[row] ?? this.describe(row);
      ids[i] = this.ids[row];
      gainDb[i] = this.byCell.gainDb[entry];
      strongest[i] = this.strongestCell[row] === cell;
      if (otherZonesMw) otherZonesMw[i] = this.otherZonesMw![row];
      if (totalMw) totalMw[i] = this.totalMw![row];
      if (!numbers) continue;
      numbers.user[i] = this.user[row];
      numbers.content[i] = this.contentNumber![row];
      if (numbers.content[i] < 0) numbers = undefined;
    }
    return {
      user: ids,
      content,
      gainDb,
      strongest,
      otherZonesMw,
      totalMw,
      cached: undefined,
      lasting: undefined,
      numbers,
    };
  }

  /** Names the row's user, and returns its content. */
  private describe(row: number): string {
    const { users, requests, settings } = this.parts;
    const user = this.user[row];
    const content = this.isFinite(user)
      ? ''
      : requests.content(user, stepOf(settings, this.slot), this.events);
    if (this.contentNumber) this.contentNumber[row] = requests.contents.index(content);
    this.ids[row] = users.id(user);
    return (this.contents[row] = content);
  }

  private moveTo(slot: number): void {
    if (slot === this.slot) return;
    const { settings, timeline } = this.parts;
    const pastEvents = timeline.at(measuredSlot(settings, slot));
    this.events = timeline.at(slot);
    this.down.fill(0);
    if (this.events.some((event) => event.type === 'fail-cell'))
      for (let cell = 0; cell < this.down.length; cell++)
        this.down[cell] = timeline.conditions(cell, slot).down ? 1 : 0;
    this.count.fill(0);
    this.entries = this.rows = 0;
    this.addUsers(slot, pastEvents);
    this.sortByCell();
    this.slot = slot;
  }

  private addUsers(slot: number, pastEvents: readonly KeyedEvent[]): void {
    const { settings, cells, users, requests, mobility } = this.parts;
    const pastSlot = measuredSlot(settings, slot);
    const step = stepOf(settings, slot);
    const pastStep = stepOf(settings, pastSlot);
    const coverage = this.coverage === 'all' ? undefined : this.coverage;
    const nearby = this.keepsToFixed(pastEvents) ? coverage?.users : undefined;
    for (let i = 0, count = nearby?.length ?? users.count; i < count; i++) {
      const user = nearby ? nearby[i] : i;
      let location = nearby && coverage!.fixedAt(user, mobility.fixedIndex(user, pastSlot));
      if (nearby && !location) continue;
      if (!mobility.isPresent(user, slot)) continue;
      if (!this.isFinite(user) && !requests.isRequesting(user, step, this.events)) continue;
      location ??= mobility.locate(user, pastSlot, pastEvents, requests.logged(user, pastStep));
      if (nearby || !coverage || coverage.hears(location))
        this.add(user, withMeasurementError(settings, cells, location, user, slot), coverage?.includes);
    }
  }

  /** The world does not know when such a user has bytes waiting, or of what. */
  private isFinite(user: number): boolean {
    return isFiniteKind(this.parts.classes.of(user).traffic);
  }

  private keepsToFixed(events: readonly KeyedEvent[]): boolean {
    return !this.parts.requests.replaysLog && this.parts.mobility.allFixed(events);
  }

  private add(user: number, location: UserLocation, inFocus: Uint8Array | undefined): void {
    const { down, zoneOf, byUser } = this;
    const { cells, gainDb } = location;
    let link = 0;
    while (link < cells.length && down[cells[link]]) link++;
    if (link === cells.length) return;
    const { rows: row, entries: firstEntry } = this;
    const strongestCell = cells[link];
    const zone = zoneOf[strongestCell];
    for (; link < cells.length; link++) {
      const cell = cells[link];
      if (down[cell] || zoneOf[cell] !== zone || (inFocus && !inFocus[cell])) continue;
      const entry = this.entries++;
      byUser.row[entry] = row;
      byUser.gainDb[entry] = gainDb[link];
      byUser.cell[entry] = cell;
      this.count[cell]++;
    }
    if (this.entries === firstEntry) return;
    this.rows++;
    this.user[row] = user;
    this.contents[row] = undefined;
    this.strongestCell[row] = strongestCell;
    if (this.otherZonesMw || this.totalMw) this.sumInterference(row, location, zone);
  }

  private sumInterference(row: number, location: UserLocation, zone: number): void {
    const { cells } = this.parts;
    let otherZonesMw = 0;
    let totalMw = 0;
    for (let link = 0; link < location.cells.length; link++) {
      const cell = location.cells[link];
      const foreign = this.zoneOf[cell] !== zone;
      if (this.down[cell] || !(foreign || this.totalMw)) continue;
      const receivedMw = dbmToMw(cells[cell].txPowerDbm + location.gainDb[link]);
      totalMw += receivedMw;
      if (foreign) otherZonesMw += receivedMw;
    }
    if (this.otherZonesMw) this.otherZonesMw[row] = otherZonesMw;
    if (this.totalMw) this.totalMw[row] = totalMw;
  }

  /** Each cell's entries stay in the order of the users. */
  private sortByCell(): void {
    const { count, first, byUser, byCell } = this;
    for (let cell = 0, end = 0; cell < count.length; cell++) first[cell] = end += count[cell];
    for (let from = this.entries - 1; from >= 0; from--) {
      const to = --first[byUser.cell[from]];
      byCell.row[to] = byUser.row[from];
      byCell.gainDb[to] = byUser.gainDb[from];
    }
  }
}
