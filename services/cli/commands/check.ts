import { Option, type Command } from 'commander';
import { setOption } from '../flags.js';

export function register(program: Command): void {
  program
    .command('check')
    .description('validate a scenario and its files, and say what was understood')
    .argument('[scenario]', 'a YAML or JSON scenario (default: the built-in one)')
    .addOption(setOption())
    .option('--json', 'print one JSON object')
    .addOption(
      new Option('--folder <path>', "a testbed's contents, in place of testbed.folder").env(
        'CELLHAUL_FOLDER',
      ),
    )
    .action(
      async (path: string | undefined, options: { json?: boolean; folder?: string; set?: string[] }) => {
        const { flaggedScenario } = await import('../flagged-scenario.js');
        const { summarise, summaryJson, summaryText } = await import('../check-summary.js');
        const { inspectTestbed } = await import('../check-testbed.js');
        const scenario = await flaggedScenario(path, options);
        const summary = summarise(scenario, await inspectTestbed(scenario.settings, options.folder));
        process.stdout.write(options.json ? summaryJson(summary) : summaryText(summary));
      },
    );
}
