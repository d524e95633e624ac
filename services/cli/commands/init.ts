import { Option, type Command } from 'commander';
import type { InitOptions } from '../write-scenario.js';

export function register(program: Command): void {
  program
    .command('init')
    .description('write a commented scenario, and its JSON Schema for editors')
    .argument('[file]', 'where to write it, or - for stdout', 'scenario.yaml')
    .addOption(
      new Option('--traffic <kind>', 'write this kind of traffic, in place of saturated').choices([
        'video',
        'downloads',
      ]),
    )
    .option('--cells <file>', 'use this table of sites')
    .option('--demand <file>', 'use this request log')
    .option('--signal <file>', 'use this table of measured signal')
    .option('--positions <file>', 'use this table of user positions')
    .option('--force', 'replace the file if it exists')
    .option('--schema', 'only print the JSON Schema')
    .action(async (file: string, options: InitOptions) => {
      const { writeScenario } = await import('../write-scenario.js');
      process.stdout.write(writeScenario(file, options));
    });
}
