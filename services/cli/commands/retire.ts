import type { Command } from 'commander';
import type { CellFlags } from '../change-cell.js';
import { withNetworkFlags } from '../flags.js';

export function register(program: Command): void {
  withNetworkFlags(program.command('retire').description('take a cell out of a running network'), 'error')
    .argument('<cell>', "the cell's id")
    .option('--json', 'print one JSON object')
    .action(async (cell: string, flags: CellFlags) =>
      (await import('../change-cell.js')).changeCell(cell, true, flags),
    );
}
