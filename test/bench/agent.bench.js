// What an agent with a process of its own costs in a network of 100 cells, beside a bare NATS responder
// that hears the same slots and grants. Given the main.js of another build, it measures that one's agent too.
import '../support/refuse-stale.js';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Messenger } from '../../dist/lib/protocol/messenger.js';
import { ANY, subject } from '../../dist/lib/protocol/subjects.js';
import { AGENT_NODE_FLAGS } from '../../dist/services/launcher/image/scripts.js';
import { MAIN, until } from '../support/harness.js';
import { city, inSandbox, mean, printTable, target } from './networks.js';

const SIDE = 10;
const [WARM_SLOTS, SLOTS] = [20, 60];
/** Cells from the middle of the grid, for each build. */
const LONE_CELLS = [
  ['sbs-44', 'sbs-55', 'sbs-36'],
  ['sbs-45', 'sbs-54', 'sbs-63'],
];
const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

async function usageOf(handle) {
  const from = handle.stdout.length;
  handle.child.kill('SIGUSR2');
  await until('it gives its usage', () => handle.stdout.length > from && handle.stdout.endsWith('\n'));
  const usage = JSON.parse(handle.stdout.slice(from));
  return { cpuMs: (usage.userCPUTime + usage.systemCPUTime) / 1000, waits: usage.voluntaryContextSwitches };
}

await inSandbox(async (box) => {
  const { env, nats } = await box.servers();
  const scenario = `--scenario=${box.file('city.json', city(SIDE, SIDE, { slotMs: 1000 }))}`;
  const context = await box.context(nats.url);
  const measured = [];
  const measure = async (name, args) => {
    const flags = [...AGENT_NODE_FLAGS, `--import=${beside('usage-on-signal.js')}`];
    const handle = box.spawn(process.execPath, [...flags, ...args], { env });
    await until(`the ${name} connects`, () => handle.stderr.includes('connected to NATS'));
    measured.push({ name, handle, started: await usageOf(handle) });
  };

  const builds = [['agent', MAIN], ...(process.argv[2] ? [['other agent', resolve(process.argv[2])]] : [])];
  const lone = LONE_CELLS.slice(0, builds.length).flat();
  const packed = Array.from({ length: SIDE ** 2 }, (_, i) => `sbs-${i}`).filter((id) => !lone.includes(id));
  box.start(['agent', scenario, ...packed.map((id) => `--cell=${id}`)], { env });
  for (const [i, [name, main]] of builds.entries())
    for (const cell of LONE_CELLS[i]) await measure(name, [main, 'agent', scenario, `--cell=${cell}`]);
  for (const role of ['provider', 'scheduler']) box.start([role, scenario], { env });

  const messenger = new Messenger(context);
  let [zone, slots, served] = [undefined, 0, 0];
  messenger.on('slot', ANY, (slot) => ([zone, slots] = [slot.zone, slots + 1]));
  for (const cell of lone) messenger.on('outcome', cell, ({ fallback }) => (served += Number(!fallback)));
  const nextBytes = async (kind, cell) => {
    let bytes;
    const cancel = context.bus.subscribe(subject('default', kind, cell), (_, data) => (bytes = data.length));
    return until(`${cell} sends its ${kind}`, () => bytes).finally(cancel);
  };
  await until('the cells are granted', () => served >= lone.length);
  for (const cell of LONE_CELLS[0]) {
    const [report, outcome] = await Promise.all(['report', 'outcome'].map((kind) => nextBytes(kind, cell)));
    const answers = [
      { subject: subject('default', 'slot', zone), bytes: report },
      { subject: subject('default', 'grant', cell), bytes: outcome },
    ];
    await measure('bare responder', [beside('responder.js'), JSON.stringify({ url: nats.url, answers })]);
  }

  const after = async (count) => {
    const last = slots + count;
    await until(`${count} slots pass`, () => slots >= last, 3000 * count);
    return { slots, served, usages: await Promise.all(measured.map(({ handle }) => usageOf(handle))) };
  };
  const first = await after(WARM_SLOTS);
  const last = await after(SLOTS);
  const counted = last.slots - first.slots;
  const rows = [...new Set(measured.map(({ name }) => name))].map((name) => {
    const over = (value) => mean(measured.flatMap((one, i) => (one.name === name ? value(i) : [])));
    const perSlot = (key) => over((i) => (last.usages[i][key] - first.usages[i][key]) / counted);
    return [name, perSlot('cpuMs'), perSlot('waits'), over((i) => measured[i].started.cpuMs)];
  });
  printTable([['process', 'CPU ms a slot', 'context switches a slot', 'CPU ms to start'], ...rows]);
  const ratio = rows[0][1] / rows.at(-1)[1];
  const servedShare = (last.served - first.served) / (counted * lone.length);
  target(
    `the agents served grants in 9 slots of 10 (${(100 * servedShare).toFixed(0)}%)`,
    servedShare >= 0.9,
  );
  target(`an agent costs at most twice the bare responder (${ratio.toFixed(2)} times)`, ratio <= 2);
});
