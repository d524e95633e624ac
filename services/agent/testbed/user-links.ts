// What a testbed cell knows of its link to each user, from its own receiver and from the other cells.
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { allOnMbpsPerRb, type LinkModel } from '../../../lib/model/radio/link-model.js';
import type { Cell } from '../../../lib/model/world/types.js';
import type { NeighbourCells } from './neighbour-cells.js';
import type { LinkMeasurement, Receiver } from './receiver.js';

export interface UserLink extends Pick<LinkMeasurement, 'gainDb' | 'attached'> {
  mw: number;
  /** With every cell on. */
  totalMw: number;
  /** The most from another cell. */
  rivalMw: number;
  /** True at exactly one cell. */
  strongest: boolean;
}

export class UserLinks {
  private slot = 0;
  private down = false;

  constructor(
    private readonly cell: Pick<Cell, 'id' | 'txPowerDbm' | 'resourceBlocks'>,
    private readonly receiver: Receiver,
    private readonly neighbours: Pick<NeighbourCells, 'of'>,
    private readonly model: LinkModel,
  ) {}

  get canMute(): boolean {
    return this.receiver.can?.mute ?? this.receiver.trueLinks !== undefined;
  }

  /** The receiver measures the other cells too, so nothing depends on their having spoken. */
  get knowsRivals(): boolean {
    return this.receiver.trueLinks !== undefined;
  }

  open(slot: number, down: boolean): void {
    [this.slot, this.down] = [slot, down];
  }

  hear(user: string): UserLink | undefined {
    const measurement = this.down ? undefined : this.receiver.hear(user, this.slot);
    if (!measurement) return undefined;
    const { gainDb, attached } = measurement;
    const { totalMw, strongestMw, strongestCell } = measurement.others ?? this.neighbours.of(user);
    const mw = dbmToMw(this.cell.txPowerDbm + gainDb);
    const strongest = mw > strongestMw || (mw === strongestMw && this.cell.id < strongestCell);
    return { gainDb, attached, mw, totalMw: mw + totalMw, rivalMw: strongestMw, strongest };
  }

  /** Only a radio that cannot hand over says so. */
  isAttached(user: string): boolean {
    return this.receiver.can?.handover === false && this.hear(user)?.attached === true;
  }

  /** Whether it carries nothing, even once the other cells are silent. They are taken to mute if this one can. */
  isUseless(link: UserLink): boolean {
    const { model } = this;
    const { mw, totalMw, rivalMw } = link;
    if (!this.canMute) return this.allOnMbps(link) === 0;
    return !model.usable(mw, totalMw, mw >= rivalMw) || model.mbpsPerRb(model.sinr(mw, mw)) === 0;
  }

  /** What all the cell's blocks carry with every cell on. */
  allOnMbps({ mw, totalMw, rivalMw }: UserLink): number {
    return this.cell.resourceBlocks * allOnMbpsPerRb(this.model, mw, totalMw, mw >= rivalMw);
  }

  /** Whether another cell could serve the user at all. */
  hasRival({ mw, totalMw, rivalMw }: UserLink): boolean {
    return rivalMw > 0 && this.model.usable(rivalMw, totalMw, rivalMw >= mw);
  }
}
