import { wire } from '../../lib/protocol/messages.js';
import type { Settings } from '../../lib/scenario/schema.js';
import type { World } from '../../lib/world/types.js';
import { Decider } from './decider.js';
import { buildProblem, grantsByCell } from './slot-problem.js';

const MOST_ROUNDS = 20;
const USERS_SOLVED = 3_000;

/**
 * Solves a few made-up slots and throws the results away. Code that the engine has not compiled yet is
 * ten times slower, which would cost a new leader its first deadlines.
 */
export function warmUp(settings: Settings, world: World, zone: string): void {
  const decider = new Decider(settings.delivery.policy, settings.delivery.handoverCost);
  const cells = world.cells.filter((cell) => cell.zone === zone);
  for (let slot = 0; slot < MOST_ROUNDS && slot * world.userCount < USERS_SOLVED; slot++) {
    const reports = cells.map(({ id, txPowerDbm, resourceBlocks, backhaulMbps }, i) => {
      const users = world
        .heardBy(world.cellIndex(id), slot)
        .map((heard, j) => ({ ...heard, cached: (i + j) % 7 === 0 }));
      return wire.Report.decode(
        wire.Report.encode({ txPowerDbm, resourceBlocks, backhaulMbps, users }).finish(),
      );
    });
    const problem = buildProblem(reports, settings.radio, slot);
    grantsByCell(problem, decider.decide(problem));
  }
}
