// `coordinated` delivery on single slots: against the reference answers, its own bound and `priced`'s time.
import '../support/refuse-stale.js';
import { createDeliverySolver } from '../../dist/lib/delivery/index.js';
import { toProblem } from '../../dist/lib/delivery/slot.js';
import { findViolations } from '../../dist/lib/delivery/violations.js';
import { percentShort } from './delivery-draws.js';
import { batchCpuMs, cpuMs, mean, median, printTable, target } from './networks.js';
import { drawSlots, RADIO_KINDS, radioFixture } from './radio-draws.js';

const MOST_TIMES_PRICED = 25;
const MOST_TIMES_SMALL = 15;
/** The prototype ends up to 6% under the bound, and we may be 1% under it. */
const MOST_GAP_PERCENT = 7;
/** The first turns also pay for V8's compiler. */
const TURNS = { unused: 10, counted: 40 };
const SEEDS = [101, 102, 103, 104, 105];

const solveCold = (policy, problem) => createDeliverySolver(policy).solve(problem);
const geomean = ({ utility, link }) => Math.exp(utility / link.filter((granted) => granted >= 0).length);

/**
 * Each solver's median time, and the median of the first one's time over its time in the same turn. A shared machine
 * changes speed from one second to the next, so only batches that follow each other can be compared.
 */
function timeInTurns(solves) {
  const turn = () => solves.map(([policy, problem]) => batchCpuMs(() => solveCold(policy, problem)));
  const turns = Array.from({ length: TURNS.unused + TURNS.counted }, turn).slice(TURNS.unused);
  return solves.map((_, i) => ({
    ms: median(turns.map((times) => times[i])),
    ratio: median(turns.map((times) => times[0] / times[i])),
  }));
}

const rows = Object.entries(radioFixture('answers')).map(([name, { prototype }]) => {
  const problem = toProblem(radioFixture(name));
  const solution = solveCold('coordinated', problem);
  // The time to compare with is that of the default: the same powers under the paper's radio. Under the
  // control floor `priced` has few links left to choose from, and is quicker still.
  const paperProblem = toProblem({ ...radioFixture(name), radio: { preset: 'paper' } });
  const [{ ms }, priced, pricedLte] = timeInTurns([
    ['coordinated', problem],
    ['priced', paperProblem],
    ['priced', problem],
  ]);
  const percent = (100 * geomean(solution)) / prototype.model;
  target(`${name}: within 1% of the prototype`, percent >= 99);
  if (problem.userCount === 100)
    target(
      `${name}: at most ${MOST_TIMES_PRICED} times the time of priced`,
      priced.ratio <= MOST_TIMES_PRICED,
    );
  const gap = percentShort(solution.utility, solution.upperBound, problem.userCount);
  return [
    name,
    geomean(solution),
    percent,
    gap,
    solution.bandPlan.bands.length,
    ms,
    priced.ms,
    priced.ratio,
    pricedLte.ms,
    pricedLte.ratio,
  ];
});
printTable([
  [
    'fixture',
    'Mbit/s',
    '% of prototype',
    '% under bound',
    'bands',
    'ms',
    'priced ms',
    'ratio',
    'priced on lte',
    'ratio',
  ],
  ...rows,
]);

const drawn = [];
for (const [kind, overrides] of Object.entries(RADIO_KINDS)) {
  const problems = (await Promise.all(SEEDS.map((seed) => drawSlots(overrides, seed, 4))))
    .flat()
    .map(toProblem);
  const solutions = problems.map((problem) => solveCold('coordinated', problem));
  const gaps = solutions.map(({ utility, upperBound }, i) =>
    percentShort(utility, upperBound, problems[i].userCount),
  );
  const gains = solutions.map(
    (solution, i) => geomean(solution) / geomean(solveCold('max-sinr', problems[i])),
  );
  const sound = solutions.every(
    (solution, i) => findViolations(problems[i], solution).length === 0 && !solution.link.includes(-1),
  );
  target(`${kind}: every draw is feasible, and serves everyone`, sound);
  target(`${kind}: on average within ${MOST_GAP_PERCENT}% of the bound`, mean(gaps) <= MOST_GAP_PERCENT);
  drawn.push([kind, problems.length, mean(gaps), Math.max(...gaps), mean(gains)]);
}
printTable([['kind', 'draws', 'mean % under bound', 'worst', 'times max-sinr'], ...drawn]);

const sizes = [];
for (const [rows, columns] of [
  [3, 3],
  [9, 10],
]) {
  const network = {
    'cells.grid': { rows, columns },
    'users.count': (100 * rows * columns) / 9,
    'cells.backhaulMbps': 25,
  };
  const problems = (await drawSlots(network, SEEDS[0], 4)).map(toProblem);
  const perSlotMs = (solve) => cpuMs(() => problems.forEach(solve)) / problems.length;
  const warm = createDeliverySolver('coordinated');
  const { utility, upperBound } = solveCold('coordinated', problems[0]);
  const times = [
    perSlotMs((problem) => solveCold('coordinated', problem)),
    perSlotMs((problem) => warm.solve(problem)),
  ];
  sizes.push([
    rows * columns,
    problems[0].userCount,
    ...times,
    percentShort(utility, upperBound, problems[0].userCount),
  ]);
}
printTable([['cells', 'users', 'cold ms', 'warm ms', '% under bound'], ...sizes]);
const growth = sizes[1][2] / sizes[0][2];
target(
  `10 times the network takes ${growth.toFixed(1)} times as long, at most ${MOST_TIMES_SMALL}`,
  growth <= MOST_TIMES_SMALL,
);
