import type { Command } from 'commander';
import { internal, withDaemonFlags, type DaemonFlags } from '../flags.js';

interface Flags extends DaemonFlags {
  lockstep?: boolean;
  run?: string;
}

async function run(flags: Flags): Promise<void> {
  const { runDaemon } = await import('../daemon.js');
  const { Provider } = await import('../../provider/provider.js');
  const { ThreadPlanner } = await import('../../provider/thread-planner.js');
  await runDaemon('provider', flags, async (shell) => {
    const [context, store] = [shell.context(), await shell.openStore()];
    const { settings, world } = shell;
    const planner = new ThreadPlanner(settings, flags.run ?? '', context.fail);
    shell.own(
      new Provider(context, store, { settings, world, planner, run: flags.run, lockstep: flags.lockstep }),
    );
  });
}

export function register(program: Command): void {
  withDaemonFlags(program.command('provider').description('run the content provider; a second one stands by'))
    .addOption(internal('--lockstep'))
    .addOption(internal('--run <id>'))
    .action(run);
}
