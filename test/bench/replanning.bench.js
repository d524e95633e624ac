// Nightly placement against none, in a whole embedded network: what does it cost, and what does it follow?
import '../support/refuse-stale.js';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { settingsOf } from '../../dist/lib/scenario/schema/implied.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { observedSlot } from './learning-network.js';
import { aim, LONG, printTable } from './report.js';

const SEEDS = LONG ? [1, 2, 3] : [1];
const DAYS = LONG ? [10, 60, 300] : [60];
const [SLOTS, SCORED_SLOTS] = [900, 600];
const LOGGED_SLOTS = 2000;
const SMALL = {
  slotMs: 300,
  radio: { preset: 'paper' },
  cells: { grid: { rows: 2, columns: 2 } },
  users: { count: 20 },
};
const folder = mkdtempSync(join(tmpdir(), 'cellhaul-bench-'));

/** The model's requests as a log, so that the learner has no model to lean on. */
function logged(seed) {
  const settings = settingsOf({ ...SMALL, seed });
  const world = createWorld(settings, {});
  const rows = Array.from({ length: LOGGED_SLOTS }, (_, slot) =>
    observedSlot(settings, world, slot).requests.map(
      ({ user, content }) => `${user},${content},${1.7e9 + slot}`,
    ),
  );
  const file = join(folder, `${seed}.csv`);
  writeFileSync(file, `user,item,time\n${rows.flat().join('\n')}\n`);
  return { users: {}, demand: { file, historyShare: 0.5, loop: true } };
}

const ROWS = [
  { title: 'Unchanged', least: 0.97, changes: () => ({}) },
  { title: 'Unchanged, from a log', least: 0.97, changes: logged },
  {
    title: 'Every ranking changed',
    least: 1.3,
    changes: () => ({ events: [{ slot: 0, type: 'shift-popularity' }] }),
  },
];

async function rate(scenario) {
  const network = await startNetwork({ scenario });
  await network.step(SLOTS - SCORED_SLOTS);
  const { geomeanMbps } = await network.step(SCORED_SLOTS);
  await network.dispose();
  return geomeanMbps;
}

const percent = (ratio) => `${(100 * ratio).toFixed(1)}%`;
const table = [['demand', ...DAYS.map((day) => `${day}-slot days`)]];
try {
  for (const { title, least, changes } of ROWS) {
    const ratios = DAYS.map(() => []);
    for (const seed of SEEDS) {
      const scenario = { ...SMALL, seed, ...changes(seed) };
      const fixed = await rate(scenario);
      for (const [i, everySlots] of DAYS.entries())
        ratios[i].push((await rate({ ...scenario, placement: { everySlots } })) / fixed);
    }
    const spans = ratios.map((all) => `${percent(Math.min(...all))} to ${percent(Math.max(...all))}`);
    table.push([title, ...spans]);
    aim(`${title}: least rate over that without replanning`, Math.min(...ratios.flat()), { atLeast: least });
  }
  printTable(table);
} finally {
  rmSync(folder, { recursive: true });
}
