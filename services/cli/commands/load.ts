import { InvalidArgumentError, Option, type Command } from 'commander';
import { baseOf, plainHttpUrl } from '../../../lib/runtime/http/addresses.js';
import { wholeNumber } from '../arguments.js';
import { seedOption } from '../flags.js';
import type { LoadFlags } from '../load.js';

/** It may be given as the provider prints it. */
function entryUrl(text: string): string {
  const url = plainHttpUrl(text);
  if (url) return baseOf(url).replace(/\/u\/USER\/CONTENT$/, '');
  throw new InvalidArgumentError('Give a URL with no password or query, such as http://127.0.0.1:8800.');
}

export function register(program: Command): void {
  program
    .command('load')
    .description("play a scenario's users against a testbed, as real HTTP clients")
    .argument('[scenario]', 'a YAML or JSON file (default: the built-in scenario)')
    .option('--entry <url>', "the testbed's entry", entryUrl)
    .option('--seconds <count>', 'stop after this long (default: run until interrupted)', wholeNumber(1))
    .option('--wait <seconds>', 'first wait this long at most for the testbed to start', wholeNumber(0))
    .addOption(seedOption())
    .option('--json', 'print the figures as one JSON object')
    .addOption(
      new Option(
        '--write-contents <folder>',
        "only write the scenario's contents, for a testbed's folder",
      ).conflicts(['entry', 'seconds', 'wait', 'json']),
    )
    .action(async (scenario: string | undefined, flags: LoadFlags, command: Command) => {
      if (!flags.entry && !flags.writeContents)
        command.error(
          'cellhaul: give --entry or --write-contents, or start a testbed too with `cellhaul up --load`.',
        );
      await (await import('../load.js')).load(scenario, flags);
    });
}
