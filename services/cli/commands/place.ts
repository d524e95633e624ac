import { type Command, Option } from 'commander';
import { isPlacementPolicy, PLACEMENT_POLICIES } from '../../../lib/placement/index.js';
import { wholeNumber } from '../arguments.js';

export function register(program: Command): void {
  program
    .command('place')
    .description('decide what each cell should cache, for one placement problem')
    .argument('<demand>', 'a JSON file of cells, and of users with their preferences and locations')
    .addOption(
      new Option('--policy <name or file>', 'a module or program of your own, or a built-in policy')
        .choices(PLACEMENT_POLICIES)
        // Any other name is taken for a file.
        .argParser((name) => name)
        .default('priced'),
    )
    .option('--seed <n>', "seed of the policy's random choices", wholeNumber(0, 2 ** 32 - 1), 1)
    .action(async (path: string, { policy, seed }: { policy: string; seed: number }) => {
      const { placeContents } = await import('../../../lib/inputs/problems/demand.js');
      const { readProblemFile } = await import('../../../lib/inputs/problems/file.js');
      const placed = isPlacementPolicy(policy)
        ? readProblemFile(path, (demand) => placeContents(demand, { policy, seed }))
        : await (await import('../place.js')).placeByFile(path, policy);
      if (placed.load > 1) {
        process.stderr.write(
          `Overloaded: the users' minimum rates need ${placed.load} times the resource blocks there are.\n`,
        );
      }
      process.stdout.write(`${JSON.stringify(placed, null, 2)}\n`);
    });
}
