// What `coordinated` gains over `max-sinr` on the default network, by the number of users. The long run plots it in figures/.
import '../support/refuse-stale.js';
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parsePolicy } from '../../dist/services/experiments/sweep/plan.js';
import { plotSvg } from '../../dist/services/experiments/sweep/plot.js';
import { runTrials } from '../../dist/services/experiments/sweep/pool.js';
import { estimate } from '../../dist/services/experiments/sweep/statistics.js';
import { aim, LONG, printTable } from './report.js';

const USERS = LONG ? [1, 2, 3, 5, 8, 12, 20, 30, 50, 100] : [3, 100];
const BACKHAULS_MBPS = LONG ? [5, 25, 100] : [5, 25];
const [FIRST_SEED, SEEDS, SLOTS] = [401, 12, 20];
const OUT = fileURLToPath(new URL('../../figures/', import.meta.url));

const points = BACKHAULS_MBPS.flatMap((mbps) => USERS.map((users) => ({ mbps, users, rates: [[], []] })));
const scenarios = points.map(({ mbps, users }) => ({
  seed: FIRST_SEED,
  'users.count': users,
  'cells.backhaulMbps': mbps,
}));
const work = { scenarios, policies: ['coordinated', 'max-sinr'].map(parsePolicy), slots: SLOTS };
await runTrials(work, SEEDS, availableParallelism(), ({ scenario, policy, seedIndex, figures }) => {
  points[scenario].rates[policy][seedIndex] = figures.geomeanMbps;
});

// Both policies meet the same users on one seed, so the ratio is taken seed by seed.
const rows = points.map(({ mbps, users, rates: [ours, plain] }) => ({
  policy: `${mbps} Mbit/s of backhaul`,
  variant: '',
  value: users,
  summary: { geomeanMbps: estimate(ours.map((rate, seed) => rate / plain[seed])) },
}));
const shown = ({ mean, margin }) => `${mean.toFixed(2)} ± ${margin.toFixed(2)}`;
printTable([
  ['users', ...BACKHAULS_MBPS.map((mbps) => `${mbps} Mbit/s`)],
  ...USERS.map((users) => [
    users,
    ...rows.filter(({ value }) => value === users).map(({ summary }) => shown(summary.geomeanMbps)),
  ]),
]);
const tops = rows.map(({ summary: { geomeanMbps } }) => geomeanMbps.mean + geomeanMbps.margin);
aim('the least of these ratios, at the top of its interval', Math.min(...tops), { atLeast: 0.999 });

if (LONG) {
  const plot = { metric: 'geomeanMbps', title: 'What taking turns gains, on nine cells' };
  mkdirSync(OUT, { recursive: true });
  writeFileSync(
    `${OUT}gain-users.svg`,
    plotSvg({ label: 'Users', values: USERS }, plot, rows, 'Rate of coordinated / rate of max-sinr'),
  );
}
