import { Option, type Command } from 'commander';
import { InputError } from '../../../lib/errors.js';
import { wholeNumber } from '../arguments.js';
import { internal, withDaemonFlags, type DaemonFlags } from '../flags.js';

interface Flags extends DaemonFlags {
  zone?: string;
  lockstep?: boolean;
  plainReports?: boolean;
  slots?: number;
  paced?: boolean;
  paused?: boolean;
  run?: string;
}

async function run(flags: Flags): Promise<void> {
  const { runDaemon } = await import('../daemon.js');
  const { Scheduler } = await import('../../scheduler/scheduler.js');
  await runDaemon('scheduler', flags, async ({ settings, world, context, openStore, own }) => {
    const zone = flags.zone ?? (world.zones.length === 1 ? world.zones[0] : '');
    if (!world.zones.includes(zone)) throw new InputError(`--zone: give one of ${world.zones.join(', ')}.`);
    const lockstep = flags.lockstep ? { paced: !!flags.paced, paused: !!flags.paused } : undefined;
    const { plainReports, slots, run } = flags;
    const options = { settings, world, zone, lockstep, plainReports, slots, run };
    own(new Scheduler(context({ zone }), await openStore(), options));
  });
}

export function register(program: Command): void {
  withDaemonFlags(program.command('scheduler').description('run a scheduler; a second one stands by'))
    .addOption(new Option('--zone <name>', 'the zone to schedule, if there are several').env('CELLHAUL_ZONE'))
    .option('--lockstep', 'open each slot when the last is finished, not by the clock')
    .addOption(
      new Option(
        '--plain-reports',
        'have the agents of a large network spell out the ids in their reports',
      ).env('CELLHAUL_PLAIN_REPORTS'),
    )
    .addOption(internal('--slots <count>').argParser(wholeNumber(1)))
    .addOption(internal('--paced'))
    .addOption(internal('--paused'))
    .addOption(internal('--run <id>'))
    .action(run);
}
