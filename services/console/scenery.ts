import { LIMITS } from '../../lib/limits.js';
import type { SlotRecord } from '../../lib/observer/record.js';
import { eventFollower } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import { hashText, uniform } from '../../lib/random.js';
import type { Settings } from '../../lib/scenario/schema.js';
import type { World } from '../../lib/world/types.js';
import type { Point, State } from './api.js';
import { hearings, type Hearing } from './hearing.js';
import { LAYOUT_SPACING, layOut } from './layout.js';

/** Reports compared with the scenario. One that agrees is enough: the rest may be real cells. */
const REPORTS_COMPARED = 8;

export interface Places {
  layout: State['layout'];
  cells: Map<string, Point>;
  /** A typical distance between neighbours. */
  spacing: number;
}

/** Where cells and users are: from the scenario if it is the network's, and otherwise from their signal. */
export class Scenery {
  /** Undefined until a slot has shown whether the scenario is the network's. */
  matches?: boolean;
  private readonly heardCells = new Set<string>();
  private readonly followEvents: (events: wire.Event[]) => void;
  private drawn?: { places: Places; fromReports: boolean };

  constructor(
    readonly settings: Settings,
    readonly world: World,
  ) {
    this.followEvents = eventFollower((events) => world.setInjectedEvents(events));
  }

  /** Takes note of a slot's cells, and counts the users that no cell heard. */
  admit(record: SlotRecord): SlotRecord {
    this.matches ??= this.compare(record);
    for (const { cell } of record.outcomes) this.addCell(cell);
    if (!this.matches) return record;
    return { ...record, requestingUsers: this.worldAt(record).requestingUsers(record.slot) };
  }

  addCell(id: string): void {
    if (this.heardCells.has(id) || this.heardCells.size >= LIMITS.cells) return;
    this.heardCells.add(id);
    if (this.matches === false || this.world.cellIndex(id) < 0) this.drawn = undefined;
  }

  places(record?: SlotRecord): Places {
    const fromReports = !!record?.reports.some(({ users }) => users.length > 0);
    if (!this.drawn || (fromReports && !this.drawn.fromReports))
      this.drawn = { places: this.draw(record), fromReports };
    return this.drawn.places;
  }

  /** Finds users in one slot. One with no position stands among the cells that hear it. */
  locator(record: SlotRecord): (user: string, servingCell: string | null) => Point {
    const { layout, cells, spacing } = this.places(record);
    const world = layout === 'metres' ? this.worldAt(record) : undefined;
    let heard: Map<string, Hearing[]> | undefined;
    return (user, servingCell) => {
      const index = world?.userIndex(user) ?? -1;
      const position = index < 0 ? undefined : world!.position(index, record.slot);
      if (position) return { x: position.xM, y: position.yM };
      const links = (heard ??= hearings(record)).get(user) ?? [];
      // The weights fall as a power of distance would: a tenth for each 12 dB.
      const pulls = links.map(({ report, receivedDbm }): [string, number] => [
        report.cell,
        10 ** ((receivedDbm - links[0].receivedDbm) / 12),
      ]);
      const sum = { x: 0, y: 0, weight: 1e-9 };
      for (const [cell, weight] of pulls.length > 0 ? pulls : [[servingCell ?? '', 1] as const]) {
        const at = cells.get(cell);
        if (!at) continue;
        sum.x += weight * at.x;
        sum.y += weight * at.y;
        sum.weight += weight;
      }
      const angle = 2 * Math.PI * uniform(hashText(user), 0);
      const reach = spacing * (0.1 + 0.2 * uniform(hashText(user), 1));
      return {
        x: sum.x / sum.weight + reach * Math.cos(angle),
        y: sum.y / sum.weight + reach * Math.sin(angle),
      };
    };
  }

  private worldAt({ openings }: SlotRecord): World {
    if (openings.length > 0) this.followEvents(openings[0].events);
    return this.world;
  }

  private compare(record: SlotRecord): boolean | undefined {
    const reports = record.reports.filter(({ users }) => users.length > 0).slice(0, REPORTS_COMPARED);
    if (reports.length === 0 || record.openings.length === 0) return undefined;
    this.drawn = undefined;
    const world = this.worldAt(record);
    return reports.some(({ cell, users }) => {
      const expected = world.cellIndex(cell) < 0 ? [] : world.heardBy(world.cellIndex(cell), record.slot);
      const agrees = ({ user, gainDb }: wire.HeardUser, i: number): boolean =>
        user === expected[i].user && Math.abs(gainDb - expected[i].gainDb) < 1e-6;
      return users.length === expected.length && users.every(agrees);
    });
  }

  private draw(record?: SlotRecord): Places {
    const known = this.matches === false ? [] : this.world.cells;
    const heardIds = [...this.heardCells].sort(new Intl.Collator('en', { numeric: true }).compare);
    const ids = [...new Set([...known.map(({ id }) => id), ...heardIds])];
    const placed = new Map(
      known.flatMap(({ id, xM, yM }) => (xM === undefined ? [] : [[id, { x: xM, y: yM! }]])),
    );
    if (placed.size === 0) {
      const indexes = new Map(ids.map((id, index) => [id, index]));
      const users = record ? [...hearings(record).values()] : [];
      const heard = users.map((links) => links.flatMap(({ report }) => indexes.get(report.cell) ?? []));
      const points = layOut(ids.length, heard);
      return {
        layout: 'signal',
        cells: new Map(ids.map((id, i) => [id, points[i]])),
        spacing: LAYOUT_SPACING,
      };
    }
    // The few with no position wait in rows under the others.
    const [xs, ys] = [[...placed.values()].map(({ x }) => x), [...placed.values()].map(({ y }) => y)];
    const [left, bottom] = [Math.min(...xs), Math.min(...ys)];
    const width = Math.max(Math.max(...xs) - left, Math.max(...ys) - bottom, 20);
    const perRow = Math.ceil(2 * Math.sqrt(ids.length));
    const spacing = width / perRow;
    let count = 0;
    const spare = (i: number): Point => ({
      x: left + (i % perRow) * spacing,
      y: bottom - (2 + Math.floor(i / perRow)) * spacing,
    });
    return {
      layout: 'metres',
      cells: new Map(ids.map((id) => [id, placed.get(id) ?? spare(count++)])),
      spacing,
    };
  }
}
