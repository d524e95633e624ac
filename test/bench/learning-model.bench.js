// On the paper's network: does an early replan do harm, and how soon is a shift in demand followed?
import '../support/refuse-stale.js';
import { createLearner } from '../../dist/lib/learning/index.js';
import { settingsOf } from '../../dist/lib/scenario/schema/implied.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { observedSlot, plannedCaches, serve } from './learning-network.js';
import { aim, LONG } from './report.js';

const SEEDS = LONG ? [1, 2, 3] : [1];
const REPLAN_SLOTS = [0, 10, 30, 100, 300, 1000];
const SCORED_SLOTS = 100;

/** The mean geometric-mean rate with caches planned at each of REPLAN_SLOTS. */
function rates(events) {
  const means = REPLAN_SLOTS.map(() => 0);
  for (const seed of SEEDS) {
    const settings = settingsOf({ seed, radio: { preset: 'paper' }, events });
    const world = createWorld(settings, {});
    const learner = createLearner(settings, {}, world);
    const later = Array.from({ length: SCORED_SLOTS }, (_, i) => observedSlot(settings, world, 1e6 + i));
    let slot = 0;
    REPLAN_SLOTS.forEach((replanSlot, i) => {
      while (slot < replanSlot) learner.observe(observedSlot(settings, world, slot++));
      means[i] += serve(world, plannedCaches(learner.demand(), 'priced'), later).geomeanMbps / SEEDS.length;
    });
  }
  return means;
}

const steady = rates([]);
const shifted = rates([{ slot: 0, type: 'shift-popularity' }]);
const percent = (mbps) => `${((100 * mbps) / steady[0]).toFixed(1)}%`;
console.log(`Rate as a share of the ${steady[0].toFixed(2)} Mbit/s that the exact model gives`);
console.log('| Slots observed | Demand as modelled | Every ranking changed at slot 0 |\n| --- | --- | --- |');
REPLAN_SLOTS.forEach((slot, i) =>
  console.log(`| ${slot} | ${percent(steady[i])} | ${percent(shifted[i])} |`),
);

const percentAt = (means, slot) => (100 * means[REPLAN_SLOTS.indexOf(slot)]) / steady[0];
aim('% that a replan after 30 slots keeps', percentAt(steady, 30), { atLeast: 95 });
aim('% that a replan regains 300 slots after a shift', percentAt(shifted, 300), { atLeast: 90 });
