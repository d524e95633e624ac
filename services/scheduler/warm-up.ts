import { TIMING } from '../../lib/limits.js';
import { asReported } from '../../lib/model/heard-users.js';
import type { Cell, World } from '../../lib/model/world/types.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import { rehearsalContext } from '../../lib/protocol/rehearsal.js';
import type { Context } from '../../lib/protocol/service.js';
import { ANY } from '../../lib/protocol/subjects.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { HistoryWriter } from './history-writer.js';
import { Policy } from './policy.js';
import { RequestSieve } from './request-sieve.js';
import { Roster } from './roster.js';
import { Round, type RoundParts } from './round.js';

const MOST_ROUNDS = 20;
const USERS_SOLVED = 60_000;
/** Each round takes twice the cells of the last, and none starts after this much CPU time. */
const FIRST_CELLS = 16;
const [BUDGET_MS, BUDGET_MS_PER_USER] = [500, 0.3];

/** The engine throws compiled code away once the last object of a shape that it uses is collected. */
const specimens: unknown[] = [];

/** Answers for the cells with made-up hits, and delivers whatever is granted. */
function playCells(context: Context, world: World, cells: () => Cell[]): void {
  const messenger = new Messenger(context);
  const { instance } = context;
  messenger.on('slot', ANY, ({ epoch, slot, numberedReports }) =>
    cells().forEach(({ id: cell, txPowerDbm, resourceBlocks, backhaulMbps }, i) => {
      const users = world.columnsHeardBy(world.cellIndex(cell), slot);
      const heard = asReported(
        users,
        // Some cells have none, which takes the solver down paths of its own.
        users.user.map((_, j) => (i + j) % 7 < i % 3),
        numberedReports,
      );
      const offer = { txPowerDbm, resourceBlocks, backhaulMbps, cacheVersion: 1, canMute: true, heard };
      messenger.send('report', cell, Object.assign({ cell, instance, epoch, slot }, offer));
    }),
  );
  messenger.on('grant', ANY, ({ cell, epoch, slot, users }) => {
    const { resourceBlocks, backhaulMbps } = world.cells[world.cellIndex(cell)];
    const served = users.map(({ user, resourceBlocks, mbps, mbpsPerRb, airtime }, i) => {
      return { user, content: user, resourceBlocks, mbps, mbpsPerRb, airtime, hit: i % 3 === 0 };
    });
    messenger.send('outcome', cell, { cell, epoch, slot, resourceBlocks, backhaulMbps, users: served });
  });
}

/**
 * Runs a few made-up slots on a bus of its own. Code that the engine has not compiled yet is ten times
 * slower, which would cost a new leader its first deadlines.
 */
export async function warmUp(
  settings: Settings,
  world: World,
  zone: string,
  numberedReports: boolean,
): Promise<void> {
  const context = rehearsalContext();
  const policy = new Policy(settings.delivery.policy, zone, settings);
  const zoneCells = world.cells.filter((cell) => cell.zone === zone);
  const usersIn = (cells: Cell[]): number => (world.userCount * cells.length) / world.cells.length;
  const budgetMs = BUDGET_MS + BUDGET_MS_PER_USER * usersIn(zoneCells);
  world.focus(zoneCells.map(({ id }) => world.cellIndex(id)));

  const messenger = new Messenger(context);
  const history = new HistoryWriter(context, messenger, zone, '');
  let [cells, round]: [Cell[], Round?] = [[]];
  let parts: RoundParts;
  playCells(context, world, () => cells);
  messenger.on('report', ANY, (report) => round!.onReport(parts.roster.indexOf(report.cell)!, report));
  messenger.on('outcome', ANY, (outcome) => round!.onOutcome(parts.roster.indexOf(outcome.cell)!, outcome));

  const started = process.cpuUsage();
  for (let slot = 0, users = 0; slot < MOST_ROUNDS && users < USERS_SOLVED; slot++) {
    if (zoneCells.length === 0 || process.cpuUsage(started).user / 1000 > budgetMs) break;
    cells = zoneCells.slice(0, FIRST_CELLS * 2 ** slot);
    users += usersIn(cells);
    const roster = new Roster(cells.map(({ id }) => id));
    parts = {
      context,
      messenger,
      settings,
      roster,
      history,
      sieve: new RequestSieve(false),
      patienceMs: TIMING.lockstepTimeoutMs,
    };
    const { slotMs, delivery } = settings;
    const opening = { zone, epoch: 1, slot, slotMs, lockstep: true, leader: context.instance };
    await new Promise<void>((resolve) => {
      const orders = { deliveryPolicy: delivery.policy, events: [], joinedCells: [], numberedReports };
      round = new Round(parts, { ...opening, ...orders }, policy, (summary, addHistory) => {
        addHistory();
        messenger.send('summary', zone, summary);
        resolve();
      });
      round.start();
    });
  }
  history.close();
  specimens[0] = round;
}
