import { dbmToMw } from '../../../lib/model/radio/channel.js';
import type { TrueLink } from '../../../lib/model/radio/true-rate.js';
import type { World } from '../../../lib/model/world/types.js';
import type { Capabilities } from '../driver/messages.js';
import type { Radio } from '../radio.js';

/** What a user receives from the other cells. */
export interface Rivals {
  totalMw: number;
  strongestMw: number;
  /** Of equals, the first by name. */
  strongestCell: string;
}

export const noRivals = (): Rivals => ({ totalMw: 0, strongestMw: 0, strongestCell: '' });

export function addRival(rivals: Rivals, cell: string, mw: number): void {
  const { strongestMw, strongestCell } = rivals;
  rivals.totalMw += mw;
  if (mw > strongestMw || (mw === strongestMw && cell < strongestCell))
    [rivals.strongestMw, rivals.strongestCell] = [mw, cell];
}

export interface LinkMeasurement {
  gainDb: number;
  /** If the receiver measures them. */
  others?: Rivals;
  /** Whether the user is on this cell, where the radio cannot hand over. */
  attached?: boolean;
}

/** The radio driver boundary: where one testbed cell's measurements come from, and its grants go. */
export interface Receiver extends Pick<Radio, 'send'> {
  /** What a live driver says that it can do. */
  readonly can?: Capabilities;
  start?(): void;
  /** Undefined while the cell does not hear the user. */
  hear(user: string, slot: number): LinkMeasurement | undefined;
  /** The true channel, where the signal is the scenario's own. */
  trueLinks?(user: string, slot: number): TrueLink[];
  /** By user, requests whose bytes the radio stack moves itself. */
  requests?(slot: number): Map<string, string>;
  /** Everyone that a driver hears. */
  users?(slot: number): string[];
  close?(): Promise<void>;
}

/** Emulated or measured signal. */
export function worldReceiver(world: World, cell: number): Receiver {
  return {
    trueLinks: (user, slot) => world.trueLinks(world.emulatedUser(user), slot),
    hear(user, slot) {
      if (world.userCount === 0) return undefined;
      const { cells, gainDb } = world.measure(world.emulatedUser(user), slot);
      const own = cells.indexOf(cell);
      if (own < 0) return undefined;
      const others = noRivals();
      cells.forEach((other, link) => {
        const { id, txPowerDbm } = world.cells[other];
        if (link !== own && !world.conditions(other, slot).down)
          addRival(others, id, dbmToMw(txPowerDbm + gainDb[link]));
      });
      return { gainDb: gainDb[own], others };
    },
  };
}
