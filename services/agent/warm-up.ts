import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { Messenger } from '../../lib/protocol/messenger.js';
import { rehearsalContext } from '../../lib/protocol/rehearsal.js';
import { Agent, type AgentOptions } from './agent.js';

const MOST_CELLS = 250;
const MOST_ROUNDS = 400;
const USERS_HEARD = 200_000;
/** Long enough that no slot ends by the clock. */
const SLOT_MS = 60_000;

/** The engine throws compiled code away once the last object of a shape that it uses is collected. */
const specimens: unknown[] = [];

/**
 * Takes stand-ins for the cells through some slots with made-up grants, on a bus of their own. Many cells
 * in one process would otherwise miss their first deadlines, running code that is not compiled yet.
 */
export async function warmUp(
  all: Pick<AgentOptions, 'settings' | 'cell' | 'radio' | 'contentBytes'>[],
): Promise<void> {
  const cells = all.slice(0, MOST_CELLS);
  const context = rehearsalContext();
  const leader = new Messenger(context);
  const agents = cells.map((options) => new Agent(context, options));
  for (const agent of agents) agent.start();
  for (const { settings, cell, radio, contentBytes } of cells) {
    const ids = [...new Set(radio.sense(0).users.content)].slice(0, cell.cacheItems);
    const contents = ids.map((id) => ({ id, bytes: contentBytes(id) }));
    const plan = { version: 1, epoch: 1, scenario: context.network, policy: settings.placement.policy };
    leader.send('manifest', cell.id, { cell: cell.id, epoch: 1, plan, contents, beforeRun: true });
  }
  for (let slot = 0, heard = 0; slot < MOST_ROUNDS && heard < USERS_HEARD; slot++) {
    for (const zone of new Set(cells.map(({ cell }) => cell.zone)))
      leader.send('slot', zone, { zone, epoch: 1, slot, slotMs: SLOT_MS });
    for (const { cell, radio } of cells) {
      const { user, strongest } = radio.sense(slot).users;
      const users = user
        .filter((_, i) => strongest?.[i])
        .map((user) => ({ user, resourceBlocks: 1, mbps: 0.1, mbpsPerRb: 0.5 }));
      leader.send('grant', cell.id, { cell: cell.id, instance: context.instance, epoch: 1, slot, users });
      heard += user.length;
    }
    leader.send('survey', 'all', {});
    await turn();
  }
  await Promise.all(agents.map((agent) => agent.close()));
  specimens[0] = agents[0];
}

/** A process that serves no more cell-slots a second than this gains less from compiling than it costs. */
const QUIET_CELL_SLOTS_PER_S = 2;

/** After the warm-up, whose compiled code stays in use. */
export function stopCompiling(cellCount: number, slotMs: number): void {
  if ((1000 * cellCount) / slotMs <= QUIET_CELL_SLOTS_PER_S) setFlagsFromString('--no-turbofan');
}
