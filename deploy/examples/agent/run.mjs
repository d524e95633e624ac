// Runs agent.mjs as one cell of a network:
//
//   cellhaul up --external-agent sbs-0 --slots 100
//   (. FILE && node run.mjs)    # in another terminal, with the file that `up` names
import { readFileSync } from 'node:fs';
import { startAgent } from './agent.mjs';

const { env } = process;
const { radio, cells } = JSON.parse(readFileSync(env.CELLHAUL_SCENARIO, 'utf8'));
const cell = env.CELLHAUL_CELL;

// Two made-up users stand in for what a radio would measure.
const users = [-70, -80].map((gainDb, i) => ({
  user: `${cell}/phone-${i}`,
  content: 'live',
  gainDb,
  totalMw: 1.1 * 10 ** ((23 + gainDb) / 10),
  strongest: true,
}));

const agent = await startAgent({
  server: {
    servers: env.CELLHAUL_NATS.split(','),
    user: env.CELLHAUL_NATS_USER,
    pass: env.CELLHAUL_NATS_PASSWORD,
    // The private server of `up` ends with its run, and so should we.
    reconnect: false,
  },
  network: env.CELLHAUL_NETWORK,
  cell,
  zone: env.CELLHAUL_ZONE,
  site: { txPowerDbm: 23, resourceBlocks: radio.resourceBlocks, backhaulMbps: cells.backhaulMbps, users },
  radio,
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, agent.close);
