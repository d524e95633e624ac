import { join } from 'node:path';
import { RunError } from '../../../lib/errors.js';
import { faultFailures } from './faults.js';
import { planOf, type SweepFlags } from './flags.js';
import { metricsIn } from './metrics.js';
import { Distributions } from './distributions.js';
import { prepareFolder } from './out-folder.js';
import { outputNames, REPORT, writeResults } from './output.js';
import { withDefaultPair, type Plan } from './plan.js';
import { settlePlots } from './usual-plots.js';
import { type Grid, gridOf } from './points.js';
import { runTrials } from './pool.js';
import { trialProgress } from './progress.js';
import { seedAt } from './runner.js';
import { estimate } from './statistics.js';
import type { Row } from './tables.js';

export interface SweepOptions extends SweepFlags {
  out: string;
  jobs: number;
}

export async function sweep(scenario: string | undefined, options: SweepOptions): Promise<void> {
  const asked = planOf(scenario, options);
  const grid = await gridOf(asked);
  const plan = withDefaultPair({ ...asked, slots: grid.slots }, grid.scenarios);
  settlePlots(plan, grid);
  for (const warning of grid.warnings) process.stderr.write(`Warning: ${warning}\n`);
  prepareFolder(options.out, outputNames(plan, grid));
  const rows = await measure(plan, grid, options.jobs);
  await writeResults(plan, grid, rows, options.out);
  process.stderr.write(`Wrote ${join(options.out, REPORT)}, with CSV and SVG files beside it.\n`);
  const failures = faultFailures(rows);
  if (failures.length > 0) throw new RunError(failures.join('\n  '));
}

async function measure(plan: Plan, { points, scenarios }: Grid, jobs: number): Promise<Row[]> {
  const { policies, seeds, slots, warmUpSlots } = plan;
  const results = scenarios.map(() => policies.map((): Row['trials'] => []));
  const pooled = scenarios.map(() => policies.map(() => new Distributions()));
  const progress = trialProgress(process.stderr, scenarios.length * policies.length * seeds);
  try {
    const work = {
      path: plan.scenario,
      scenarios: scenarios.map((one) => one.overrides),
      policies,
      slots,
      warmUpSlots,
    };
    await runTrials(work, seeds, jobs, ({ scenario, policy, seedIndex, samples, ...trial }) => {
      pooled[scenario][policy].include(samples);
      results[scenario][policy][seedIndex] = {
        seed: seedAt(scenarios[scenario].settings, seedIndex),
        ...trial,
      };
      progress.advance();
    });
  } finally {
    progress.close();
  }
  const metrics = metricsIn(scenarios);
  return points.flatMap((point) =>
    policies.map(({ name }, policy) => {
      const all = results[point.scenario][policy];
      const estimates = metrics.flatMap((metric) => {
        const values = all.flatMap(({ figures }) => figures[metric] ?? []);
        return values.length > 0 ? [[metric, estimate(values)]] : [];
      });
      return {
        ...point,
        policy: name,
        trials: all,
        distributions: pooled[point.scenario][policy],
        summary: Object.fromEntries(estimates) as Row['summary'],
      };
    }),
  );
}
