// Twenty real clients at once: their rates beside their grants, and origin traffic beside the backhaul.
import '../support/refuse-stale.js';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { open, put, startLab } from '../testbed/lab.js';
import { inSandbox } from './networks.js';
import { aim, check, printTable } from './report.js';

const [CLIENTS, SLOTS, SLOT_MS, BACKHAUL_MBPS] = [20, 200, 100, 10];
const CELLS = ['sbs-0', 'sbs-1', 'sbs-2'];
const WINDOW_MS = 5_000;
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const mbps = (bytes, ms) => (bytes * 8) / ms / 1000;

async function measure(box) {
  // Each cache has room for two: the hit, then a large file that keeps the prefetcher busy throughout.
  const sizes = { 'a-hit.bin': 4_000_000, 'b-prefetched.bin': 100_000_000 };
  // Each client misses on a file of its own, since misses for one file share the backhaul.
  for (let i = 1; i < CLIENTS; i += 2) sizes[`c-miss-ue-${i}.bin`] = 4_000_000;
  for (const [name, bytes] of Object.entries(sizes)) put(join(box.folder, 'content', name), bytes);
  const lab = await startLab(box, {
    slotMs: SLOT_MS,
    // On the lte radio a link can carry nothing, and the handovers that follow would cut downloads.
    radio: { preset: 'paper', bandwidthMHz: 5 },
    cells: { grid: { rows: 1, columns: CELLS.length }, cacheItems: 2, backhaulMbps: BACKHAUL_MBPS },
    users: { count: CLIENTS, holdSlots: 20 },
  });
  await lab.waitFor('the hit is cached', () => CELLS.every((cell) => lab.held(cell).length > 0));

  stalls.enable();
  let running = true;
  const clients = Array.from({ length: CLIENTS }, (_, i) => ({
    user: `ue-${i}`,
    hit: i % 2 === 0,
    downloads: [],
    cuts: 0,
  }));
  const received = ({ downloads }) => sum(downloads, ({ bytes }) => bytes);
  const loops = clients.map(async (client) => {
    const { user, hit, downloads } = client;
    while (running) {
      const download = await open(lab.url(user, hit ? 'a-hit.bin' : `c-miss-${user}.bin`));
      if (download.status === 200) downloads.push(download);
      // On a machine that stalls for a second, a cell stops hearing its users and closes their downloads.
      if (!(await download.done) || download.status !== 200) client.cuts++;
    }
  });
  await lab.waitFor('all download', () => clients.every((client) => received(client) > 0));
  const [startMs, from, before] = [performance.now(), lab.outcomes.length, clients.map(received)];
  await lab.waitFor('the slots are done', () => lab.outcomes.length >= from + SLOTS * CELLS.length);
  const [spanMs, outcomes, after] = [
    performance.now() - startMs,
    lab.outcomes.slice(from),
    clients.map(received),
  ];
  running = false;
  await Promise.all(loops);
  for (const cell of CELLS)
    await lab.nextOutcome('the last bytes are counted', cell, (o) => o.users.length === 0);

  stalls.disable();

  const ofUser = (entries, name, key) => sum(entries, (entry) => (entry.user === name ? entry[key] : 0));
  const [grants, counters] = [outcomes.flatMap((o) => o.users), lab.outcomes.flatMap((o) => o.traffic.users)];
  const users = clients.map((client, i) => ({
    ...client,
    grantedMbps: (ofUser(grants, client.user, 'mbps') * SLOT_MS) / spanMs,
    measuredMbps: mbps(after[i] - before[i], spanMs),
    receivedBytes: received(client),
    countedBytes: ofUser(counters, client.user, 'bytes'),
  }));
  const cells = CELLS.map((cell) => {
    const reads = lab.originReads.filter((read) => read.cell === cell);
    const rate = (fromMs, ms) =>
      mbps(
        sum(reads, ({ atMs, bytes }) => (atMs >= fromMs && atMs < fromMs + ms ? bytes : 0)),
        ms,
      );
    const peakMbps = reads.reduce(
      (most, { atMs }) => (atMs < startMs ? most : Math.max(most, rate(atMs, WINDOW_MS))),
      0,
    );
    const wholeMs = performance.now() - lab.outcomes[0].atMs + SLOT_MS;
    return {
      cell,
      wholeMbps: mbps(
        sum(reads, ({ bytes }) => bytes),
        wholeMs,
      ),
      busyMbps: rate(startMs, spanMs),
      peakMbps,
    };
  });
  return { users, cells, violations: lab.result().violations };
}

const stalls = monitorEventLoopDelay();
const { users, cells, violations } = await inSandbox(measure);
const stallMs = stalls.max / 1e6;
const error = ({ measuredMbps, grantedMbps }) => Math.abs(measuredMbps / grantedMbps - 1);
printTable([
  ['client', 'cache', 'granted Mbit/s', 'measured Mbit/s', 'error %', 'bytes received', 'bytes counted'],
  ...users.map((u) => [
    u.user,
    u.hit ? 'hit' : 'miss',
    u.grantedMbps,
    u.measuredMbps,
    100 * error(u),
    `${u.receivedBytes}`,
    `${u.countedBytes}`,
  ]),
]);
printTable([
  ['cell', 'backhaul Mbit/s', 'origin, whole run', 'origin, 20 clients', 'origin, busiest 5 s'],
  ...cells.map((c) => [c.cell, BACKHAUL_MBPS, c.wholeMbps, c.busyMbps, c.peakMbps]),
]);
// Bytes come in pieces, so a window may hold 150 ms more than its length. A stall of the meter adds to that.
const peakLimitMbps = BACKHAUL_MBPS * (1 + (150 + stallMs) / WINDOW_MS);
console.log(`The meter's longest stall was ${Math.round(stallMs)} ms.`);
const most = (key) => Math.max(...cells.map((cell) => cell[key]));
aim("largest gap between a client's rate and its grants, %", 100 * Math.max(...users.map(error)), {
  atMost: 10,
});
aim(
  'downloads that were cut or refused',
  sum(users, ({ cuts }) => cuts),
  { atMost: 0 },
);
aim("a cell's highest origin Mbit/s in any 5 s", most('peakMbps'), { atMost: peakLimitMbps });
check(
  "each cell's origin traffic over the run is within its backhaul",
  violations === 0 && most('wholeMbps') <= BACKHAUL_MBPS,
);
check(
  'the byte counters equal what the clients received, and exceed it only after a cut',
  users.every(({ cuts, receivedBytes, countedBytes }) =>
    cuts > 0 ? receivedBytes <= countedBytes : receivedBytes === countedBytes,
  ),
);
