import { Option, type Command } from 'commander';
import { RunError } from '../../../lib/errors.js';
import { PLACEMENT_POLICIES } from '../../../lib/placement/index.js';
import type { Context } from '../../../lib/protocol/service.js';
import { withNetworkFlags, type NetworkFlags } from '../flags.js';

interface Flags extends NetworkFlags {
  policy?: string;
  json?: boolean;
}

async function replan(context: Context, flags: Flags): Promise<void> {
  const { askProvider, planLine, receptionOf } = await import('../ask-provider.js');
  const { rejectionIn } = await import('../../../lib/protocol/commands.js');
  const { authorshipOf } = await import('../../../lib/protocol/messages.js');
  const { reply, warnings } = await askProvider(context, { replan: flags.policy ?? '' });
  const { version, policy, controllerFault } = reply.plan!;
  console.log(
    flags.json
      ? JSON.stringify({
          version,
          policy,
          ...authorshipOf(reply.plan!),
          ...receptionOf(reply),
          ...(warnings.length > 0 && { warnings }),
        })
      : planLine(reply),
  );
  const failures = [
    rejectionIn(reply),
    controllerFault && 'the built-in policy made the plan, as your placement controller failed.',
    warnings.length > 0 && `the plan was made without the latest requests. ${warnings.join(' ')}`,
  ].filter(Boolean);
  if (failures.length > 0) throw new RunError(failures.join('\n  '));
}

export function register(program: Command): void {
  withNetworkFlags(program.command('replan').description('run placement now, in a running network'), 'error')
    .addOption(
      new Option('--policy <name>', 'use this placement policy from now on').choices(PLACEMENT_POLICIES),
    )
    .option('--json', 'print one JSON object')
    .action(async (flags: Flags) =>
      (await import('../connection.js')).withConnection(flags, (context) => replan(context, flags)),
    );
}
