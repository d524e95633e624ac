// Starts an agent process's cells in testbed mode. Accounting-only agents never load this folder.
import { join } from 'node:path';
import { InputError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { eventFollower } from '../../../lib/protocol/events.js';
import type { Context, Service } from '../../../lib/protocol/service.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { baseOf, planAddress, plainHttpUrl, type AddressFlags } from '../../../lib/runtime/http/addresses.js';
import { isName } from '../../../lib/testbed/names.js';
import type { Cell, World } from '../../../lib/model/world/types.js';
import { Agent } from '../agent.js';
import { CacheFile } from '../cache-file.js';
import type { DriverPlace } from '../driver/connection.js';
import { ExternalReceiver } from './external-receiver.js';
import { worldReceiver, type Receiver } from './receiver.js';
import { TestbedCell } from './testbed-cell.js';
import { TraceReceiver } from './trace-receiver.js';

export interface TestbedFlags extends AddressFlags {
  origin?: string;
  driver?: string;
  driverSocket?: string;
  driverTrace?: string;
}

interface Host {
  settings: Settings;
  world: World;
  context(fields: object): Context;
  own(service: Service): unknown;
}

/** The format's version is in the name. */
const CONTENT_FOLDER = 'contents-v1';

type Driver = DriverPlace | { trace: string };

export function driverOf({ testbed }: Settings, flags: TestbedFlags): Driver | undefined {
  const given = {
    command: flags.driver,
    socket: flags.driverSocket,
    trace: flags.driverTrace,
    folder: process.cwd(),
  };
  const count = [given.command, given.socket, given.trace].filter(Boolean).length;
  if (count > 1) throw new InputError('give only one of --driver, --driver-socket and --driver-trace.');
  const { command, socket, trace, folder } = count > 0 ? given : (testbed?.driver ?? given);
  if (socket) return { socket };
  if (trace) return { trace };
  return command ? { command, folder } : undefined;
}

/** A cell that the scenario never listed has its common settings. */
function newCell(id: string, { radio, cells }: Settings, world: World): Cell {
  if (!isName(id))
    throw new InputError(`--cell: a cell's id is 1 to ${LIMITS.idLength} printable characters.`);
  const { txPowerDbm, resourceBlocks } = radio;
  const { backhaulMbps, cacheItems, cacheBytes } = cells;
  return { id, zone: world.zones[0], txPowerDbm, resourceBlocks, backhaulMbps, cacheItems, cacheBytes };
}

export async function startCells(
  host: Host,
  ids: string[],
  flags: TestbedFlags & { stateDir: string },
): Promise<void> {
  const { settings, world } = host;
  const driver = driverOf(settings, flags);
  const origin = flags.origin ? plainHttpUrl(flags.origin) : undefined;
  if (flags.origin && !origin)
    throw new InputError('--origin: give an http:// or https:// URL with no password or query.');
  const timing = { slotMs: settings.slotMs, staleMs: settings.testbed!.staleMs };
  const follow = eventFollower((events) => world.setInjectedEvents(events));
  const receiverOf = (context: Context, cell: Cell, index: number): Receiver => {
    if (!driver) return worldReceiver(world, index);
    if ('trace' in driver) return new TraceReceiver(driver.trace, cell, timing);
    return new ExternalReceiver(context, driver, cell, timing);
  };

  for (const [offset, id] of ids.entries()) {
    const [index, context] = [world.cellIndex(id), host.context({ cell: id })];
    const cell = world.cells[index] ?? newCell(id, settings, world);
    const address = planAddress(flags, 0, offset);
    const storage = new CacheFile(flags.stateDir, context.network, id, context.log);
    const calm = {
      down: false,
      backhaulMbps: cell.backhaulMbps,
      reportLost: false,
      grantLost: false,
      reportDelayMs: 0,
    };
    const testbed = new TestbedCell(context, {
      settings,
      cell,
      folder: join(storage.folder, CONTENT_FOLDER),
      saved: storage.load(),
      origin: origin && baseOf(origin),
      receiver: receiverOf(context, cell, index),
      carrierBlocks: world.carrierBlocks,
      classOf: (user) => (world.userCount > 0 ? world.classOf(world.emulatedUser(user)) : undefined),
      conditions(slot, events) {
        if (events) follow(events);
        const now = index < 0 ? calm : world.conditions(index, slot);
        return { ...now, reportLost: now.reportLost || world.schedulerStopped(slot) };
      },
    });
    await testbed.start(address).catch(async (error: unknown) => {
      await testbed.close();
      throw error;
    });
    const { contentBytes } = world;
    host.own(
      new Agent(context, { settings, cell, radio: testbed, dataPlane: testbed, contentBytes, storage }),
    );
  }
}
