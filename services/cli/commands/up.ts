import type { Command } from 'commander';
import { repeated, wholeNumber } from '../arguments.js';
import { seedOption, setOption, withNetworkFlags } from '../flags.js';
import type { UpFlags } from '../up.js';

export function register(program: Command): void {
  withNetworkFlags(program.command('up').description('run a whole network'), 'warn')
    .argument('[scenario]', 'a YAML or JSON file (default: the built-in scenario)')
    .option('--slots <count>', 'stop after this many slots (default: run until interrupted)', wholeNumber(1))
    .addOption(seedOption())
    .addOption(setOption())
    .option('--embedded', 'run in this process, with no servers')
    .option('--lockstep', 'open each slot when the last is finished, so that results repeat exactly')
    .option('--load', "run it as a testbed, with the scenario's users as real HTTP clients")
    .option(
      '--agents-per-process <count>',
      'default: one, and more beyond 16 cells or with --load',
      wholeNumber(1),
    )
    .option(
      '--standbys <count>',
      'also start standby schedulers, providers and traffic services',
      wholeNumber(0, 8),
    )
    .option(
      '--external-agent <cell>',
      'leave this cell to an agent that you start; may be repeated',
      repeated,
    )
    .option('--record <file>', 'keep every slot, for `cellhaul replay` and the console')
    .option('--access-log <file>', 'testbed: append every finished download to this CSV file')
    .option('--junit <file>', "write the scenario's expectations as JUnit XML")
    .option(
      '--console <port>',
      'serve the web console on this port; 0 for any free port',
      wholeNumber(0, 65_535),
    )
    .option('--paused', 'in lockstep with --console: wait before slot 0, to be stepped from the page')
    .option('--json', 'print the summary as one JSON object')
    .action(async (scenario: string | undefined, flags: UpFlags, command: Command) => {
      // A variable set for other commands does not stand in the way of --embedded.
      const named = ['nats', 'redis'].some((name) => command.getOptionValueSource(name) === 'cli');
      if (flags.embedded && named)
        command.error('cellhaul: --embedded uses no servers; drop --nats and --redis.');
      if (flags.embedded && flags.externalAgent)
        command.error(
          'cellhaul: --external-agent needs NATS, and an embedded network has none; drop --embedded.',
        );
      if (flags.load && (flags.embedded || flags.lockstep))
        command.error('cellhaul: --load moves real bytes by the clock; drop --embedded and --lockstep.');
      if (flags.paused && (flags.console === undefined || !(flags.lockstep || flags.embedded)))
        command.error('cellhaul: --paused needs --console, and --lockstep or --embedded.');
      await (await import('../up.js')).up(scenario, flags);
    });
}
