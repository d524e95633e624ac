import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('diff')
    .description('find the first slot in which two recorded runs differ; exits 1 if there is one')
    .argument('<a>', 'a file from `cellhaul up --record`')
    .argument('<b>', 'another, of the same network')
    .option('--json', 'print the differences as one JSON object')
    .action(async (a: string, b: string, flags: { json?: boolean }) =>
      (await import('../diff.js')).printDiff(a, b, flags),
    );
}
