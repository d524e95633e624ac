import { LIMITS } from '../limits.js';
import type { World } from '../model/world/types.js';
import type { wire } from './messages.js';

export type CellChange = Required<Omit<wire.ICellChange, '$unknowns'>>;

/** Any two changes to one cell are ordered, so that everyone settles on the same. */
function replaces(a: CellChange, b: CellChange | undefined): boolean {
  if (!b) return true;
  if (a.version !== b.version) return a.version > b.version;
  return a.retired === b.retired ? a.zone > b.zone : a.retired;
}

/**
 * Which cells are in service: the scenario's, with those that commands have joined and retired. The provider
 * makes the changes. Every provider and scheduler repeats them, so any one of these or the store can restore them.
 */
export class Membership {
  private readonly byCell = new Map<string, CellChange>();
  private inServiceIds?: string[];

  constructor(
    private readonly world: World,
    readonly run: string,
  ) {}

  get changes(): CellChange[] {
    return [...this.byCell.values()];
  }

  /** For a Presence. Under `up`, it also tells whose part the sender is. */
  get message(): wire.IMembership | undefined {
    return this.byCell.size > 0 || this.run ? { run: this.run, changes: this.changes } : undefined;
  }

  /** The cells in service that the scenario does not list. */
  get joined(): string[] {
    const unlisted = this.changes.filter(({ cell, retired }) => !retired && this.world.cellIndex(cell) < 0);
    return unlisted.map(({ cell }) => cell).sort();
  }

  /** The same array until a cell joins or retires. */
  get cellIds(): string[] {
    return (this.inServiceIds ??= [
      ...this.world.cells.map(({ id }) => id).filter((id) => !this.isRetired(id)),
      ...this.joined,
    ]);
  }

  isRetired(cell: string): boolean {
    return this.byCell.get(cell)?.retired ?? false;
  }

  inService(cell: string): boolean {
    return (this.world.cellIndex(cell) >= 0 || this.byCell.has(cell)) && !this.isRetired(cell);
  }

  /** The first zone answers for a cell that has none. */
  zoneOf(cell: string): string {
    const { cells, zones, cellIndex } = this.world;
    const zone = (cells[cellIndex(cell)] ?? this.byCell.get(cell))?.zone;
    return zones.includes(zone) ? zone : zones[0];
  }

  /** The change that would follow the cell's last. It is not yet made. */
  draft(cell: string, retired: boolean, zone: string): CellChange {
    const last = this.byCell.get(cell);
    if (!last && this.byCell.size >= LIMITS.changedCells)
      throw new Error(`${LIMITS.changedCells} cells have joined or retired, which is the limit`);
    return { cell, zone, retired, version: (last?.version ?? 0) + 1 };
  }

  /** Takes in whatever is newer, and returns whether anything was. */
  merge(other: wire.IMembership | null | undefined): boolean {
    if (!other || other.run !== this.run) return false;
    let changed = false;
    for (const { cell, zone, retired, version } of other.changes as CellChange[]) {
      const [change, known] = [{ cell, zone, retired, version }, this.byCell.get(cell)];
      if (!replaces(change, known) || (!known && this.byCell.size >= LIMITS.changedCells)) continue;
      this.byCell.set(cell, change);
      this.inServiceIds = undefined;
      changed = true;
    }
    return changed;
  }

  /** Whether `other` has every change that we have. */
  isKnownTo(other: wire.IMembership | null | undefined): boolean {
    const theirs = other?.run === this.run ? (other.changes as CellChange[]) : [];
    const byCell = new Map(theirs.map((change) => [change.cell, change]));
    return this.changes.every((change) => !replaces(change, byCell.get(change.cell)));
  }
}
