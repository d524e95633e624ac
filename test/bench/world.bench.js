// CPU time of the emulated world and the learner, and how it grows with the network.
import '../support/refuse-stale.js';
import { createLearner } from '../../dist/lib/learning/index.js';
import { settingsOf } from '../../dist/lib/scenario/schema/implied.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { cpuMs, observedSlot } from './learning-network.js';
import { aim } from './report.js';

function network(rows, columns, users) {
  const settings = settingsOf({ radio: { preset: 'paper' }, cells: { grid: { rows, columns } }, users });
  return { settings, world: createWorld(settings, {}) };
}

function slotMs({ world }, cellCount, slots) {
  const run = (first) => {
    for (let slot = first; slot < first + slots; slot++)
      for (let cell = 0; cell < cellCount; cell++) world.heardBy(cell, slot);
  };
  run(0);
  return cpuMs(() => run(slots)) / slots;
}

const show = (what, ms) => console.log(`${what}: ${ms.toPrecision(3)} ms`);
const district = network(10, 10, { count: 1000 });
show('One cell of 100, 1,000 users, a slot', slotMs(district, 1, 2000));
show('The same with walking users', slotMs(network(10, 10, { count: 1000, walkMps: 1.4 }), 1, 100));
const districtMs = slotMs(district, 100, 300);
show('All 100 cells, a slot', districtMs);

let city;
show(
  'Creating 1,000 cells and 10,000 users',
  cpuMs(() => (city = network(25, 40, { count: 10_000 }))),
);
show(
  'Working out their locations, once',
  cpuMs(() => city.world.prepare()),
);
const cityMs = slotMs(city, 1000, 50);
show('All 1,000 cells, a slot', cityMs);

const learner = createLearner(city.settings, {}, city.world);
const SLOTS = 40;
let observeMs = 0;
for (let slot = 0; slot < SLOTS; slot++) {
  const batch = observedSlot(city.settings, city.world, slot);
  observeMs += cpuMs(() => learner.observe(batch));
}
show('Learning from 10,000 requests', observeMs / SLOTS);
show(
  `Demand after ${SLOTS} slots`,
  cpuMs(() => learner.demand()),
);
let bytes;
show(
  'Saving it',
  cpuMs(() => (bytes = learner.save().length)),
);
console.log(`Snapshot: ${(bytes / 1e6).toFixed(1)} MB`);

// Work that followed cells x users would grow a hundredfold.
aim('a slot of ten times the cells and users, over that of one', cityMs / districtMs, { atMost: 60 });
