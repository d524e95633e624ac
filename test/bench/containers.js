// One container per agent. Needs Docker: node test/bench/containers.js [--agents 100] [--slots 120] [--slot-ms 1000]
import '../support/refuse-stale.js';
import { parseArgs } from 'node:util';
import { openEngine } from '../../dist/services/launcher/container-engine.js';
import { figuresOf, Sandbox } from '../support/harness.js';
import { meterCpu, processesByPart } from './container-cpu.js';
import { meterSteal, printTable, target } from './networks.js';

const TARGET_RSS_MB = 80;
const SLOTS_PER_MISS = 120;
const FALLBACK_PERCENT = 1;
const USERS_PER_CELL = 10;
const PATIENCE_MS = 600_000;

const defaults = { agents: 100, slots: 120, 'slot-ms': 1000 };
const options = Object.fromEntries(
  Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: `${value}` }]),
);
const [agents, slots, slotMs] = Object.keys(defaults).map((name) =>
  Number(parseArgs({ options }).values[name]),
);
const PARTS = {
  agent: 'Agents',
  engine: 'Engine and health checks',
  nats: 'NATS',
  scheduler: 'Scheduler',
  provider: 'Provider',
  redis: 'Redis',
  bench: 'This benchmark',
};

let rows = Math.floor(Math.sqrt(agents));
while (agents % rows) rows--;
const scenario = {
  slotMs,
  radio: { preset: 'paper' },
  cells: { grid: { rows, columns: agents / rows } },
  users: { count: agents * USERS_PER_CELL },
};

/** The kernel's figures for a container's first process, in MB. */
async function memoryOf({ client }, { id }) {
  const { output } = await client.container.exec(client.container.getById(id), ['cat', '/proc/1/status']);
  const megabytes = (field) => (Number(new RegExp(`${field}:\\s+(\\d+) kB`).exec(output)[1]) * 1024) / 1e6;
  return { rss: megabytes('VmRSS'), peak: megabytes('VmHWM'), own: megabytes('RssAnon') };
}

const box = new Sandbox();
process.once('SIGINT', () => box.close().finally(() => process.exit(130)));
try {
  const engine = await openEngine();
  const network = await box.network(scenario, { mode: 'containers', logLevel: 'error' });
  await network.deployment.startServices();
  const pids = await processesByPart(engine, network.deployment.parts);
  await network.waitFor(
    'a slot is granted to every cell',
    () => network.seen.some(network.healthy),
    PATIENCE_MS,
  );
  console.log(
    `${agents} agent containers serve ${scenario.users.count} users after ${process.uptime().toFixed(0)} s`,
  );

  const cpuShares = meterCpu({ ...pids, bench: [process.pid] });
  const stolenShare = meterSteal();
  const from = network.seen.findIndex(network.healthy);
  const endSlot = network.seen[from].record.slot + slots;
  const done = () => network.seen.at(-1).record.slot >= endSlot - 1;
  await network.waitFor('the slots have run', done, slots * slotMs + PATIENCE_MS);
  const [shares, stolen] = [cpuShares(), stolenShare()];
  const measured = network.seen.slice(from).filter(({ record }) => record.slot < endSlot);
  const { missedSlots, fallbackCellSlots, violations, loopMs, solveMs } = figuresOf(measured);
  const percentiles = ({ p50, p99 }) => `p50 ${p50.toFixed(1)} ms, p99 ${p99.toFixed(1)} ms`;
  const percent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)}%` : 'not measured');
  const missed = missedSlots + slots - measured.length;
  const fallbackShare = fallbackCellSlots / (agents * slots);
  console.log(`${slots} slots of ${slotMs} ms: ${missed} missed`);
  console.log(
    `${fallbackCellSlots} cell-slots in fallback (${percent(fallbackShare)}), ${violations} violations`,
  );
  console.log(`loop ${percentiles(loopMs)}; solve ${percentiles(solveMs)}; steal time ${percent(stolen)}`);
  printTable([
    ['CPU', 'Share of one core'],
    ...Object.entries(PARTS).map(([part, label]) => [label, percent(shares[part])]),
  ]);

  const memory = [];
  for (const [name, part] of network.deployment.parts)
    if (name.startsWith('agent-')) memory.push(await memoryOf(engine, part));
  const sorted = (key) => memory.map((one) => one[key]).sort((a, b) => a - b);
  const spread = (key) =>
    `median ${sorted(key)[agents >> 1].toFixed(1)} MB, most ${sorted(key).at(-1).toFixed(1)} MB`;
  console.log(`agent RSS: ${spread('rss')}`);
  console.log(`  at its peak: ${spread('peak')}\n  not shared with other agents: ${spread('own')}`);
  target(`at most 1 slot in ${SLOTS_PER_MISS} is missed`, missed * SLOTS_PER_MISS <= slots);
  target(`under ${FALLBACK_PERCENT}% of cell-slots are in fallback`, 100 * fallbackShare < FALLBACK_PERCENT);
  target(`every agent's RSS is under ${TARGET_RSS_MB} MB`, sorted('rss').at(-1) < TARGET_RSS_MB);
  target('no constraint is violated', violations === 0);
} finally {
  await box.close();
}
