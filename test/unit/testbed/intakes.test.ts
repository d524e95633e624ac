// From the bytes that a cell sends to the figures, with the real meter and observer on a virtual clock.
import { expect, test } from 'vitest';
import { countSlot } from '../../../lib/figures/counts.js';
import { Observer } from '../../../lib/figures/observer/observer.js';
import { servedUsers } from '../../../lib/figures/record.js';
import { valueOf } from '../../../lib/figures/registry.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { IntakeMeter } from '../../../services/agent/testbed/intake-meter.js';
import { slotOutcome } from '../../../services/scheduler/slot-outcome.js';
import { trackerAt } from '../../support/counting.js';

/** A slot of 500 ms carries this at the granted 20 Mbit/s. */
const FULL_BYTES = 1_250_000;
const GRANT = { user: 'u', content: 'c', resourceBlocks: 10, mbpsPerRb: 2, mbps: 20 };
const WORLD = {
  zones: ['z'],
  cells: [{}],
  cellIndex: () => 0,
  setInjectedEvents() {},
  requestingUsers: () => [],
};

function network({ slotMs = 500, stride = 1 } = {}) {
  const clock = new VirtualClock();
  const broker = new MemoryBroker((deliver) => clock.after(0, deliver));
  const context = () => ({ network: 'n', instance: 'i', bus: broker.connect(), clock, log: silentLog });
  const [meter, messenger] = [new IntakeMeter(clock), new Messenger(context())];
  const observer = new Observer(context(), { world: WORLD });
  const records = [];
  observer.slots.add((record) => records.push(record));
  observer.start();
  let [slot, over, count] = [-stride, undefined, undefined];
  /** Runs one slot, in which a download may start, be sent `bytes`, and end. */
  async function step({ granted = true, startMs, bytes = 0, endMs, silent = false } = {}) {
    const at = { zone: 'z', epoch: 1, slot: (slot += stride) };
    const users = granted ? [GRANT] : [];
    const traffic = meter.next({ slot, slotMs, users, reported: users.map(({ user }) => user) });
    messenger.send('slot', 'z', { ...at, slotMs });
    if (!silent)
      messenger.send('outcome', 'a', {
        ...at,
        cell: 'a',
        resourceBlocks: 10,
        backhaulMbps: 20,
        users,
        traffic,
      });
    const utility = users.length * Math.log(20);
    const solved = {
      users: users.length,
      utility,
      upperBound: utility,
      cells: [{ cell: 'a', limitedBy: 'air' }],
    };
    messenger.send('summary', 'z', { ...at, ...solved, reports: 1 });
    await clock.advance(startMs ?? 0);
    if (startMs !== undefined) count = meter.open('u', 'c', false, (over = new AbortController()).signal);
    await clock.advance((endMs ?? slotMs) - (startMs ?? 0));
    if (bytes) count(bytes);
    if (endMs !== undefined) over.abort();
    await clock.advance(slotMs - (endMs ?? slotMs));
  }
  const counts = () => records.map((record) => countSlot(record, trackerAt(5)).counts);
  /** Each slot's rate, or null where nobody had a request. */
  const rates = () =>
    counts().map((one) => (one.users ? +valueOf('servedGeomeanMbps', one).toFixed(3) : null));
  return { step, observer, records, counts, rates };
}

const ALL = { bytes: FULL_BYTES };
const SLOW = { bytes: 6250 };
const UNGRANTED = { granted: false };

