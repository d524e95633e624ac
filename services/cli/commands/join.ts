import type { Command } from 'commander';
import type { CellFlags } from '../change-cell.js';
import { withNetworkFlags } from '../flags.js';

export function register(program: Command): void {
  withNetworkFlags(
    program.command('join').description('take a new or retired cell into a running network'),
    'error',
  )
    .argument('<cell>', "the cell's id")
    .option('--zone <name>', 'the zone of a cell that the scenario does not list, if there are several')
    .option('--json', 'print one JSON object')
    .action(async (cell: string, flags: CellFlags) =>
      (await import('../change-cell.js')).changeCell(cell, false, flags),
    );
}
