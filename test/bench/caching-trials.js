// The demands, radios and policies of the caching benchmark, and the thread that runs their trials.
import { parentPort } from 'node:worker_threads';
import { Totals } from '../../dist/lib/figures/totals.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { PLACEMENT_POLICIES } from '../../dist/lib/placement/index.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { runTrial } from '../../dist/services/experiments/sweep/trial.js';
import { InlinePlanner } from '../../dist/services/provider/planning/planner.js';

export const RADIOS = { paper: { radio: { preset: 'paper' } }, lte: {} };

/** `priced` with nights during the run, which no other row has. */
export const NIGHTLY = 'priced-nightly';
export const ROWS = [...PLACEMENT_POLICIES, NIGHTLY];
/** Their caches never change and no aim rests on them, so a modelled run this many times shorter will do. */
const HASTE = { paper: 5, 'local-popularity': 5, 'global-popularity': 5, weighted: 5 };
const STARTS_FROM = {
  adaptive: 'priced',
  [NIGHTLY]: 'priced',
  lru: 'global-popularity',
  lfu: 'local-popularity',
  'qlru-delta': 'local-popularity',
};

/** Each gives a scenario, the ranges of slots that are scored, and the slots between the nights of NIGHTLY. */
export const DEMANDS = {
  phases: ({ haste }) => ({
    scenario: {
      events: [
        { slot: 600 / haste, type: 'flash-crowd', share: 0.5, slots: 100 / haste, content: 'news' },
        { slot: 800 / haste, type: 'shift-popularity' },
      ],
    },
    ranges: {
      steady: [200 / haste, 600 / haste],
      crowd: [600 / haste, 700 / haste],
      changing: [800 / haste, 1700 / haste],
      changed: [1700 / haste, 2000 / haste],
    },
    nightSlots: 500,
  }),
  trends: ({ haste }) => ({
    scenario: { demand: { trends: { share: 0.5, contents: 200, lifeSlots: 1000 / haste } } },
    ranges: { trends: [400 / haste, 1000 / haste] },
    nightSlots: 200,
  }),
  log: ({ file }) => ({
    scenario: {
      demand: { file, replay: 'clock', stepSeconds: 86_400, historyShare: 0.8 },
      placement: { halfLifeSlots: 365 },
    },
    ranges: { log: [0, 1000] },
    nightSlots: 200,
  }),
};

/** The geometric-mean rate in each range. `plans` keeps the first plans of one demand, radio and seed. */
export async function score({ demand, radio, seed, file }, row, plans) {
  const { scenario: keys, ranges, nightSlots } = DEMANDS[demand]({ haste: HASTE[row] ?? 1, file });
  const placement = row === NIGHTLY ? { policy: 'priced', everySlots: nightSlots } : { policy: row };
  const scenario = await loadScenario({
    ...keys,
    ...RADIOS[radio],
    seed,
    placement: { ...keys.placement, ...placement },
  });
  const world = createWorld(scenario.settings, scenario.inputs);
  const start = STARTS_FROM[row] ?? row;
  if (!plans.has(start)) {
    const planner = new InlinePlanner({ ...scenario, world }, '');
    await planner.open();
    plans.set(start, (await planner.plan(start)).cells);
  }
  const parts = Object.entries(ranges).map(([name, [from, to]]) => ({
    name,
    from,
    to,
    totals: new Totals(),
  }));
  // A log starts again when it ends, which would hand the caches repeats that never were.
  const slots = Math.min(scenario.inputs.log?.steps ?? Infinity, parts.at(-1).to);
  await runTrial(scenario, world, plans.get(start), slots, ({ slot, counts, violation }) => {
    if (violation) throw new Error(`${row}, seed ${seed}, slot ${slot}: ${violation}`);
    for (const { from, to, totals } of parts) if (slot >= from && slot < to) totals.add(counts);
  });
  return Object.fromEntries(parts.map(({ name, totals }) => [name, totals.value('geomeanMbps')]));
}

parentPort?.on('message', async ({ rows, ...network }) => {
  const [plans, rates] = [new Map(), {}];
  for (const row of rows) rates[row] = await score(network, row, plans);
  parentPort.postMessage(rates);
});
