// Delivery: `priced` beside the paper's method and HiGHS, on other draws, at scale and from a warm start.
import '../support/refuse-stale.js';
import { readFileSync } from 'node:fs';
import { createDeliverySolver } from '../../dist/lib/delivery/index.js';
import { findViolations } from '../../dist/lib/delivery/violations.js';
import { toProblem } from '../../dist/lib/delivery/slot.js';
import { drawGrid, KINDS, percentShort } from './delivery-draws.js';
import { solveWithHighs } from './delivery-highs.js';
import { cpuMs, mean, timeInTurns } from './networks.js';
import { aim, check, LONG } from './report.js';

const HIGHS_LIMIT_S = 15;
const DRAWS = 30;
const GRIDS = [
  [2, 5],
  [10, 10],
  [25, 40],
];
const GROWTH_TURNS = LONG ? 15 : 5;

const fixture = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/slots/${name}.json`, import.meta.url), 'utf8'));
const round = (value) => Number(value.toPrecision(3));
const percent = (value) => Number(value.toFixed(2)) + 0;
const solveCold = (policy, problem) => createDeliverySolver(policy, { bound: false }).solve(problem);

function report(title, rows) {
  console.log(`\n${title}`);
  console.table(rows);
}

function onFixtures() {
  const rows = {};
  for (const [name, answer] of Object.entries(fixture('answers'))) {
    const problem = toProblem(fixture(name));
    const [priced, paper] = ['priced', 'paper'].map((policy) => solveCold(policy, problem));
    const known = answer.optimum ?? answer.bestKnown ?? answer.wholeBlockBound;
    const short = ({ utility }) => percent(percentShort(utility, known, answer.users));
    const boundAbove = percent(percentShort(answer.relaxedBound, priced.upperBound, answer.users));
    rows[name] = {
      'priced %': short(priced),
      'paper %': short(paper),
      'bound above relaxed %': boundAbove,
      'priced ms': round(cpuMs(() => solveCold('priced', problem))),
      'paper ms': round(cpuMs(() => solveCold('paper', problem))),
    };
    const allowed = known === answer.wholeBlockBound ? 0.7 : 0.3;
    aim(`${name}: % short of the known answer`, short(priced), { atMost: allowed });
    aim(`${name}: % that the bound is above the relaxed one`, boundAbove, { atMost: 0.2 });
  }
  report('Fixtures: percent short of the known answer (negative is better than it)', rows);
}

function onDraws() {
  const rows = {};
  for (const [kind, draw] of Object.entries(KINDS)) {
    let violations = 0;
    const gaps = Array.from({ length: DRAWS }, (_, seed) => {
      const problem = toProblem(draw(seed));
      const solution = solveCold('priced', problem);
      violations += findViolations(problem, solution, 0).length;
      return percentShort(solution.utility, solution.upperBound, problem.userCount);
    });
    check(`${kind}: every draw is feasible`, violations === 0);
    rows[kind] = { 'mean %': percent(mean(gaps)), 'worst %': percent(Math.max(...gaps)) };
  }
  aim('the worst district, % short of its bound', rows['district-100-cells']['worst %'], { atMost: 0.7 });
  report(`${DRAWS} other draws of each kind: percent short of the slot's own bound`, rows);
}

function atScale() {
  const sizes = GRIDS.map(([rows, columns]) => {
    const cells = rows * columns;
    const options = { rows, columns, users: 10 * cells, links: 8, backhaulMbps: [20], hitChance: 0.11 };
    const problems = Array.from({ length: cells > 100 ? 2 : 10 }, (_, seed) =>
      toProblem(drawGrid(seed, options)),
    );
    const solveAll = () => problems.map((problem) => solveCold('priced', problem));
    return { cells, count: problems.length, solveAll };
  });
  const times = timeInTurns(
    sizes.map(({ solveAll }) => solveAll),
    GROWTH_TURNS,
  );
  const rows = {};
  sizes.forEach(({ cells, count, solveAll }, i) => {
    const gaps = solveAll().map(({ utility, upperBound }) => percentShort(utility, upperBound, 10 * cells));
    const growth = i > 0 ? (times[i].over(i - 1) * sizes[i - 1].count) / count : 0;
    rows[`${cells} x ${10 * cells}`] = {
      ms: round(times[i].ms / count),
      'gap %': percent(mean(gaps)),
      ...(growth && { growth: round(growth) }),
    };
    if (i > 0) aim(`time of ${cells} cells, over that of a tenth as many`, growth, { atMost: 15 });
  });
  report('Cells x users, 8 links each, from cold prices', rows);
}

function fromWarmStart() {
  const [base, ...others] = Array.from({ length: 21 }, (_, seed) => KINDS['paper-backhaul-25'](seed));
  const rows = {};
  for (const replaced of [5, 100]) {
    const problems = others.map(({ users }) =>
      toProblem({ ...base, users: base.users.map((user, i) => (i < replaced ? users[i] : user)) }),
    );
    const solver = createDeliverySolver('priced');
    const each = (solve) => round(cpuMs(() => problems.forEach(solve)) / problems.length);
    rows[`${replaced}% new users a slot`] = {
      'cold ms': each((problem) => solveCold('priced', problem)),
      'warm ms': each((problem) => solver.solve(problem)),
    };
  }
  report('Warm starts, 9 x 100', rows);
}

async function besideHighs() {
  const rows = {};
  const slots = {
    'paper-backhaul-5': fixture('paper-backhaul-5'),
    ...(LONG && {
      'paper-backhaul-60': fixture('paper-backhaul-60'),
      'paper-backhaul-25, a draw': KINDS['paper-backhaul-25'](1),
      'mixed-cells, a draw': KINDS['mixed-cells'](1),
    }),
  };
  const timed = Object.entries(slots).map(([name, slot]) => {
    const problem = toProblem(slot);
    return { name, slot, ...solveCold('priced', problem), ms: cpuMs(() => solveCold('priced', problem)) };
  });
  for (const { name, slot, utility, upperBound, ms } of timed) {
    const highs = await solveWithHighs(slot, { target: utility, limitS: HIGHS_LIMIT_S });
    const short = percentShort(highs.utility, utility, slot.users.length);
    rows[name] = {
      'priced ms': round(ms),
      'HiGHS ms': round(highs.ms),
      ratio: round(highs.ms / ms),
      'HiGHS short of priced %': percent(short),
      'HiGHS stopped by': highs.status,
    };
    aim(`${name}: time of HiGHS over that of priced`, highs.ms / ms, { atLeast: 1000 });
    aim(`${name}: % that HiGHS is short of priced`, short, { atLeast: -0.3 });
    check(`${name}: the answer of HiGHS is within the bound`, highs.utility <= upperBound);
  }
  report(`HiGHS, asked for the utility of priced and given ${HIGHS_LIMIT_S} s`, rows);
}

onFixtures();
onDraws();
atScale();
fromWarmStart();
await besideHighs();
