// One container per agent. Needs Docker: node test/bench/containers.js [--agents 100] [--slots 120] [--slot-ms 1000]
import '../support/refuse-stale.js';
import { parseArgs } from 'node:util';
import { openEngine } from '../../dist/services/launcher/container-engine.js';
import { Sandbox } from '../support/harness.js';
import { PATIENCE_MS, reportHeldSlots } from './held-slots.js';
import { processesByPart } from './process-cpu.js';
import { aim } from './report.js';

const MOST_RSS_MB = 80;
const USERS_PER_CELL = 10;

const defaults = { agents: 100, slots: 120, 'slot-ms': 1000 };
const options = Object.fromEntries(
  Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: `${value}` }]),
);
const [agents, slots, slotMs] = Object.keys(defaults).map((name) =>
  Number(parseArgs({ options }).values[name]),
);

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

  // The containers start one after another, so the count begins when all are there.
  const firstSlot = network.seen.find(network.healthy).record.slot;
  await reportHeldSlots(network, { firstSlot, slots, slotMs, pids });

  const memory = [];
  for (const [name, part] of network.deployment.parts)
    if (name.startsWith('agent-')) memory.push(await memoryOf(engine, part));
  const sorted = (key) => memory.map((one) => one[key]).sort((a, b) => a - b);
  const spread = (key) =>
    `median ${sorted(key)[agents >> 1].toFixed(1)} MB, most ${sorted(key).at(-1).toFixed(1)} MB`;
  console.log(`agent RSS: ${spread('rss')}`);
  console.log(`  at its peak: ${spread('peak')}\n  not shared with other agents: ${spread('own')}`);
  aim("the largest agent's resident MB", sorted('rss').at(-1), { atMost: MOST_RSS_MB });
} finally {
  await box.close();
}
