// One video and one downloads scenario, emulated and on real bytes, under two delivery policies.
import '../support/refuse-stale.js';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT, Sandbox } from '../support/harness.js';
import { aim, check, LONG, printTable } from './report.js';

const SLOTS = LONG ? 1800 : 450;
const POLICIES = ['coordinated', 'max-sinr'];
const WAYS = ['emulated', 'under load'];

/** The first figure of each is the one that is compared. */
const FIGURES = {
  video: {
    'bitrate, Mbit/s': (r) => r.videoMbps,
    'smooth, %': (r) => 100 * r.smoothShare,
    'stalled, %': (r) => 100 * r.stallRatio,
    'median start-up, ms': (r) => r.startupMs.p50,
  },
  downloads: {
    'median time, ms': (r) => r.downloadMs.p50,
    'p95, ms': (r) => r.downloadMs.p95,
    finished: (r) => r.downloads,
    unfinished: (r) => r.unfinishedDownloads,
  },
};
const OF_BOTH = {
  'hits by byte, %': (r) => 100 * r.byteHitRatio,
  'handovers a minute': (r) => r.handoversPerMinute,
};

async function bothWays(box, kind, policy) {
  const scenario = parse(readFileSync(join(ROOT, `deploy/scenarios/load-${kind}.yaml`), 'utf8'));
  const up = ['up', box.file('scenario.json', { ...scenario, delivery: { policy } }), `--slots=${SLOTS}`];
  const emulated = await box.json([...up, '--embedded']);
  // A busy machine may miss slots, which fails the command and not the benchmark.
  const { stdout, stderr } = await box.cli([...up, '--load', '--json']);
  if (!stdout) throw new Error(stderr);
  const { load, missedSlots } = JSON.parse(stdout);
  const { checkedBytes, refused, cut } = load.requests;
  console.log(`${kind}, ${policy}: ${missedSlots} slots missed, ${refused} requests refused and ${cut} cut`);
  check(load.failure ?? `all ${checkedBytes} bytes are right`, !load.failure);
  return [emulated, load];
}

const box = new Sandbox();
try {
  for (const [kind, own] of Object.entries(FIGURES)) {
    const runs = [];
    for (const policy of POLICIES) runs.push(await bothWays(box, kind, policy));
    const columns = Object.entries({ ...own, ...OF_BOTH });
    printTable([
      [kind, '', ...columns.map(([heading]) => heading)],
      ...runs.flatMap((ways, p) =>
        ways.map((r, w) => [POLICIES[p], WAYS[w], ...columns.map(([, read]) => read(r))]),
      ),
    ]);
    const [heading, read] = columns[0];
    const values = runs.map((ways) => ways.map(read));
    for (const [p, [emulated, real]] of values.entries())
      aim(`${POLICIES[p]}: ${heading}, under load, differs by %`, 100 * Math.abs(real / emulated - 1), {
        atMost: 20,
      });
    const [emulatedOrder, realOrder] = WAYS.map((_, w) => Math.sign(values[0][w] - values[1][w]));
    aim('both rank the policies alike', Number(emulatedOrder === realOrder), { atLeast: 1 });
  }
} finally {
  await box.close();
}
