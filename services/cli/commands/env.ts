import type { Command } from 'commander';
import { wholeNumber } from '../arguments.js';
import { seedOption } from '../flags.js';

const REQUESTS = `
Each line on stdin is answered by one on stdout:
  {"op": "reset", "seed": 7}
  {"op": "observe"}
  {"op": "step", "action": {"grants": [{"user": "ue-0", "cell": "sbs-0", "resourceBlocks": 4}]}}
  {"op": "step"}
  {"op": "describe"}

It ends with its input, or on {"op": "close"}.`;

export function register(program: Command): void {
  program
    .command('env')
    .description('serve a learning environment as JSON lines: reset, observe and step')
    .argument('[scenario]', 'a YAML or JSON scenario (default: the built-in one)')
    .addOption(seedOption())
    .option('--slots <n>', 'the length of an episode (default: 100)', wholeNumber(1, 2 ** 31))
    .addHelpText('after', REQUESTS)
    .action(async (scenario: string | undefined, flags: { seed?: number; slots?: number }) => {
      await (await import('../env.js')).serveEnvironment({ scenario, ...flags });
    });
}
