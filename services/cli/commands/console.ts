import type { Command } from 'commander';
import type { ConsoleFlags } from '../console.js';
import { withDaemonFlags } from '../flags.js';

export function register(program: Command): void {
  const command = program.command('console').description('watch and steer a network in a browser');
  withDaemonFlags(command, 'the page, the API and /metrics (default: 8080)')
    .option('--recording <file>', 'show a recording made by `up --record`, and no live network')
    .action(async (flags: ConsoleFlags) => (await import('../console.js')).runConsole(flags));
}
