import { LIMITS } from '../../lib/limits.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { hashText, uniform } from '../../lib/numeric/random.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { Point, State } from './api.js';
import type { SitePlan } from './site-plan.js';
import { linkMeasurements, type LinkMeasurement } from './link-measurements.js';
import { LAYOUT_SPACING, layOut } from './spectral-layout.js';

export interface CellLayout {
  layout: State['layout'];
  cells: Map<string, Point>;
  /** A typical distance between neighbours. */
  spacing: number;
}

export const toCentimetres = ({ x, y }: Point): Point => ({
  x: Math.round(x * 100) / 100,
  y: Math.round(y * 100) / 100,
});

/** Where cells and users are drawn: where the site plan has them, and otherwise by their signal. */
export class Topology {
  private readonly heardCells = new Set<string>();
  private drawn?: { cellLayout: CellLayout; fromReports: boolean; matches?: boolean };

  constructor(
    readonly settings: Settings,
    readonly sitePlan: SitePlan,
    /** A user that no cell reports, and that has no position, is drawn by the cell that last served it. */
    readonly lastCells: ReadonlyMap<string, string> = new Map(),
  ) {}

  addCell(id: string): void {
    if (this.heardCells.has(id) || this.heardCells.size >= LIMITS.cells) return;
    this.heardCells.add(id);
    if (!this.drawn?.cellLayout.cells.has(id)) this.drawn = undefined;
  }

  /** Drawn once, and again only when more is known, so that the map keeps still. */
  cellLayout(record?: SlotRecord): CellLayout {
    const { matches } = this.sitePlan;
    const fromReports = !!record?.reports.some(({ users }) => users.length > 0);
    if (!this.drawn || this.drawn.matches !== matches || (fromReports && !this.drawn.fromReports))
      this.drawn = { cellLayout: this.draw(record), fromReports, matches };
    return this.drawn.cellLayout;
  }

  /** Users' true positions in one slot, if the network has any. A testbed's driver tells of none. */
  positions(record: SlotRecord): ((user: string) => Point | undefined) | undefined {
    if (this.cellLayout(record).layout !== 'metres' || this.settings.testbed?.driver) return undefined;
    const positionOf = this.sitePlan.positions(record);
    return (user) => {
      const position = positionOf(user);
      return position && { x: position.xM, y: position.yM };
    };
  }

  /** Finds users in one slot. One with no position stands among the cells that hear it. */
  locator(record: SlotRecord): (user: string, servingCell: string | null) => Point {
    const { cells, spacing } = this.cellLayout(record);
    const positionOf = this.positions(record);
    let heard: Map<string, LinkMeasurement[]> | undefined;
    return (user, servingCell) => {
      const position = positionOf?.(user);
      if (position) return position;
      const links = (heard ??= linkMeasurements(record)).get(user) ?? [];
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

  private draw(record?: SlotRecord): CellLayout {
    const known = this.sitePlan.cells;
    const heardIds = [...this.heardCells].sort(new Intl.Collator('en', { numeric: true }).compare);
    const ids = [...new Set([...known.map(({ id }) => id), ...heardIds])];
    const placed = new Map(
      known.flatMap(({ id, xM, yM }) => (xM === undefined ? [] : [[id, { x: xM, y: yM! }]])),
    );
    // Beside real radios, a grid only gives the cells their names.
    if (placed.size === 0 || (this.settings.testbed?.driver && !this.settings.cells.file)) {
      const indexes = new Map(ids.map((id, index) => [id, index]));
      const users = record ? [...linkMeasurements(record).values()] : [];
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
