// Each daemon's resident memory over 100,000 lockstep slots on real servers, with a plan every 5,000.
import '../support/refuse-stale.js';
import { SMALL } from '../support/harness.js';
import { inSandbox, median, printTable, residentMb, target } from './networks.js';

const SLOTS = 100_000;
const SPAN_SLOTS = 20_000;
const SAMPLE_SLOTS = 500;

await inSandbox(async (box) => {
  const options = {
    slots: SLOTS,
    lockstep: { paced: false, paused: false },
    agentsPerProcess: 4,
    logLevel: 'warn',
  };
  const network = await box.network(
    { ...SMALL, radio: { preset: 'paper' }, placement: { everySlots: 5000 } },
    options,
  );
  const names = ['scheduler-zone-0-0', 'provider-0', 'agent-sbs-0', 'redis'];
  const [rows, samples] = [[], []];
  let lastFloors;
  network.slots.add(({ slot }) => {
    network.seen.length = 0;
    if ((slot + 1) % SAMPLE_SLOTS !== 0) return;
    const parts = [...names.map((name) => network.deployment.parts.get(name)), process];
    samples.push(parts.map((part) => residentMb([part])));
    if ((slot + 1) % SPAN_SLOTS !== 0) return;
    // Memory rises and falls between collections, so one sample says little.
    const span = samples.splice(0);
    const sizesByPart = parts.map((_part, i) => span.map((sizes) => sizes[i]));
    rows.push([slot + 1, ...sizesByPart.map((sizes) => median(sizes))]);
    lastFloors = sizesByPart.map((sizes) => Math.min(...sizes));
  });
  await network.ended;
  printTable([
    ['up to slot', 'scheduler MB', 'provider MB', 'agents MB', 'Redis MB', 'observer MB'],
    ...rows,
    ['least at the end', ...lastFloors],
  ]);
  // A leak raises the floor. V8 can also let a heap swell by a tenth for much of a span, and then shrink it.
  target(
    'no part grows by a tenth after slot 40,000',
    lastFloors.every((size, i) => size < 1.1 * rows[1][i + 1]),
  );
  target('no slot is missed or broken', network.result().missedSlots + network.result().violations === 0);
});
