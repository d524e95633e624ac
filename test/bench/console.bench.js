// The console at 1,000 cells and 10,000 users: how quick the page is, and what stalled browsers cost.
// The network is embedded in the console's process, so whatever the console spends, the loop loses.
import '../support/refuse-stale.js';
import { once } from 'node:events';
import { Session } from 'node:inspector/promises';
import { connect } from 'node:net';
import { launchChromium, pausedNetwork } from '../browser/consoles.js';
import { Sandbox, until } from '../support/harness.js';
import { median } from './networks.js';
import { aim } from './report.js';

const CITY = {
  cells: { grid: { rows: 25, columns: 40 } },
  users: { count: 10_000 },
  placement: { policy: 'local-popularity' },
  radio: { preset: 'paper' },
};
const [STALLED_CLIENTS, SLOTS, FRAMES] = [20, 10, 6];
const MOST = { frameMs: 250, answerMs: 500, stalledRatio: 1.15, heldMb: 10 };

async function keptMb() {
  const inspector = new Session();
  inspector.connect();
  // Buffers are counted as freed one collection late.
  await inspector.post('HeapProfiler.collectGarbage');
  await inspector.post('HeapProfiler.collectGarbage');
  inspector.disconnect();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 1e6;
}

async function cpuMsPerSlot(api, slots) {
  const costs = [];
  for (let slot = 0; slot < slots; slot++) {
    const before = process.cpuUsage();
    await api.step(1);
    const { user, system } = process.cpuUsage(before);
    costs.push((user + system) / 1000);
    api.run.seen.length = 0;
  }
  return median(costs);
}

async function measurePage(box, api) {
  const browser = box.own(await launchChromium());
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busyMs = async () => {
    await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
    const { metrics } = await devtools.send('Performance.getMetrics');
    return 1000 * metrics.find(({ name }) => name === 'TaskDuration').value;
  };
  const shows = (selector, text) => page.locator(selector, { hasText: new RegExp(`^${text}$`) }).waitFor();
  await page.goto(api.url);
  const [frames, answers] = [[], []];
  for (let frame = 0; frame < FRAMES; frame++) {
    const before = await busyMs();
    await shows('#slot', (await api.step(1)).slot - 1);
    frames.push((await busyMs()) - before);
  }
  for (let user = 0; user < FRAMES; user++) {
    await page.fill('#query', `ue-${user}`);
    const startMs = performance.now();
    await page.press('#query', 'Enter');
    await shows('#panel h2', `User ue-${user}`);
    answers.push(performance.now() - startMs);
  }
  aim("CPU ms of the page's main thread per frame", median(frames), { atMost: MOST.frameMs });
  aim("ms from a key press to a user's explanation", median(answers), { atMost: MOST.answerMs });
  await browser.close();
}

async function measureStalls(box, api) {
  const sockets = [];
  const stall = async () => {
    const socket = connect(new URL(api.url).port, '127.0.0.1');
    socket.write('GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n');
    await once(socket, 'readable');
    sockets.push(socket);
  };
  const dismiss = () => sockets.splice(0).forEach((socket) => socket.destroy());
  const streams = async () =>
    Number(/^cellhaul_console_streams (\d+)/m.exec(await (await fetch(`${api.url}/metrics`)).text())[1]);
  box.own({ close: dismiss });

  const before = await cpuMsPerSlot(api, SLOTS);
  for (let client = 0; client < STALLED_CLIENTS; client++) await stall();
  // The first frames fill the kernel's socket buffers.
  await cpuMsPerSlot(api, SLOTS);
  const stalled = await cpuMsPerSlot(api, SLOTS);
  const stalledMb = await keptMb();
  // The console cuts a stalled client off in time, which a slow machine can reach.
  aim('stalled clients still there at the end', await streams(), { atLeast: STALLED_CLIENTS });
  dismiss();
  await until('the streams close', async () => (await streams()) === 0);
  const heldMb = stalledMb - (await keptMb());
  const alone = (before + (await cpuMsPerSlot(api, SLOTS))) / 2;
  aim(`CPU per slot with ${STALLED_CLIENTS} stalled clients, over that with none`, stalled / alone, {
    atMost: MOST.stalledRatio,
  });
  aim(`MB that they hold after ${2 * SLOTS} slots`, heldMb, { atMost: MOST.heldMb });
}

const box = new Sandbox();
try {
  const api = await pausedNetwork(box, CITY);
  await api.step(2);
  await measurePage(box, api);
  await measureStalls(box, api);
} finally {
  await box.close();
}
