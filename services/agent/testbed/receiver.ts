import { dbmToMw } from '../../../lib/model/radio/channel.js';
import type { TrueLink } from '../../../lib/model/radio/true-rate.js';
import type { World } from '../../../lib/model/world/types.js';
import type { Capabilities } from '../driver/messages.js';
import type { Radio } from '../radio.js';

export interface LinkMeasurement {
  gainDb: number;
  /** Power that the user receives from all other cells, if the receiver knows it. */
  othersMw?: number;
  /** The most from one of them. */
  rivalMw?: number;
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
      let [othersMw, rivalMw] = [0, 0];
      cells.forEach((other, link) => {
        if (link === own || world.conditions(other, slot).down) return;
        const mw = dbmToMw(world.cells[other].txPowerDbm + gainDb[link]);
        othersMw += mw;
        rivalMw = Math.max(rivalMw, mw);
      });
      return { gainDb: gainDb[own], othersMw, rivalMw };
    },
  };
}
