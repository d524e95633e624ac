// Deals what is waiting out to the cells, and sends it as often as they need.
import type { World } from '../../lib/model/world/types.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import type { Pending } from '../../lib/traffic/index.js';

export interface Deal {
  slot: number;
  sequence: number;
  byCell: Map<string, Pending[]>;
}

export class DemandSender {
  private dealt = 0;
  private current?: Deal;
  /** Cells that the scenario does not list. They hear none of its users, but in lockstep they wait to be told so. */
  private joined: readonly string[] = [];

  constructor(
    private readonly messenger: Messenger,
    private readonly world: World,
    private readonly epoch: number,
  ) {}

  /** Each user goes to every cell that may hear it. */
  deal(slot: number, waiting: ReadonlyMap<number, Pending>): Deal {
    const { world } = this;
    const byCell = new Map(world.cells.map(({ id }) => [id, [] as Pending[]]));
    for (const [user, pending] of waiting)
      for (const cell of world.measure(user, slot).cells) byCell.get(world.cells[cell].id)!.push(pending);
    return { slot, sequence: ++this.dealt, byCell };
  }

  /** From now on it is the one that `send` repeats. */
  hold(deal: Deal): void {
    if (deal.sequence > (this.current?.sequence ?? 0)) this.current = deal;
  }

  publish(deal: Deal): void {
    this.hold(deal);
    this.sendAll();
  }

  /** To one zone's cells, or to all. */
  sendAll(zone?: string): void {
    for (const cell of this.world.cells) if (zone === undefined || cell.zone === zone) this.send(cell.id);
    for (const cell of this.joined) this.send(cell);
  }

  send(cell: string): void {
    if (!this.current) return;
    const { slot, sequence, byCell } = this.current;
    const users = byCell.get(cell) ?? [];
    this.messenger.send('demand', cell, { cell, epoch: this.epoch, sequence, slot, users });
  }

  setJoined(cells: readonly string[]): void {
    const known = new Set(this.joined);
    this.joined = cells.filter((cell) => this.world.cellIndex(cell) < 0);
    for (const cell of this.joined) if (!known.has(cell)) this.send(cell);
  }
}
