import { InputError, RunError } from '../../lib/errors.js';
import { LIMITS } from '../../lib/limits.js';
import { rejectionIn } from '../../lib/protocol/commands.js';
import { badId } from '../../lib/protocol/sanity.js';
import { askProvider, planLine, receptionOf } from './ask-provider.js';
import { withConnection } from './connection.js';
import type { NetworkFlags } from './flags.js';

export interface CellFlags extends NetworkFlags {
  zone?: string;
  json?: boolean;
}

export async function changeCell(cell: string, retired: boolean, flags: CellFlags): Promise<void> {
  const { zone } = flags;
  if (badId(cell) || badId(zone ?? '-'))
    throw new InputError(`the name of a cell or zone has 1 to ${LIMITS.idLength} characters.`);
  const { reply, warnings } = await withConnection(flags, (context) =>
    askProvider(context, { changeCell: { cell, retired, zone } }),
  );
  for (const warning of warnings) console.error(`The plan was made without the latest requests. ${warning}`);
  const { plan, pendingZones } = reply;
  const unheard =
    pendingZones.length > 0 ? `, but no scheduler of ${pendingZones.join(', ')} has confirmed it` : '';
  console.log(
    flags.json
      ? JSON.stringify({ cell, retired, version: plan!.version, ...receptionOf(reply), pendingZones })
      : `Cell ${cell} ${retired ? 'is retired' : 'has joined'}${unheard}. ${planLine(reply)}`,
  );
  const rejection = rejectionIn(reply);
  if (rejection) throw new RunError(`the change is stored, but ${rejection}`);
}
