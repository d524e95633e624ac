import { eventFollower } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import { dbmToMw } from '../../lib/model/radio/channel.js';
import type { MutedBand, TrueLink } from '../../lib/model/radio/true-rate.js';
import type { HeardColumns } from '../../lib/model/heard-users.js';
import type { CellConditions, World } from '../../lib/model/world/types.js';
import { sum } from '../../lib/numeric/sum.js';
import type { Delivery } from './serving.js';

/** What one cell's radio senses in a slot. */
export interface Sensed extends CellConditions {
  users: HeardColumns;
  /** Users that it hears and may not serve. */
  overheard?: wire.IOverheardUser[];
  /** What to learn from in place of the `lasting` users. */
  requests?: wire.IHeardUser[];
  /** All the power that a user receives. Only a cell in fallback needs to ask. */
  receivedMw(user: string): number;
  /** Also for fallback: which cells an emulated radio knows to have nothing to send, and their part of that power. */
  isIdle?(cell: string): boolean;
  idleMw?(user: string): number;
  carrierBlocks: number;
  /** It follows a grant's bands and airtime. Any other counts as always on. */
  canMute: boolean;
  /** Only an emulated radio knows the true channel. */
  trueLinks?(user: string): TrueLink[];
}

/** What a cell puts on the air in one slot. */
export interface SlotGrant {
  slot: number;
  slotMs: number;
  fallback: boolean;
  /** Under an emulated radio, those to whom something arrives, at the rate that does. */
  users: Delivery[];
  bands: readonly MutedBand[];
}

/** The bytes that a user received in the slot. */
export type Received = (user: string) => number;

export interface Radio {
  /** Its time passes only with a leader's slots. */
  readonly lockstepOnly?: boolean;
  /** `events` are those injected into the network; without them, the last given still apply. */
  sense(slot: number, events?: wire.Event[]): Sensed;
  /** Hands the grant to a driver. The outcome waits for the promise; with nothing `Received`, the grant stands. */
  send?(grant: SlotGrant): Promise<Received | undefined> | undefined;
}

function measuredLinks(
  world: World,
  user: string,
  slot: number,
): { cell: number; zone: string; mw: number }[] {
  const { cells, gainDb } = world.measure(world.userIndex(user), slot);
  return Array.from(cells, (cell, link) => {
    const { zone, txPowerDbm } = world.cells[cell];
    return { cell, zone, mw: dbmToMw(txPowerDbm + gainDb[link]) };
  }).filter(({ cell }) => !world.conditions(cell, slot).down);
}

/** All that a heard user receives. It asks about no other cell's users, whom a lone agent would have to work out. */
function receivedMw(world: World, user: string, slot: number): number {
  const links = measuredLinks(world, user, slot);
  const foreign = links.filter(({ zone }) => zone !== links[0].zone);
  const own = links.filter(({ zone }) => zone === links[0].zone).sort((a, b) => a.cell - b.cell);
  // The order decides the last bit, and so a run's digest.
  return sum([...foreign, ...own], ({ mw }) => mw);
}

/** Radios that read the emulated world. Cells of one process share it, and so share its work. */
export function emulatedRadios(world: World): (cell: number) => Radio {
  const follow = eventFollower((events) => world.setInjectedEvents(events));
  world.prepare();
  const senseNow = (cell: number, slot: number): Sensed => {
    const { down, backhaulMbps, reportLost, grantLost, reportDelayMs } = world.conditions(cell, slot);
    return {
      down,
      backhaulMbps,
      // To a cell, a stopped scheduler and a lost report look the same.
      reportLost: reportLost || world.schedulerStopped(slot),
      grantLost,
      reportDelayMs,
      users: world.columnsHeardBy(cell, slot),
      receivedMw: (user: string) => receivedMw(world, user, slot),
      isIdle: (id: string) => world.idlesInFallback(world.cellIndex(id), slot),
      idleMw: (user: string) =>
        sum(measuredLinks(world, user, slot), (link) => world.idlesInFallback(link.cell, slot) && link.mw),
      carrierBlocks: world.carrierBlocks,
      canMute: true,
      trueLinks: (user: string) => world.trueLinks(world.userIndex(user), slot),
    };
  };
  return (cell) => ({
    sense(slot, events) {
      if (events) follow(events);
      return senseNow(cell, slot);
    },
  });
}