test.each([
  ['keeps up', [{ startMs: 5, ...ALL }, ALL, { bytes: FULL_BYTES / 10, endMs: 50 }], [20, 20, 20]],
  ['starts late in a slot', [{ startMs: 400, bytes: FULL_BYTES / 5 }, ALL], [20, 20]],
  ['is small and quick', [{ startMs: 10, bytes: 200, endMs: 40 }], [20]],
  ['is small and slow', [{ startMs: 10, bytes: 5000, endMs: 410 }], [0.1]],
  ['is small, and crosses a slot', [{ startMs: 490 }, { ...UNGRANTED, bytes: 200, endMs: 20 }], [null, 20]],
  [
    'has its last bytes on their way',
    [
      { startMs: 0, ...ALL },
      { ...UNGRANTED, bytes: 99, endMs: 9 },
    ],
    [20, null],
  ],
  ['is slow', [{ startMs: 0, ...SLOW }, SLOW, { bytes: 3125, endMs: 250 }], [0.1, 0.1, 0.1]],
  [
    'is slow, with all its bytes asked for',
    [
      { startMs: 0, ...SLOW },
      { ...UNGRANTED, ...SLOW },
    ],
    [0.1, 0.1],
  ],
  [
    'stalls and recovers',
    [{ startMs: 0, ...ALL }, {}, UNGRANTED, ALL, ALL, ALL],
    [20, 0, 0, 6.667, 11.111, 20],
  ],
  [
    'comes in bursts, and then stalls',
    [{ startMs: 0 }, SLOW, {}, SLOW, {}, {}],
    [0, 0.05, 0.05, 0.05, 0.05, 0],
  ],
  ['never gets a byte', [{ startMs: 5 }, UNGRANTED, UNGRANTED], [0, 0, 0]],
  ['never starts', [{}, {}], [null, null]],
])('the rates of a download that %s', async (_, slots, expected) => {
  const { step, rates, counts } = network();
  for (const slot of [...slots, UNGRANTED]) await step(slot);
  expect(rates().slice(0, slots.length)).toEqual(expected);
  expect(counts().filter(({ violations }) => violations)).toEqual([]);
});

test('in short slots a slow start claims nothing, and a piece that slips a slot costs nothing', async () => {
  const [slow, uneven] = [network({ slotMs: 100 }), network({ slotMs: 100 })];
  for (const slot of [{ startMs: 5, bytes: 1250 }, { bytes: 1250 }, {}]) await slow.step(slot);
  expect(slow.rates()).toEqual([null, 0.1]);
  for (const slot of [{ startMs: 5, bytes: 250_000 }, {}, { bytes: 500_000 }, {}]) await uneven.step(slot);
  expect(uneven.rates()).toEqual([20, 20, 20]);
});

test('the bound is held against what was taken in, and covers no unreported user', async () => {
  const { step, counts } = network();
  for (const slot of [{}, { startMs: 0, ...ALL }, SLOW, { ...UNGRANTED, ...SLOW }, {}]) await step(slot);
  expect(counts().map(({ unproven, boundGap }) => [unproven, +boundGap.toFixed(3) || 0])).toEqual([
    [0, 0],
    [0, 0],
    [0, 0.995],
    [1, 0],
  ]);
});

test('what a scheduler learns from, live or in a replay, is still what the radio carried', async () => {
  const { step, records } = network();
  for (const slot of [{ startMs: 0, ...SLOW }, {}]) await step(slot);
  expect(servedUsers(records[0]).get('u').delivery).toMatchObject({ mbps: 0.1, grantedMbps: 20 });
  expect(records[0].outcomes[0].users).toMatchObject([{ mbps: 20, grantedMbps: null }]);
  expect(slotOutcome(records[0]).users).toMatchObject([{ mbps: 20 }]);
});

test('a slot that its cell never accounts for is unserved, unless the run ended first', async () => {
  const [killed, ended] = [network(), network()];
  for (const { step } of [killed, ended]) await step({ startMs: 0, ...ALL });
  for (let slot = 0; slot < 3; slot++) await killed.step({ silent: true });
  ended.observer.closeBefore(1);
  expect([killed.rates(), ended.rates()]).toEqual([[0], [null]]);
});

test("an overload's long round waits for its account", async () => {
  const { step, rates } = network({ stride: 5 });
  for (const slot of [{ startMs: 0, ...ALL }, SLOW, {}]) await step(slot);
  expect(rates()).toEqual([20, 0.1]);
});
