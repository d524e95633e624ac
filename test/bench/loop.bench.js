// The slot loop beside a bare NATS exchange of the same shape. `node loop.bench.js 9` runs one size.
import '../support/refuse-stale.js';
import { packCells } from '../../dist/services/launcher/image/daemons.js';
import { figuresOf, until } from '../support/harness.js';
import { floorMs } from './floor.js';
import { city, inSandbox } from './networks.js';
import { LONG, printTable } from './report.js';

const CASES = [
  {
    cells: 9,
    scenario: { slotMs: 100, radio: { preset: 'paper' } },
    agentsPerProcess: 1,
    slots: LONG ? 200 : 100,
  },
  { cells: 100, scenario: city(10, 10, { slotMs: 500 }), agentsPerProcess: 1, slots: 60 },
  { cells: 1000, scenario: city(25, 40, { slotMs: 1000 }), agentsPerProcess: 250, slots: 40 },
].filter(({ cells }) => (process.argv[2] ? cells === Number(process.argv[2]) : LONG || cells === 9));

async function measureLoop(box, { cells, scenario, agentsPerProcess, slots }) {
  const network = await box.network(scenario, { agentsPerProcess, logLevel: 'warn' });
  await network.waitFor('the first slot', () => network.seen.length > 0, 600_000);
  const bytes = {};
  for (const kind of ['report', 'grant', 'outcome']) {
    const sizes = [];
    const cancel = network.context.bus.subscribe(`cellhaul.v1.default.${kind}.*`, (_subject, data) =>
      sizes.push(data.length),
    );
    await network.waitFor('a slot of messages', () => sizes.length >= cells);
    cancel();
    bytes[kind] = Math.round(sizes.reduce((sum, size) => sum + size) / sizes.length);
  }
  const from = network.seen.length + 1;
  await network.waitFor('the slots are done', () => network.seen.length >= from + slots, 600_000);
  const groups = packCells(
    network.world.cells.map(({ id }) => id),
    agentsPerProcess,
  );
  return { ...figuresOf(network.seen.slice(from)), bytes, groups };
}

const results = [];
for (const shape of CASES) {
  const { loopMs, solveMs, bytes, groups } = await inSandbox((box) => measureLoop(box, shape));
  const floor = await inSandbox((box) =>
    floorMs(box, until, { groups, bytes, slotMs: shape.scenario.slotMs, slots: shape.slots }),
  );
  results.push({
    cells: shape.cells,
    processes: groups.length,
    floor,
    loopMs,
    solveMs,
    ratio: (loopMs.p50 - solveMs.p50) / floor,
  });
}
printTable([
  ['cells', 'processes', 'floor ms', 'solve ms', 'loop p50 ms', 'loop p99 ms', '(loop - solve) / floor'],
  ...results.map((r) => [r.cells, r.processes, r.floor, r.solveMs.p50, r.loopMs.p50, r.loopMs.p99, r.ratio]),
]);
