import { join } from 'node:path';
import { InputError, RunError } from '../../../../lib/errors.js';
import { sum } from '../../../../lib/numeric/sum.js';
import { counted, printable } from '../../../../lib/runtime/text/phrases.js';
import { formatTable } from '../../../../lib/runtime/text/table.js';
import { loadScenario } from '../../../../lib/scenario/load.js';
import { faultFailures, faultWarnings, markFaulty } from '../faults.js';
import { planOf } from '../flags.js';
import type { SweepOptions } from '../index.js';
import { metricsIn } from '../metrics.js';
import { prepareFolder, writeFiles } from '../out-folder.js';
import { withDefaultPair, type Plan, type Policy } from '../plan.js';
import { gridOf, type Grid, type Point } from '../points.js';
import { TrialPool } from '../pool.js';
import { seedAt } from '../runner.js';
import { estimate } from '../statistics.js';
import { estimateText, trialsCsv, type Row } from '../tables.js';
import { answersCsv, answersTable, whyUnanswered, type Answer } from './answers.js';
import { figureIn, questionOf, refuseFigure, slackOf, type Question } from './question.js';
import { search } from './search.js';

export interface FindOptions extends SweepOptions {
  find?: string;
  until?: string;
}

const [ANSWERS, TRIALS] = ['find.csv', 'find-trials.csv'];

export async function find(scenario: string | undefined, options: FindOptions): Promise<void> {
  const question = questionOf(options);
  const { plan, grid } = await planFor(question, scenario, options);
  for (const warning of grid.warnings) process.stderr.write(`Warning: ${warning}\n`);
  prepareFolder(options.out, [ANSWERS, TRIALS]);

  const pool = new TrialPool(options.jobs);
  const searches = grid.points
    .filter(({ value }) => value === question.low)
    .flatMap((start) => plan.policies.map((policy) => answerFor(question, plan, grid, start, policy, pool)));
  const results = await Promise.all(searches).finally(() => pool.close());
  // Each row has trials of its own.
  const rows = results.flatMap((result) => result.rows).map((row, index) => ({ ...row, scenario: index }));
  const answers = results.map(({ answer }) => answer);
  const marked = markFaulty(rows);
  const shown = answers.map((answer) => ({
    ...answer,
    policy: marked[rows.findIndex(({ policy }) => policy === answer.policy)].policy,
  }));

  process.stdout.write(`${formatTable(answersTable(question, plan.seeds, shown))}\n`);
  const unanswered = answers.flatMap((answer) => whyUnanswered(question, answer));
  const isFruitless = unanswered.length === answers.length;
  const failures = faultFailures(rows);
  for (const warning of [...faultWarnings(rows), ...(isFruitless && failures.length === 0 ? [] : unanswered)])
    process.stderr.write(`Warning: ${warning}\n`);
  const files = new Map([
    [ANSWERS, answersCsv(question, plan.seeds, shown)],
    [TRIALS, trialsCsv(rows, metricsIn(grid.scenarios))],
  ]);
  writeFiles(options.out, files);
  const trials = counted(
    sum(answers, (answer) => answer.trials),
    'trial',
  );
  process.stderr.write(`Wrote ${join(options.out, ANSWERS)}, with its ${trials} in ${TRIALS}.\n`);
  if (failures.length > 0) throw new RunError(failures.join('\n  '));
  if (isFruitless) throw new InputError(unanswered.join('\n  '));
}

/** A sweep of the range's two ends, so that all that a sweep refuses is refused before any trial. */
async function planFor(
  question: Question,
  scenario: string | undefined,
  options: FindOptions,
): Promise<{ plan: Plan; grid: Grid }> {
  const { key, low, high } = question;
  if (options.plan !== undefined)
    throw new InputError('--plan and --find both say what to run. Give one of them.');
  const asked = planOf(scenario, options, { key, values: [low, high] });
  asked.sweeps[0].name = 'find';
  const grid = await gridOf(asked);
  for (const { settings, overrides } of grid.scenarios) {
    refuseFigure(question, settings);
    if (key !== 'users.count' || !settings.demand.file) continue;
    if (!(await loadScenario(scenario, overrides)).inputs.log?.dealt)
      throw new InputError('--find: the users are those of demand.file. Search demand.sampleUsers instead.');
  }
  return { plan: withDefaultPair({ ...asked, slots: grid.slots }, grid.scenarios), grid };
}

async function answerFor(
  question: Question,
  { scenario: path, seeds, slots, warmUpSlots }: Plan,
  grid: Grid,
  start: Point,
  policy: Policy,
  pool: TrialPool,
): Promise<{ answer: Answer; rows: Row[] }> {
  const { overrides, settings } = grid.scenarios[start.scenario];
  const tried = new Map<number, Row['trials']>();
  const finding = await search(question, seeds, async (value, count) => {
    const trials = tried.get(value) ?? [];
    tried.set(value, trials);
    if (trials.length < count) {
      const scenarios = [{ ...overrides, [question.key]: value }];
      const work = { path, scenarios, policies: [policy], slots, warmUpSlots };
      const more = Array.from({ length: count - trials.length }, async (_, nth) => {
        const { seedIndex, figures, faults } = await pool.run(work, trials.length + nth);
        return { seed: seedAt(settings, seedIndex), figures, faults };
      });
      trials.push(...(await Promise.all(more)));
      const where = [policy.name, start.variant, `${question.key}=${value}`].filter(Boolean).join(', ');
      showProgress(question, where, trials, pool.finished);
    }
    return trials.slice(0, count).map(({ figures }) => slackOf(question, figures));
  });
  const rows = [...tried]
    .sort(([a], [b]) => a - b)
    .map(([value, trials]) => ({ ...start, value, policy: policy.name, trials, summary: {} }));
  const trials = sum(rows, (row) => row.trials.length);
  return { answer: { ...finding, policy: policy.name, variant: start.variant, trials }, rows };
}

/** A line for each value, since nobody knows how many are left. */
function showProgress(question: Question, where: string, trials: Row['trials'], finished: number): void {
  const values = trials.flatMap(({ figures }) => figureIn(question, figures) ?? []);
  const mean = estimateText(values.length > 0 ? estimate(values) : undefined);
  const line = `${where}: ${question.figure} ${mean} over ${counted(trials.length, 'seed')}`;
  process.stderr.write(`[${counted(finished, 'trial')}] ${printable(line)}\n`);
}
