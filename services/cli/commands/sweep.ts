import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import { wholeNumber } from '../arguments.js';
import type { FindOptions } from '../../experiments/sweep/find/index.js';
import { DEFAULTS } from '../../experiments/sweep/plan.js';

const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];

const EXAMPLES = `
Examples:
  cellhaul sweep --vary cells.backhaulMbps=5,15,25,45,70
  cellhaul sweep city.yaml --vary cells.cacheItems=50:400:50 --policies priced,lru,paper+priced
  cellhaul sweep --policies priced,mine=policy.py,place.mjs+priced
  cellhaul sweep --set traffic.kind=video --find users.count=20:200 --until 'smoothShare>=0.95'`;

export function register(program: Command): void {
  program
    .command('sweep')
    .description('compare policies over the values of a scenario key, and plot the results')
    .argument('[scenario]', 'a YAML or JSON scenario (default: the built-in one)')
    .option('--vary <key=values>', 'A,B,C or FROM:TO:STEP; a second --vary adds lines to the plots', collect)
    .option(
      '--policies <names>',
      `policies, files of your own, or PLACEMENT+DELIVERY pairs (default: ${DEFAULTS.policies.join()}, and adaptive+coordinated on the lte radio)`,
    )
    .option('--seeds <n>', `seeds per point (default: ${DEFAULTS.seeds})`, wholeNumber(1))
    .option(
      '--slots <n>',
      `slots per seed (default: ${DEFAULTS.slots}, or ${DEFAULTS.finiteSeconds} s of downloads or video)`,
      wholeNumber(1),
    )
    .option(
      '--warm-up <n>',
      'leave the first slots of each trial out of its figures',
      wholeNumber(0, 2 ** 30),
    )
    .option('--find <key=low:high>', 'search for the value at which --until starts or stops holding')
    .option('--until <condition>', "'FIGURE>=VALUE' or 'FIGURE<=VALUE', in quotes")
    .option('--set <key=value>', 'fix a scenario key; may be repeated', collect)
    .option('--plan <file>', 'a YAML file of several sweeps, instead of --vary')
    .option('--out <folder>', 'where the report and the CSV files go', 'sweep-results')
    .option('--jobs <n>', 'threads', wholeNumber(1, 1024), availableParallelism())
    .addHelpText('after', EXAMPLES)
    .action(async (scenario: string | undefined, options: FindOptions) => {
      if (options.find !== undefined || options.until !== undefined)
        await (await import('../../experiments/sweep/find/index.js')).find(scenario, options);
      else await (await import('../../experiments/sweep/index.js')).sweep(scenario, options);
    });
}
