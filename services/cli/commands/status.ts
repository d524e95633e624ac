import type { Command } from 'commander';
import { withNetworkFlags, type NetworkFlags } from '../flags.js';

export function register(program: Command): void {
  withNetworkFlags(
    program.command('status').description('show the parts and caches of a running network'),
    'error',
  )
    .option('--json', 'print one JSON object')
    .action(async (flags: NetworkFlags & { json?: boolean }) => {
      const { formatStatus, readStatus } = await import('../status.js');
      const status = await readStatus(flags);
      console.log(flags.json ? JSON.stringify(status) : formatStatus(status));
    });
}
