import { Option, type Command } from 'commander';
import { DELIVERY_LIMITS } from '../../../lib/limits.js';
import { DELIVERY_POLICIES, type DeliveryPolicy } from '../../../lib/delivery/index.js';
import { wholeNumber } from '../arguments.js';

export function register(program: Command): void {
  program
    .command('solve')
    .description("solve one slot's delivery problem and print the grants as JSON")
    .argument('<slot.json>', 'the cells, and the users with their links')
    .addOption(
      new Option(
        '--policy <policy>',
        "delivery policy; by default coordinated, or priced for the paper's radio and for a slot with rates only",
      ).choices(DELIVERY_POLICIES),
    )
    .option(
      '--repeat <n>',
      'solve n times from cold prices and report the median time',
      wholeNumber(1, DELIVERY_LIMITS.solveRepeats),
      1,
    )
    .addOption(new Option('--json', 'the output is always JSON').hideHelp())
    .action(solve);
}

async function solve(
  path: string,
  { policy: asked, repeat }: { policy?: DeliveryPolicy; repeat: number },
): Promise<void> {
  const { createDeliverySolver } = await import('../../../lib/delivery/index.js');
  const { defaultPolicy, toProblem, toSlotResult } = await import('../../../lib/delivery/slot.js');
  const { checkSlot } = await import('../../../lib/delivery/slot-check.js');
  const { readProblemFile } = await import('../../../lib/inputs/problems/file.js');

  const problem = toProblem(readProblemFile(path, checkSlot));
  const policy = asked ?? defaultPolicy(problem);
  if (!problem.powers && /^(coordinated|reuse-)/.test(policy)) {
    process.stderr.write(
      `cellhaul: ${path} has rates only, so ${policy} decides as priced does. For bands, give "radio" and each link's "receivedDbm".\n`,
    );
  }
  const timesMs: number[] = [];
  let solution;
  do {
    const startMs = performance.now();
    solution = createDeliverySolver(policy).solve(problem);
    timesMs.push(performance.now() - startMs);
  } while (timesMs.length < repeat);
  timesMs.sort((a, b) => a - b);
  const solveMs = Number(((timesMs[(repeat - 1) >> 1] + timesMs[repeat >> 1]) / 2).toPrecision(4));

  const { utility, upperBound, ...rest } = toSlotResult(problem, solution);
  process.stdout.write(`${JSON.stringify({ policy, utility, upperBound, solveMs, ...rest }, null, 2)}\n`);
}
