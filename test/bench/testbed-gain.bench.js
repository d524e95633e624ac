// Twenty downloads by curl on nine cells: the gain of coordination on real bytes, and the wait for a hit's first byte.
import '../support/refuse-stale.js';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { curl } from '../testbed/curl.js';
import { put, startLab } from '../testbed/lab.js';
import { inSandbox } from './networks.js';
import { aim, LONG, printTable } from './report.js';

const [CLIENTS, SEEDS, SLOT_MS] = [20, [1, 2, 3], 100];
const SECONDS = LONG ? 30 : 8;
const POLICIES = ['coordinated', 'max-sinr'];
const USERS = Array.from({ length: CLIENTS }, (_, user) => `ue-${user}`);

/** As the figures do, it counts a client with nothing at 0.01 Mbit/s. */
const geomean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(Math.max(value, 0.01)), 0) / values.length);
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * values.length)];

/** The backhaul has room, so that the radio is the limit, as it is in the emulated run. */
const network = (seed, policy) => ({
  seed,
  slotMs: SLOT_MS,
  radio: { resourceBlocks: 50 },
  cells: { grid: { rows: 3, columns: 3 }, cacheItems: 0, backhaulMbps: 100 },
  users: { count: CLIENTS, locations: 1 },
  delivery: { policy },
});

async function gain(box, scenario) {
  const emulated = await box.json([
    'up',
    box.file('emulated.json', scenario),
    '--embedded',
    '--lockstep',
    '--slots',
    '50',
  ]);
  // More than the fastest client can take.
  put(join(box.folder, 'content/film.bin'), SECONDS * 5_000_000);
  const lab = await startLab(box, scenario, { agentsPerProcess: 3 });
  const clients = await Promise.all(USERS.map((user) => curl(lab.url(user, 'film.bin'), SECONDS)));
  return [geomean(clients.map(({ mbps }) => mbps)), lab.result().geomeanMbps, emulated.geomeanMbps];
}

/** Each client asks once in a while, as a player with a full buffer does. */
async function firstBytes(box, busy) {
  put(join(box.folder, 'content/a-segment.bin'), 200_000);
  put(join(box.folder, 'content/film.bin'), 40_000_000);
  const scenario = network(1, 'coordinated');
  const lab = await startLab(
    box,
    { ...scenario, cells: { ...scenario.cells, cacheItems: 1 } },
    { agentsPerProcess: 3 },
  );
  await lab.waitFor('it is cached', () => lab.world.cells.every(({ id }) => lab.held(id).length > 0));
  const others = USERS.slice(CLIENTS - busy).map((user) => curl(lab.url(user, 'film.bin'), 8));
  const waitsMs = [];
  for (let turn = 0; turn < 40; turn++) {
    const answer = curl(lab.url(USERS[turn % 10], 'a-segment.bin'));
    waitsMs.push(answer.then(({ firstByteMs }) => firstByteMs));
    // No multiple of a slot, so that the requests fall in every part of one.
    await delay(1.73 * SLOT_MS);
  }
  await Promise.all(others);
  return Promise.all(waitsMs);
}

const rows = [];
for (const policy of POLICIES)
  for (const seed of SEEDS)
    rows.push([policy, `${seed}`, ...(await inSandbox((box) => gain(box, network(seed, policy))))]);
printTable([['policy', 'seed', 'curl, Mbit/s', 'summary', 'emulated'], ...rows]);
const over = (policy, column) => geomean(rows.filter(([own]) => own === policy).map((row) => row[column]));
aim('coordinated over max-sinr, by curl', over('coordinated', 2) / over('max-sinr', 2), { atLeast: 1.4 });
aim('coordinated by curl over its emulated rate', over('coordinated', 2) / over('coordinated', 4), {
  atLeast: 0.85,
});
aim(
  'largest gap between the summary and curl, %',
  100 * Math.max(...rows.map((row) => Math.abs(row[3] / row[2] - 1))),
  { atMost: 10 },
);

for (const busy of [0, 10]) {
  const waitsMs = await inSandbox((box) => firstBytes(box, busy));
  console.log(
    `Beside ${busy} long downloads, 90% of hits had a first byte within ${Math.round(quantile(waitsMs, 0.9))} ms.`,
  );
  aim(`median ms to a hit's first byte, beside ${busy} long downloads`, quantile(waitsMs, 0.5), {
    atMost: SLOT_MS / 4,
  });
}
