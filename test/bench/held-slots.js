// Whether a network that runs by the clock keeps up with it.
import { figuresOf } from '../support/harness.js';
import { inSandbox, meterSteal } from './networks.js';
import { meterCpu } from './process-cpu.js';
import { aim, check, printTable } from './report.js';

export const PATIENCE_MS = 600_000;
/** These also pay for starting: caches fill, and the code is not yet compiled. */
const UNCOUNTED_SLOTS = 10;
const SLOTS_PER_MISS = 120;
const MOST_FALLBACK_PERCENT = 1;

const percent = (share) => (Number.isFinite(share) ? 100 * share : 'not measured');

/** Reports on `slots` slots, after the first ten from `firstSlot`. `pids` has the processes of each part. */
export async function reportHeldSlots(network, { firstSlot, slots, slotMs, pids }) {
  const [from, end] = [firstSlot + UNCOUNTED_SLOTS, firstSlot + UNCOUNTED_SLOTS + slots];
  const passed = (slot) =>
    network.waitFor(
      `slot ${slot} has run`,
      () => network.seen.at(-1)?.record.slot >= slot,
      slots * slotMs + PATIENCE_MS,
    );
  await passed(from - 1);
  const [cpuShares, stolenShare] = [meterCpu({ ...pids, observer: [process.pid] }), meterSteal()];
  await passed(end - 1);
  const [shares, stolen] = [cpuShares(), stolenShare()];

  const between = (first, last) => {
    const heard = network.seen.filter(({ record }) => record.slot >= first && record.slot < last);
    const figures = figuresOf(heard);
    // An overloaded scheduler skips slots, and those are missed too.
    return { ...figures, missedSlots: figures.missedSlots + last - first - heard.length };
  };
  const { missedSlots, fallbackCellSlots, loopMs, solveMs } = between(from, end);
  const cells = network.world.cells.length;
  printTable([
    ['part', '% of one core', 'CPU ms a slot'],
    ...Object.entries(shares).map(([part, share]) => [part, percent(share), share * slotMs]),
  ]);
  printTable([
    [`missed of the first ${UNCOUNTED_SLOTS}`, 'loop p50 ms', 'loop p99 ms', 'solve p50 ms', 'steal %'],
    [between(firstSlot, from).missedSlots, loopMs?.p50, loopMs?.p99, solveMs?.p50, percent(stolen)].map(
      (value) => value ?? 'none',
    ),
  ]);
  aim(`${cells} cells at ${slotMs} ms, misses of ${slots} after the first ${UNCOUNTED_SLOTS}`, missedSlots, {
    atMost: Math.floor(slots / SLOTS_PER_MISS),
  });
  aim('% of those cell-slots in fallback', (100 * fallbackCellSlots) / (cells * slots), {
    atMost: MOST_FALLBACK_PERCENT,
  });
  check('no constraint is violated', network.result().violations === 0);
}

/** Runs the scenario on real servers, packed as `up` packs it, and reports on it. */
export const holdSlots = (scenario, slots) =>
  inSandbox(async (box) => {
    const network = await box.network(scenario, { logLevel: 'warn' });
    await network.waitFor('the first slot', () => network.seen.length > 0, PATIENCE_MS);
    const pids = {};
    for (const [name, { pid }] of network.deployment.parts) (pids[name.split('-')[0]] ??= []).push(pid);
    await reportHeldSlots(network, { firstSlot: 0, slots, slotMs: scenario.slotMs, pids });
  });
