import { InvalidArgumentError, type Command } from 'commander';
import { CHAOS_DEFAULTS } from '../../../lib/limits.js';
import { wholeNumber } from '../arguments.js';
import type { ChaosFlags } from '../chaos.js';

function slotRange(text: string): ChaosFlags['window'] {
  const [, from, to] = /^(\d+):(\d+)$/.exec(text) ?? [];
  if (!from) throw new InvalidArgumentError('Give the first and the last slot, such as 10:60.');
  return { from: Number(from), to: Number(to) };
}

const names = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').map((name) => name.trim()),
];

export function register(program: Command): void {
  program
    .command('chaos')
    .description("try seeded faults against a scenario's controllers and expectations, and shrink a failure")
    .argument('[scenario]', 'a YAML or JSON scenario (default: the built-in one)')
    .option('--seeds <n>', 'combinations of events to try', wholeNumber(1), CHAOS_DEFAULTS.seeds)
    .option(
      '--slots <n>',
      `slots in each run (default: ${CHAOS_DEFAULTS.slots}, or what the expectations need)`,
      wholeNumber(1),
    )
    .option('--out <file>', 'where the scenario that repeats a failure goes', 'chaos-failure.yaml')
    .option(
      '--window <from:to>',
      'the slots that events may touch (default: until a recovery is counted, or the first three quarters)',
      slotRange,
    )
    .option('--skip <types>', 'types of event to leave out, such as stop-scheduler,fail-cell', names)
    .option(
      '--seed <n>',
      "replace the scenario's seed, for other users and events",
      wholeNumber(0, 2 ** 32 - 1),
    )
    .option('--jobs <n>', 'threads (default: one for each core)', wholeNumber(1, 1024))
    .option('--json', 'print the result as JSON')
    .action(async (scenario: string | undefined, flags: ChaosFlags) => {
      await (await import('../chaos.js')).chaos(scenario, flags);
    });
}
