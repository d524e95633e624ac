// `coordinated` delivery on single slots: against the reference answers, its own bound and `priced`'s time.
import '../support/refuse-stale.js';
import { createDeliverySolver } from '../../dist/lib/delivery/index.js';
import { toProblem } from '../../dist/lib/delivery/slot.js';
import { findViolations } from '../../dist/lib/delivery/violations.js';
import { percentShort } from './delivery-draws.js';
import { mean, timeInTurns } from './networks.js';
import { drawSlots, RADIO_KINDS, radioFixture } from './radio-draws.js';
import { aim, check, LONG, printTable } from './report.js';

const MOST_TIMES_PRICED = 25;
const MOST_TIMES_SMALL = 15;
/** The prototype ends up to 6% under the bound, and we may be 1% under it. */
const MOST_GAP_PERCENT = 7;
const [TURNS, GROWTH_TURNS] = LONG ? [40, 15] : [12, 3];
const SLOTS = 4;
const SEEDS = LONG ? [101, 102, 103, 104, 105] : [101, 102];

const solveCold = (policy, problem) => createDeliverySolver(policy).solve(problem);
const geomean = ({ utility, link }) => Math.exp(utility / link.filter((granted) => granted >= 0).length);

const rows = Object.entries(radioFixture('answers')).map(([name, { prototype }]) => {
  const problem = toProblem(radioFixture(name));
  const solution = solveCold('coordinated', problem);
  // Under the lte radio, `priced` solves as `coordinated` does for its bound. So the paper's is timed.
  const paperProblem = toProblem({ ...radioFixture(name), radio: { preset: 'paper' } });
  const solves = [() => solveCold('coordinated', problem), () => solveCold('priced', paperProblem)];
  const [{ ms, over }, priced] = timeInTurns(solves, TURNS);
  const percent = (100 * geomean(solution)) / prototype.model;
  aim(`${name}: % of the prototype's rate`, percent, { atLeast: 99 });
  if (problem.userCount === 100)
    aim(`${name}: time over that of priced`, over(1), { atMost: MOST_TIMES_PRICED });
  const gap = percentShort(solution.utility, solution.upperBound, problem.userCount);
  return [name, geomean(solution), percent, gap, solution.bandPlan.bands.length, ms, priced.ms, over(1)];
});
printTable([
  ['fixture', 'Mbit/s', '% of prototype', '% under bound', 'bands', 'ms', 'priced ms', 'ratio'],
  ...rows,
]);

const drawn = [];
for (const [kind, overrides] of Object.entries(RADIO_KINDS)) {
  const problems = (await Promise.all(SEEDS.map((seed) => drawSlots(overrides, seed, SLOTS))))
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
  check(`${kind}: every draw is feasible, and serves everyone`, sound);
  aim(`${kind}: mean % under the bound`, mean(gaps), { atMost: MOST_GAP_PERCENT });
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
  sizes.push((await drawSlots(network, SEEDS[0], SLOTS)).map(toProblem));
}
const cold = timeInTurns(
  sizes.map((problems) => () => problems.forEach((problem) => solveCold('coordinated', problem))),
  GROWTH_TURNS,
);
const warm = timeInTurns(
  sizes.map((problems) => {
    const solver = createDeliverySolver('coordinated');
    return () => problems.forEach((problem) => solver.solve(problem));
  }),
  GROWTH_TURNS,
);
printTable([
  ['cells', 'users', 'cold ms', 'warm ms', '% under bound'],
  ...sizes.map(([first], i) => {
    const { utility, upperBound } = solveCold('coordinated', first);
    const gap = percentShort(utility, upperBound, first.userCount);
    return [first.cellCount, first.userCount, cold[i].ms / SLOTS, warm[i].ms / SLOTS, gap];
  }),
]);
aim('time of ten times the network, over that of one', cold[1].over(0), { atMost: MOST_TIMES_SMALL });
