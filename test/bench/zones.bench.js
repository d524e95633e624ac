// 1,000 cells in one zone and 10,000 in ten, in lockstep on real servers. It needs about 10 GB of memory.
// First it counts the messages of one such zone.
import '../support/refuse-stale.js';
import { sum } from '../../dist/lib/numeric/sum.js';
import { ANY, subject } from '../../dist/lib/protocol/subjects.js';
import { city, inSandbox, mean } from './networks.js';
import { PARTS, slotCost } from './slot-cost.js';
import { aim, check, printRuns, printTable } from './report.js';

const OPTIONS = { slots: 40, agentsPerProcess: 1000 };
const MOST_TIMES = 12;
const COUNTED_SLOTS = 10;

const total = (values) => sum(values, (value) => value);

async function countMessages(box) {
  const { nats, env } = await box.servers();
  const { bus } = await box.context(nats.url);
  const kinds = ['report', 'grant', 'outcome', 'summary', 'history', 'presence', 'manifest', 'ack'];
  const sizes = kinds.map((kind) => {
    const bytes = [];
    bus.subscribe(subject('default', kind, ANY), (_, data) => bytes.push(data.length));
    return bytes;
  });
  const flags = ['--lockstep', `--slots=${COUNTED_SLOTS}`];
  await box.start(['up', box.file('scenario.json', city(25, 40)), ...flags], { env }).ended;
  printTable([
    [`${COUNTED_SLOTS} slots of 1,000 cells`, 'messages', 'mean bytes', 'MB'],
    ...kinds.map((kind, i) => [kind, sizes[i].length, mean(sizes[i]), total(sizes[i]) / 1e6]),
  ]);
}

await inSandbox(countMessages);
const [small, large] = [city(25, 40), city(100, 100, { cells: { zones: 10 } })];
const runs = [];
// In turns, since a shared machine changes speed from one minute to the next.
for (const scenario of [small, small, large, small, small, large, small, small]) {
  const result = await inSandbox((box) => slotCost(box, scenario, OPTIONS));
  runs.push({ ...result, cpuMs: PARTS.map((part) => result.cpuMs[part]) });
}
printRuns(runs, { 'ms a slot': (r) => r.slotMs, 'CPU ms a slot': (r) => total(r.cpuMs) });
check(
  'every cell is granted in every slot',
  runs.every((r) => r.slots === OPTIONS.slots && r.missedSlots + r.fallbackCellSlots + r.violations === 0),
);
const results = [...new Set(runs.map((r) => r.cells))].map((cells) => {
  const ofSize = runs.filter((r) => r.cells === cells);
  const means = (key) => PARTS.map((_, i) => mean(ofSize.map((r) => r[key][i])));
  return { cells, cpuMs: means('cpuMs'), memoryMb: means('memoryMb') };
});
for (const [key, what] of [
  ['cpuMs', 'CPU ms a slot'],
  ['memoryMb', 'resident MB'],
]) {
  printTable([
    [what, ...PARTS, 'all'],
    ...results.map((r) => [`${r.cells} cells`, ...r[key], total(r[key])]),
  ]);
  const times = total(results[1][key]) / total(results[0][key]);
  aim(`${what} of ten times the network, over that of one`, times, { atMost: MOST_TIMES });
}
