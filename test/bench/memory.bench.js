// Each daemon's resident memory over a long lockstep run on real servers, with 20 plans in it.
import '../support/refuse-stale.js';
import { SMALL } from '../support/harness.js';
import { inSandbox, median, residentMb } from './networks.js';
import { aim, check, LONG, printTable } from './report.js';

const SLOTS = LONG ? 100_000 : 10_000;
const [SPAN_SLOTS, PLAN_SLOTS, SAMPLE_SLOTS] = [SLOTS / 5, SLOTS / 20, SLOTS / 200];
const MOST_GROWTH = 1.1;
const LABELS = ['scheduler', 'provider', 'agents', 'Redis', 'observer'];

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
  const [rows, samples] = [[], []];
  network.slots.add(({ slot }) => {
    network.seen.length = 0;
    if ((slot + 1) % SAMPLE_SLOTS !== 0) return;
    const parts = [...names.map((name) => network.deployment.parts.get(name)), process];
    samples.push(parts.map((part) => residentMb([part])));
    if ((slot + 1) % SPAN_SLOTS !== 0) return;
    // Memory rises and falls between collections, so one sample says little.
    const span = samples.splice(0);
    rows.push([slot + 1, ...parts.map((_part, i) => median(span.map((sizes) => sizes[i])))]);
  });
  await network.ended;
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
