import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { Messenger } from '../../lib/protocol/messenger.js';
import { rehearsalContext } from '../../lib/protocol/rehearsal.js';
import { Agent, type AgentOptions } from './agent.js';

const [FEWEST_CELLS, MOST_CELLS] = [16, 250];
/** A process that serves no more cell-slots a second than this gains less from compiling than it costs. */
const QUIET_CELL_SLOTS_PER_S = 2;
const MOST_ROUNDS = 400;
const USERS_HEARD = 200_000;
/** Long enough that no slot ends by the clock. */
const SLOT_MS = 60_000;

/** The engine throws compiled code away once the last object of a shape that it uses is collected. */
const specimens: unknown[] = [];

type StandIn = Pick<AgentOptions, 'settings' | 'cell' | 'radio' | 'contentBytes'>;

/**
 * Many cells in one process would miss their first deadlines, running code that is not compiled yet, and a
 * quiet process would go on compiling for minutes. Those in between are better off starting at once.
 */
export async function warmUp(cells: StandIn[], slotMs: number): Promise<void> {
  const quiet = (1000 * cells.length) / slotMs <= QUIET_CELL_SLOTS_PER_S;
  if (quiet || cells.length >= FEWEST_CELLS) await rehearse(cells.slice(0, MOST_CELLS));
  // What has been compiled stays in use.
  if (quiet) setFlagsFromString('--no-turbofan');
}

/** Takes stand-ins for the cells through some slots with made-up grants, on a bus of their own. */
async function rehearse(cells: StandIn[]): Promise<void> {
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
      leader.send('slot', zone, { zone, epoch: 1, slot, slotMs: SLOT_MS, numberedReports: true });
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
