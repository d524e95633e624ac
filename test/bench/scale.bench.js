// 100 and 1,000 cells on real servers with 1 s slots, and what splitting the larger into zones costs.
import '../support/refuse-stale.js';
import { city, inSandbox, residentMb } from './networks.js';
import { aim, check, LONG, printRuns, printTable } from './report.js';

const SLOTS = LONG ? 120 : 15;
const ZONE_SLOTS = LONG ? 20 : 4;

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
  aim('% of 1 s slots that 1,000 cells miss', (100 * large.missedSlots) / SLOTS, { atMost: 1 });
  aim('loop of ten times the network, over that of one', large.loopMs.p50 / small.loopMs.p50, { atMost: 15 });
  aim('memory of ten times the network, over that of one', large.memoryMb / small.memoryMb, { atMost: 10 });
  check('no constraint is violated', small.violations + large.violations === 0);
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
  aim('% of the rate that two zones lose', 100 * loss, { atMost: 2 });
}

await compareSizes();
await compareZones();
