import { expect, test } from 'vitest';
import { Observer } from '../../../lib/figures/observer/observer.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';

const WORLD = {
  zones: ['z'],
  cells: [{ id: 'a' }],
  cellIndex: () => 0,
  requestingUsers: () => [],
  setInjectedEvents() {},
};
const download = (sequence) => ({ user: 'u', content: 'c', status: 200, method: 'GET', sequence });

/** Sends the messages in order, and returns the outcomes in the slots that are handed on. */
async function observe(...messages) {
  const clock = new VirtualClock();
  const broker = new MemoryBroker((deliver) => clock.after(0, deliver));
  const context = () => ({ network: 'n', instance: 'i', bus: broker.connect(), clock, log: silentLog });
  const [observer, sender, outcomes] = [
    new Observer(context(), { world: WORLD }),
    new Messenger(context()),
    [],
  ];
  observer.slots.add((record) => outcomes.push(...record.outcomes));
  observer.start();
  for (const message of [...messages, opening(20)]) sender.send(...message);
  await clock.advance(1);
  return outcomes;
}

const opening = (slot) => ['slot', 'z', { zone: 'z', epoch: 1, slot, slotMs: 100 }];
const outcome = (slot, traffic, fields) => [
  'outcome',
  'a',
  { cell: 'a', epoch: 1, slot, traffic, ...fields },
];
const TRAFFIC = { downloads: [download(1)], users: [{ user: 'u', bytes: 5 }], driverUsers: ['v'] };

test.each([
  ['comes after its slot has closed', [opening(0), opening(5), outcome(0, TRAFFIC)]],
  ['comes before any leader', [outcome(0, TRAFFIC, { epoch: 0, fallback: true })]],
  ['gives way to another for its slot', [outcome(5, TRAFFIC, { fallback: true })]],
])('the traffic of an outcome that %s is counted once', async (_, before) => {
  const outcomes = await observe(
    ...before,
    outcome(5, { downloads: [download(2)], hitBytes: 9 }),
    outcome(6, {}),
  );
  expect(outcomes).toMatchObject([
    {
      slot: 5,
      fallback: false,
      traffic: { ...TRAFFIC, downloads: [download(1), download(2)], hitBytes: 9, missBytes: 0 },
    },
    { slot: 6, traffic: { downloads: [], users: [], driverUsers: [] } },
  ]);
});

test('no outcome is given more downloads than a cell may send', async () => {
  const full = {
    downloads: Array.from({ length: TESTBED_LIMITS.downloadsPerOutcome }, (_, i) => download(i + 1)),
  };
  const outcomes = await observe(opening(5), outcome(0, full), outcome(5, TRAFFIC), outcome(6, {}));
  expect(outcomes.map(({ traffic }) => traffic.downloads.length)).toEqual([full.downloads.length, 1]);
});
