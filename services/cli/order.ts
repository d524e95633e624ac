import { InputError, RunError } from '../../lib/errors.js';
import { LIMITS } from '../../lib/limits.js';
import { badId } from '../../lib/protocol/sanity.js';
import { askProvider } from './ask-provider.js';
import { withConnection } from './connection.js';
import type { OrderFlags, OrderKind } from './order-command.js';

const DONE = { pin: 'Pinned', unpin: 'Unpinned', preload: 'Ordered a preload of', purge: 'Purged' };

/** Gives an order and prints the answer. It fails unless every cell concerned has confirmed it. */
export async function giveOrder(kind: OrderKind, content: string, flags: OrderFlags): Promise<void> {
  const cells = [...new Set(flags.cell)];
  if ([content, ...cells].some(badId))
    throw new InputError(`the name of a content or cell has 1 to ${LIMITS.idLength} characters.`);
  if (cells.length > LIMITS.cells) throw new InputError(`--cell: give at most ${LIMITS.cells} cells.`);
  const { reply, warnings } = await withConnection(flags, (context) =>
    askProvider(context, { order: { kind, content, cells } }),
  );
  for (const warning of warnings) console.error(`The plan was made without the latest requests. ${warning}`);
  const { plan, pendingCells, refusingCells, fetchingCells } = reply;
  if (flags.json)
    console.log(
      JSON.stringify({ content, version: plan!.version, pendingCells, refusingCells, fetchingCells }),
    );
  const where = (list: string[], say: (names: string) => string): string =>
    list.length > 0 ? ` ${say(list.join(', '))}` : '';
  const unconfirmed =
    where(pendingCells, (names) => `No answer from ${names}; a cell carries it out when it is back.`) +
    where(refusingCells, (names) => `Refused by ${names}: an agent rejects the plan, or follows no orders.`);
  if (unconfirmed) throw new RunError(`the ${kind} is stored, but not confirmed.${unconfirmed}`);
  if (flags.json) return;
  const fetching = where(fetchingCells, (names) => `Still to be fetched by ${names}.`);
  console.log(`${DONE[kind]} ${content} at ${cells.join(', ') || 'every cell'}.${fetching}`);
}
