// Each daemon's resident memory over a long lockstep run on real servers, with 20 plans in it.
import '../support/refuse-stale.js';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { SMALL } from '../support/harness.js';
import { inSandbox, median } from './networks.js';
import { aim, check, LONG, printTable } from './report.js';

const SLOTS = LONG ? 100_000 : 10_000;
const [SPAN_SLOTS, PLAN_SLOTS, SAMPLE_SLOTS] = [SLOTS / 5, SLOTS / 20, SLOTS / 100];
const MOST_GROWTH = 1.1;
const LABELS = ['scheduler', 'provider', 'agents', 'Redis', 'observer'];

/** It must not block: unpaced slots do not wait for this process, and NATS drops a client that falls far behind. */
async function sampleMb(pids) {
  const { stdout } = await promisify(execFile)('ps', ['-o', 'pid=,rss=', '-p', pids.join()]);
  const rows = stdout.trim().split('\n');
  const kilobytes = new Map(rows.map((row) => row.trim().split(/\s+/).map(Number)));
  return pids.map((pid) => kilobytes.get(pid) / 1024);
}

await inSandbox(async (box) => {
  const options = {
    slots: SLOTS,
    lockstep: { paced: false, paused: false },
    agentsPerProcess: 4,
    logLevel: 'warn',
  };
  const network = await box.network(
    { ...SMALL, radio: { preset: 'paper' }, placement: { everySlots: PLAN_SLOTS } },
    options,
  );
  const names = ['scheduler-zone-0-0', 'provider-0', 'agent-sbs-0', 'redis'];
  const spans = Array.from({ length: SLOTS / SPAN_SLOTS }, () => []);
  network.slots.add(({ slot }) => {
    network.seen.length = 0;
    if (slot % SAMPLE_SLOTS !== 0) return;
    const pids = [...names.map((name) => network.deployment.parts.get(name).pid), process.pid];
    spans[Math.floor(slot / SPAN_SLOTS)].push(sampleMb(pids));
  });
  await network.ended;
  const rows = [];
  for (const span of spans) {
    const samples = await Promise.all(span);
    // Memory rises and falls between collections, so one sample says little.
    const medians = LABELS.map((_, part) => median(samples.map((sizes) => sizes[part])) ?? NaN);
    rows.push([(rows.length + 1) * SPAN_SLOTS, ...medians]);
  }
  printTable([['up to slot', ...LABELS.map((label) => `${label} MB`)], ...rows]);
  // The heaps are still finding their size in the first span.
  const [early, late] = [rows[1], rows.at(-1)].map((row) => row.slice(1));
  LABELS.forEach((label, i) =>
    aim(`${label}: median of the last span over that of the second`, late[i] / early[i], {
      atMost: MOST_GROWTH,
    }),
  );
  check('no slot is missed or broken', network.result().missedSlots + network.result().violations === 0);
});
