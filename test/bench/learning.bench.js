// Learns placement from a request log's past and scores it on the later requests, each served once.
// Usage: node test/bench/learning.bench.js [SITES.csv REQUESTS.csv], or set CELLHAUL_DATA to a folder.
import '../support/refuse-stale.js';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createLearner } from '../../dist/lib/learning/index.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { observedSlot, plannedCaches, serve } from './learning-network.js';

const POLICIES = ['priced', 'paper', 'local-popularity', 'global-popularity'];
const MOST_STEPS = 3000;
const SPLITS = [
  { title: "Learnt from each user's first 20%", demand: { replay: 'per-user', historyShare: 0.2 } },
  { title: "Learnt from each user's first 80%", demand: { replay: 'per-user', historyShare: 0.8 } },
  {
    title: 'Learnt from the first 80% by date',
    demand: { replay: 'clock', stepSeconds: 86_400, historyShare: 0.8 },
    placement: { halfLifeSlots: 365 },
  },
];

function inputFiles() {
  const given = process.argv.slice(2);
  if (given.length > 0) return given;
  const folder = process.env.CELLHAUL_DATA;
  const files = folder && ['melbourne-sites.csv', 'movielens-ratings.csv'].map((name) => join(folder, name));
  return files && files.every((file) => existsSync(file)) ? files : [];
}

/** The same demand with each user's raw past frequencies for preferences: no shrinkage. */
function withRawCounts(demand, log) {
  const indexes = new Map(
    Array.from({ length: demand.problem.contentCount }, (_, c) => [demand.contentId(c), c]),
  );
  const counts = log.userIds.map(() => new Map());
  log.eachPastRequest((user, _step, request) => {
    const content = indexes.get(log.contentIds[request.content]);
    if (content !== undefined) counts[user].set(content, (counts[user].get(content) ?? 0) + 1);
  });
  const users = demand.problem.users.map((planned, user) => {
    const total = [...counts[user].values()].reduce((sum, count) => sum + count, 0);
    const probabilities = Float32Array.from(counts[user].values(), (count) => count / total);
    return { ...planned, contents: Int32Array.from(counts[user].keys()), probabilities };
  });
  return { ...demand, problem: { ...demand.problem, users } };
}

async function score(sites, requests, split) {
  const { settings, inputs } = await loadScenario({
    radio: { preset: 'paper' },
    cells: { file: sites },
    demand: { file: requests, ...split.demand },
    placement: split.placement ?? {},
  });
  const { log } = inputs;
  const world = createWorld(settings, inputs);
  // A user is as active as its share of the log, as in a clock replay.
  const unpaced = { ...settings, demand: { ...settings.demand, replay: 'clock' } };
  const demand = createLearner(unpaced, inputs, world).demand();
  const later = Array.from({ length: Math.min(MOST_STEPS, log.steps) }, (_, slot) =>
    observedSlot(settings, world, slot),
  );
  const count = later.reduce((sum, batch) => sum + batch.requests.length, 0);
  console.log(`\n${split.title}: ${count} requests in ${later.length} slots, ${world.cells.length} cells`);
  console.log('| Placement | Hit ratio | Geometric-mean Mbit/s |\n| --- | --- | --- |');
  const row = (name, planned, policy) => {
    const caches = plannedCaches(planned, policy);
    const { hitRatio, geomeanMbps } = serve(world, caches, later);
    console.log(`| ${name} | ${hitRatio.toFixed(3)} | ${geomeanMbps.toFixed(2)} |`);
  };
  for (const policy of POLICIES) row(`\`${policy}\``, demand, policy);
  row('`priced` on raw counts', withRawCounts(demand, log), 'priced');
}

const [sites, requests] = inputFiles();
if (requests) for (const split of SPLITS) await score(sites, requests, split);
else
  console.log(
    'Skipped: give a sites file and a request log, or set CELLHAUL_DATA to a folder with ' +
      'melbourne-sites.csv and movielens-ratings.csv (see docs/inputs.md).',
  );
