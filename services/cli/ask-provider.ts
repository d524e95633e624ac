import { RunError } from '../../lib/errors.js';
import { Directory } from '../../lib/figures/observer/directory.js';
import { TIMING } from '../../lib/limits.js';
import { CommandClient, silentCellsIn, type Action } from '../../lib/protocol/commands.js';
import { faultReasons, historyWarnings } from '../../lib/protocol/health.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Context } from '../../lib/protocol/service.js';
import { Timer } from '../../lib/runtime/clock.js';
import { makerOf, standInLine } from './plan-words.js';

/** A placement takes as long as it takes; what ends the wait is a provider that is not there. */
export async function askProvider(
  context: Context,
  action: Action,
): Promise<{ reply: wire.Reply; warnings: string[] }> {
  const [directory, commands, watch] = [
    new Directory(context),
    new CommandClient(context),
    new Timer(context.clock),
  ];
  directory.start();
  try {
    let toldDelay = '';
    const abandoned = new Promise<never>((_resolve, reject) => {
      watch.repeat(TIMING.presenceTimeoutMs, () => {
        const providers = directory.live('provider');
        if (providers.length === 0)
          return reject(new RunError(`no provider is running on network "${context.network}".`));
        const leaderless = providers.every(({ epoch }) => epoch === 0);
        const delay =
          faultReasons(providers).at(0)?.text ??
          (leaderless ? 'No provider is leading, which takes Redis.' : '');
        if (delay && delay !== toldDelay) console.error(`Still waiting. ${delay}`);
        toldDelay = delay;
      });
    });
    const reply = await Promise.race([commands.send('provider', action, 2 ** 31 - 1), abandoned]);
    return { reply, warnings: historyWarnings(directory.live()) };
  } finally {
    watch.clear();
    directory.close();
    commands.close();
  }
}

/** For JSON. */
export function receptionOf({ pendingCells, refusingCells }: wire.Reply): object {
  return { pendingCells, ...(refusingCells.length > 0 && { refusingCells }) };
}

export function planLine(reply: wire.Reply): string {
  const { plan, refusingCells } = reply;
  const lacking = Object.entries({ 'rejected by': refusingCells, 'not yet at': silentCellsIn(reply) })
    .filter(([, cells]) => cells.length > 0)
    .map(([how, cells]) => `${how} ${cells.join(', ')}`);
  const acknowledged = lacking.join('; ') || 'every cell has it';
  return `Plan ${plan!.version} (${makerOf(plan!)}): ${acknowledged}.${standInLine(plan!)}`;
}
