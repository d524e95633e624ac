// How many viewers stay smooth on the paper's cells, under the defaults and under the paper's first baseline.
import '../support/refuse-stale.js';
import { availableParallelism } from 'node:os';
import { parsePolicy } from '../../dist/services/experiments/sweep/plan.js';
import { runTrials } from '../../dist/services/experiments/sweep/pool.js';
import { estimate } from '../../dist/services/experiments/sweep/statistics.js';
import { aim, LONG, printTable } from './report.js';

const [FIRST_SEED, SEEDS, SLOTS] = [501, 5, 900];
const SMOOTH_SHARE = 0.95;
const VIDEO = { seed: FIRST_SEED, 'cells.backhaulMbps': 25, traffic: { kind: 'video', ladderMbps: [1.5] } };
const [OURS, BASELINE] = ['adaptive+coordinated', 'local-popularity+max-sinr'];

const shown = ({ mean, margin }) => `${mean.toFixed(3)} ± ${margin.toFixed(3)}`;

/** Prints the smooth share at each count. Returns the count at which it falls to 95%, and the most handovers. */
async function carried(name, policy, counts, more = {}) {
  const scenarios = counts.map((count) => ({ ...VIDEO, ...more, 'users.count': count }));
  const trials = counts.map(() => []);
  const work = { scenarios, policies: [parsePolicy(policy)], slots: SLOTS };
  await runTrials(work, SEEDS, availableParallelism(), ({ scenario, figures }) =>
    trials[scenario].push(figures),
  );
  const [smooth, handovers] = ['smoothShare', 'handoversPerMinute'].map((key) =>
    trials.map((seeds) => estimate(seeds.map((figures) => figures[key]))),
  );
  printTable([
    [name, 'smooth share', 'handovers a minute'],
    ...counts.map((count, i) => [`${count} viewers`, shown(smooth[i]), shown(handovers[i])]),
  ]);
  const mostHandovers = Math.max(...handovers.map(({ mean }) => mean));
  const past = smooth.findIndex(({ mean }) => mean < SMOOTH_SHARE);
  // Outside the counts tried, all that is known is a least number, or nothing.
  if (past <= 0) return { viewers: past < 0 ? counts.at(-1) : NaN, mostHandovers };
  const [above, below] = [smooth[past - 1].mean, smooth[past].mean];
  const viewers =
    counts[past - 1] + ((counts[past] - counts[past - 1]) * (above - SMOOTH_SHARE)) / (above - below);
  console.log(`${name}: 95% are smooth up to ${viewers.toFixed(0)} viewers`);
  return { viewers, mostHandovers };
}

const [FEW, MANY] = [
  [30, 45, 60],
  [140, 160],
];
const ours = await carried('the defaults', OURS, MANY);
const baseline = await carried('max-sinr', BASELINE, FEW);
aim('smooth viewers, over those of max-sinr', ours.viewers / baseline.viewers, { atLeast: 3 });
aim('handovers a viewer a minute', ours.mostHandovers, { atMost: 2 });

if (LONG) {
  await carried('the defaults, with equal weights', OURS, [110, 130], {
    'delivery.favourLowBuffers': false,
  });
  await carried('max-sinr, favouring low buffers', BASELINE, [45, 60], { 'delivery.favourLowBuffers': true });
  await carried('max-sinr, standing still', BASELINE, [50, 75, 100], { 'users.locations': 1 });
}
