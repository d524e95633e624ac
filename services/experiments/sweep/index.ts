import { join } from 'node:path';
import { RunError } from '../../../lib/errors.js';
import { faultFailures, faultWarnings, markFaulty } from './faults.js';
import { planOf, type SweepFlags } from './flags.js';
import { columnOf } from '../../../lib/figures/registry.js';
import { metricsIn } from './metrics.js';
import { prepareFolder, writeFiles } from './out-folder.js';
import { withDefaultPair, type Plan, type Sweep } from './plan.js';
import { settlePlots } from './usual-plots.js';
import { plotSvg } from './plot.js';
import { type Grid, gridOf } from './points.js';
import { runTrials } from './pool.js';
import { trialProgress } from './progress.js';
import { reportHtml } from './report.js';
import { seedAt } from './runner.js';
import { estimate } from './statistics.js';
import { type Row, summaryCsv, sweepTable, trialsCsv } from './tables.js';
import { formatTable } from '../../../lib/runtime/text/table.js';

export interface SweepOptions extends SweepFlags {
  out: string;
  jobs: number;
}

const [SUMMARY, TRIALS, REPORT] = ['summary.csv', 'trials.csv', 'report.html'];

const plotName = ({ name }: Sweep, { metric }: Sweep['plots'][number]): string =>
  `${name}-${columnOf(metric).replace(/[_.]/g, '-')}.svg`;

export async function sweep(scenario: string | undefined, options: SweepOptions): Promise<void> {
  const asked = planOf(scenario, options);
  const grid = await gridOf(asked);
  const metrics = metricsIn(grid.scenarios);
  const plan = withDefaultPair({ ...asked, slots: grid.slots }, grid.scenarios);
  settlePlots(plan, grid);
  for (const warning of grid.warnings) process.stderr.write(`Warning: ${warning}\n`);
  const plotNames = plan.sweeps.flatMap((one) => one.plots.map((plot) => plotName(one, plot)));
  prepareFolder(options.out, [SUMMARY, TRIALS, REPORT, ...plotNames]);
  const rows = await measure(plan, grid, options.jobs);

  const files = new Map([
    [SUMMARY, summaryCsv(rows, metrics)],
    [TRIALS, trialsCsv(rows, metrics)],
  ]);
  const sections = plan.sweeps.map((one) => {
    const own = markFaulty(rows.filter((row) => row.sweep === one));
    const plots = one.plots.map((plot) => {
      const svg = plotSvg(one, plot, own);
      files.set(plotName(one, plot), svg);
      return svg;
    });
    return { sweep: one, plots, table: sweepTable(one, own) };
  });
  const faults = faultWarnings(rows);
  files.set(REPORT, reportHtml(plan, { ...grid, warnings: [...faults, ...grid.warnings] }, sections));

  // The tables go out first, so that a full disk does not lose a long run.
  process.stdout.write(sections.map(({ table }) => `${formatTable(table)}\n`).join('\n'));
  for (const warning of faults) process.stderr.write(`Warning: ${warning}\n`);
  writeFiles(options.out, files);
  process.stderr.write(`Wrote ${join(options.out, REPORT)}, with CSV and SVG files beside it.\n`);
  const failures = faultFailures(rows);
  if (failures.length > 0) throw new RunError(failures.join('\n  '));
}

async function measure(plan: Plan, { points, scenarios }: Grid, jobs: number): Promise<Row[]> {
  const { policies, seeds, slots, warmUpSlots } = plan;
  const results = scenarios.map(() => policies.map((): Row['trials'] => []));
  const progress = trialProgress(process.stderr, scenarios.length * policies.length * seeds);
  try {
    const work = {
      path: plan.scenario,
      scenarios: scenarios.map((one) => one.overrides),
      policies,
      slots,
      warmUpSlots,
    };
    await runTrials(work, seeds, jobs, ({ scenario, policy, seedIndex, ...trial }) => {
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
        summary: Object.fromEntries(estimates) as Row['summary'],
      };
    }),
  );
}
