import type { Command } from 'commander';
import { InputError } from '../../../lib/errors.js';
import { internal, withDaemonFlags, type DaemonFlags } from '../flags.js';

interface Flags extends DaemonFlags {
  lockstep?: boolean;
  run?: string;
}

async function run(flags: Flags): Promise<void> {
  const { runDaemon } = await import('../daemon.js');
  const { TrafficService } = await import('../../traffic/traffic-service.js');
  await runDaemon('traffic', flags, async ({ settings, world, context, openStore, own }) => {
    if (!world.hasFiniteTraffic)
      throw new InputError(
        `${flags.scenario ?? 'the built-in scenario'} has only saturated traffic, which needs no traffic service. ` +
          'Give a --scenario whose traffic.kind is downloads or video.',
      );
    const options = { settings, world, run: flags.run, lockstep: flags.lockstep };
    own(new TrafficService(context(), await openStore(), options));
  });
}

export function register(program: Command): void {
  withDaemonFlags(
    program.command('traffic').description("run the users' downloads and video; a second one stands by"),
  )
    .option('--lockstep', 'the schedulers run in lockstep')
    .addOption(internal('--run <id>'))
    .action(run);
}
