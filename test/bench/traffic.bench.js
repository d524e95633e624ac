// What downloads and video cost to run, and whether one cell's downloads take as long as theory says.
import '../support/refuse-stale.js';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { processorSharingMs, sharedBackhaul } from '../support/virtual-traffic.js';
import { holdSlots } from './held-slots.js';
import { mean } from './networks.js';
import { aim, check, LONG } from './report.js';

const VIDEO = { kind: 'video', ladderMbps: [1.5] };

for (const load of [0.3, 0.6, 0.8]) {
  const { files, aloneMs } = await sharedBackhaul(load, LONG ? 100_000 : 3000);
  const meanMs = mean(files.map(({ ms }) => ms));
  const arrivalsMs = files.map(({ arrivalMs }) => arrivalMs).sort((a, b) => a - b);
  const ratio = meanMs / mean(processorSharingMs(arrivalsMs, aloneMs));
  console.log(
    `load ${load}: ${files.length} downloads took ${meanMs.toFixed(0)} ms, and the formula gives ${(aloneMs / (1 - load)).toFixed(0)}`,
  );
  check(
    `that is ${ratio.toFixed(3)} of a processor-sharing queue with the same arrivals`,
    Math.abs(ratio - 1) < 0.1,
  );
}

async function embedded(scenario, skipped, slots) {
  const network = await startNetwork({ scenario, seed: 601 });
  await network.step(skipped);
  const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
  const figures = await network.step(slots);
  const [wallMs, { user, system }] = [(performance.now() - startMs) / slots, process.cpuUsage(startCpu)];
  await network.dispose();
  check('no slot is missed or broken', figures.missedSlots + figures.violations === 0);
  return { ...figures, wallMs, cpuMs: (user + system) / 1000 / slots };
}

const small = await embedded({ cells: { backhaulMbps: 25 }, traffic: VIDEO }, 300, 600);
aim('100 viewers embedded, times real time', 100 / small.wallMs, { atLeast: 10 });
aim('their median solve, in ms', small.solveMs.p50, { atMost: 5 });

/** Five viewers to a cell. */
const city = (rows, columns) => ({
  slotMs: 1000,
  radio: { linksPerUser: 8 },
  cells: { grid: { rows, columns }, backhaulMbps: 25 },
  users: { count: 5 * rows * columns },
  traffic: VIDEO,
  placement: { policy: 'local-popularity' },
});
const [tenth, whole] = [await embedded(city(10, 10), 10, 20), await embedded(city(25, 40), 10, 20)];
console.log(
  `CPU a slot: ${tenth.cpuMs.toFixed(0)} ms for 100 cells, and ${whole.cpuMs.toFixed(0)} for 1,000`,
);
aim('cost of ten times the network', whole.cpuMs / tenth.cpuMs, { atMost: 15 });

await holdSlots(city(25, 40), LONG ? 120 : 30);
