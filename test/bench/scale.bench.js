// 100 and 1,000 cells on real servers with 1 s slots, and what splitting the larger into zones costs.
// Then 1,000 cells with 500 ms slots, beside the release, each as its `up` packs them.
// `node scale.bench.js 40` runs that alone, for 40 slots.
import '../support/refuse-stale.js';
import { setup as buildReleases } from '../compat/build-releases.js';
import { RELEASES, TODAY } from '../compat/releases.js';
import { city, inSandbox, meterSteal, printRuns, printTable, residentMb, target } from './networks.js';
import { LEAST_SLOTS, PARTS, slotCost } from './slot-cost.js';

const RELEASE = '0d271c8';
const SLOTS = 120;
const ZONE_SLOTS = 20;

async function run(box, scenario, options) {
  const network = await box.network(scenario, { logLevel: 'warn', ...options });
  network.slots.add(() => (network.seen.length = 0));
  await network.ended;
  const daemons = [...(network.deployment.parts?.values() ?? [])].filter(
    ({ name }) => !['nats', 'redis'].includes(name),
  );
  return { ...network.result(), memoryMb: daemons.length > 0 ? residentMb(daemons) : 0 };
}

async function compareSizes() {
  const sizes = [];
  for (const [rows, columns] of [
    [10, 10],
    [25, 40],
  ]) {
    const options = { slots: SLOTS, agentsPerProcess: (rows * columns) / 4 };
    sizes.push(await inSandbox((box) => run(box, city(rows, columns, { slotMs: 1000 }), options)));
  }
  printRuns(sizes, {
    'loop p50 ms': (r) => r.loopMs.p50,
    'loop p99 ms': (r) => r.loopMs.p99,
    'daemons MB': (r) => r.memoryMb,
  });
  const [small, large] = sizes;
  target('1,000 cells miss under 1% of 1 s slots', large.missedSlots < SLOTS / 100 && large.violations === 0);
  target('ten times the network takes at most 15 times the time', large.loopMs.p50 <= 15 * small.loopMs.p50);
  target('ten times the network takes at most 10 times the memory', large.memoryMb <= 10 * small.memoryMb);
}

async function compareZones() {
  const rates = [];
  for (const zones of [1, 2]) {
    const options = { mode: 'embedded', slots: ZONE_SLOTS };
    rates.push((await inSandbox((box) => run(box, city(25, 40, { cells: { zones } }), options))).geomeanMbps);
  }
  const loss = 1 - rates[1] / rates[0];
  printTable([
    ['one zone Mbit/s', 'two zones Mbit/s', 'loss %'],
    [...rates, 100 * loss],
  ]);
  target('two zones lose under 2% of the rate', loss < 0.02);
}

async function compareWithRelease(slots) {
  buildReleases();
  const released = RELEASES.find(({ name }) => name === RELEASE);
  const scenario = city(25, 40, { slotMs: 500 });
  const results = [];
  // In turns, so that a slow spell of the machine does not fall on one build alone.
  for (const build of [released, TODAY, TODAY, released]) {
    const stolenShare = meterSteal();
    const result = await inSandbox((box) => slotCost(box, build, scenario, { slots }));
    const partsMs = PARTS.map((part) => result.cpuMs[part]);
    const allMs = partsMs.reduce((sum, ms) => sum + ms);
    results.push({ ...result, name: build.name, partsMs, allMs, stolenPercent: 100 * stolenShare() });
  }
  console.log('1,000 cells in slots of 500 ms, with the CPU ms that a slot costs each part:');
  printTable([
    [
      'build',
      'slots',
      'missed',
      'cell-slots in fallback',
      'loop p50 ms',
      'loop p99 ms',
      ...PARTS,
      'all',
      'steal %',
    ],
    ...results.map((r) => [
      r.name,
      r.slots,
      r.missedSlots,
      r.fallbackCellSlots,
      r.loopMs.p50,
      r.loopMs.p99,
      ...r.partsMs,
      r.allMs,
      r.stolenPercent,
    ]),
  ]);
  const runsOf = (build) => results.filter(({ name }) => name === build.name);
  const leastMs = (build) => Math.min(...runsOf(build).map(({ allMs }) => allMs));
  const ratio = leastMs(TODAY) / leastMs(released);
  const held = runsOf(TODAY).every(({ missedSlots, violations }) => missedSlots <= 1 && violations === 0);
  target(`1,000 cells miss at most 1 of ${slots} slots of 500 ms, in each run`, held);
  // A missed slot leaves work undone, which is no saving.
  target(
    `they do so with at most 0.6 times the CPU of ${RELEASE}: ${ratio.toFixed(2)}`,
    held && ratio <= 0.6,
  );
}

if (process.argv[2] === undefined) {
  await compareSizes();
  await compareZones();
  await compareWithRelease(SLOTS);
} else {
  const slots = Number(process.argv[2]);
  if (!(Number.isInteger(slots) && slots >= LEAST_SLOTS))
    throw new Error(`the argument is a number of slots, at least ${LEAST_SLOTS}`);
  await compareWithRelease(slots);
}
