import type { Command } from 'commander';
import { addTestbedFlags } from '../../../lib/testbed/options.js';
import type { ContentServerFlags } from '../../provider/testbed/content-server.js';
import { internal, withDaemonFlags, type DaemonFlags } from '../flags.js';

interface Flags extends DaemonFlags, ContentServerFlags {
  lockstep?: boolean;
  run?: string;
  accessLog?: string;
}

async function run(flags: Flags): Promise<void> {
  const { runDaemon } = await import('../daemon.js');
  const { Provider } = await import('../../provider/provider.js');
  const { ThreadPlanner } = await import('../../provider/planning/thread-planner.js');
  await runDaemon('provider', flags, async (shell) => {
    const [context, store] = [shell.context(), await shell.openStore()];
    const { settings, inputs, world } = shell;
    const { AccessLog, checkAccessLog } = await import('../../../lib/testbed/access-log.js');
    if (flags.accessLog) checkAccessLog(flags.accessLog, settings);
    const announce = (url: string): void => console.log(`Testbed entry: ${url}/u/USER/CONTENT`);
    const synthetic = settings.testbed?.synthetic
      ? new (await import('../../provider/synthetic-catalogue.js')).SyntheticCatalogue(world)
      : undefined;
    const contentServer =
      settings.testbed &&
      (await (
        await import('../../provider/testbed/content-server.js')
      ).ContentServer.open(context, settings, flags, announce, synthetic));
    const planner = new ThreadPlanner(settings, flags.run ?? '', context);
    const options = {
      settings,
      inputs,
      world,
      planner,
      contentServer,
      run: flags.run,
      lockstep: flags.lockstep,
    };
    const provider = new Provider(context, store, options);
    shell.own(provider);
    if (flags.accessLog)
      shell.own(new AccessLog(context, flags.accessLog, () => provider.presence().state !== 'standby'));
  });
}

export function register(program: Command): void {
  const command = withDaemonFlags(
    program.command('provider').description('run the content provider; a second one stands by'),
  );
  addTestbedFlags(command, {
    '--listen <host:port>': "the entry and origin (default: 127.0.0.1 and the scenario's testbed.port)",
    '--advertise <host>': 'the host, host:port or URL at which clients and agents reach --listen',
    '--access-log <file>': "append every cell's finished downloads to this CSV file",
    '--folder <path>': "the contents, instead of the scenario's",
  })
    .option('--lockstep', 'plan only when a scheduler in lockstep asks, not by the clock')
    .addOption(internal('--run <id>'))
    .action(run);
}
