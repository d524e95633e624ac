// The console with 100 and 10,000 viewers: how quick the page is, and what stalled browsers cost.
// The network is embedded in the console's process, so whatever the console spends, the loop loses.
import '../support/refuse-stale.js';
import { once } from 'node:events';
import { Session } from 'node:inspector/promises';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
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
const VIDEO = { traffic: { kind: 'video' }, slotMs: 1_000 };
const AUDIENCES = { 100: { ...VIDEO, users: { count: 100 } }, '10,000': { ...CITY, ...VIDEO } };
/** By then viewers are playing or stalled. */
const WARM_SLOTS = 4;
const [STALLED_CLIENTS, SLOTS, FRAMES] = [20, 10, 6];
const CHANGING_MS = 6_000;
const MOST = { frameMs: 250, redrawMs: 500, answerMs: 500, stalledRatio: 1.15, heldMb: 10 };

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

/** Runs in the page: notes the time from each state's arrival until the frame that shows it has been drawn. */
function timeRedraws() {
  const { document, EventSource, MutationObserver, requestAnimationFrame } = globalThis;
  const { addEventListener } = EventSource.prototype;
  let arrivedMs;
  globalThis.redrawsMs = [];
  EventSource.prototype.addEventListener = function (name, listener) {
    if (name === 'state') addEventListener.call(this, name, ({ timeStamp }) => (arrivedMs = timeStamp));
    addEventListener.call(this, name, listener);
  };
  const note = (fromMs) => globalThis.redrawsMs.push(performance.now() - fromMs);
  document.addEventListener('DOMContentLoaded', () =>
    new MutationObserver(() => {
      const fromMs = arrivedMs;
      requestAnimationFrame(() => requestAnimationFrame(() => note(fromMs)));
    }).observe(document.getElementById('slot'), { childList: true }),
  );
}

/** End to end. A city's slots come slowly here, so new orders keep the state changing. */
async function redrawsPerSecond(page, api) {
  await page.evaluate(`globalThis.drawnMs = [];
    new MutationObserver(() => drawnMs.push(performance.now()))
      .observe(document.querySelector('#legend [data-kind=hit] b'), { childList: true })`);
  const endMs = performance.now() + CHANGING_MS;
  for (let backhaulMbps = 1; performance.now() < endMs; backhaulMbps++) {
    await api.post('inject', { type: 'set-backhaul', backhaulMbps });
    await sleep(50);
  }
  const drawnMs = await page.evaluate('drawnMs');
  return (1000 * (drawnMs.length - 1)) / (drawnMs.at(-1) - drawnMs[0]);
}

async function measurePage(browser, api, viewers) {
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busyMs = async () => {
    await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
    const { metrics } = await devtools.send('Performance.getMetrics');
    return 1000 * metrics.find(({ name }) => name === 'TaskDuration').value;
  };
  const shows = (selector, text) => page.locator(selector, { hasText: new RegExp(`^${text}$`) }).waitFor();
  await page.addInitScript(timeRedraws);
  await page.goto(api.url);
  await shows('#slot', WARM_SLOTS - 1);
  const [frames, answers, builds] = [[], [], []];
  for (let frame = 0; frame < FRAMES; frame++) {
    // The page holds back a frame that comes sooner, which is not time spent on it.
    await sleep(MOST.redrawMs);
    const before = await busyMs();
    await shows('#slot', (await api.step(1)).slot - 1);
    frames.push((await busyMs()) - before);
    const startMs = performance.now();
    await (await fetch(`${api.url}/api/state?idle=true`)).arrayBuffer();
    builds.push(performance.now() - startMs);
  }
  const redraws = (await page.evaluate('redrawsMs')).slice(-FRAMES);
  // The page redraws at most twice a second, less its timers' slack.
  aim(`${viewers} viewers: redraws a second`, await redrawsPerSecond(page, api), { atLeast: 1.9 });
  for (let user = 0; user < FRAMES; user++) {
    await page.fill('#query', `ue-${user}`);
    const startMs = performance.now();
    await page.press('#query', 'Enter');
    await shows('#panel h2', `User ue-${user}`);
    answers.push(performance.now() - startMs);
  }
  const report = (what, times, atMost) => aim(`${viewers} viewers: ${what}`, median(times), { atMost });
  report('ms for the console to build and send a state', builds, MOST.redrawMs);
  report("ms from a state's arrival until the page has redrawn", redraws, MOST.redrawMs);
  report("CPU ms of the page's main thread per frame", frames, MOST.frameMs);
  report("ms from a key press to a user's explanation", answers, MOST.answerMs);
  await page.close();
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
  const browser = box.own(await launchChromium());
  for (const [viewers, scenario] of Object.entries(AUDIENCES)) {
    const api = await pausedNetwork(box, scenario);
    await api.step(WARM_SLOTS);
    await measurePage(browser, api, viewers);
    await api.run.close();
  }
  await browser.close();
  const api = await pausedNetwork(box, CITY);
  await api.step(2);
  await measureStalls(box, api);
} finally {
  await box.close();
}
