import { expect, test } from 'vitest';
import { sum } from '../../lib/numeric/sum.js';
import { processorSharingMs, runVirtually, sharedBackhaul } from '../support/virtual-traffic.js';

const mean = (values) => sum(values, (value) => value) / values.length;

// A short run's arrivals stray from their mean, so the queue is given the same ones.
test.each([
  [0.3, 'coordinated'],
  [0.6, 'max-sinr'],
  [0.8, 'coordinated'],
])(
  "at a load of %s, one cell's downloads under %s take as long as in a processor-sharing queue",
  async (load, policy) => {
    const { files, aloneMs } = await sharedBackhaul(load, 700, policy);
    const arrivalsMs = files.map(({ arrivalMs }) => arrivalMs).sort((a, b) => a - b);
    expect(files.length).toBeGreaterThan(15);
    const ratio = mean(files.map(({ ms }) => ms)) / mean(processorSharingMs(arrivalsMs, aloneMs));
    expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
  },
);

async function deliveriesOf(scenario, slots) {
  const deliveries = [];
  await runVirtually(scenario, slots, ({ slot, outcomes }) =>
    deliveries.push(...outcomes.flatMap(({ cell, users }) => users.map((sent) => ({ ...sent, cell, slot })))),
  );
  return deliveries;
}

const SMALL = { cells: { grid: { rows: 2, columns: 2 }, backhaulMbps: 25 }, demand: { contents: 200 } };

test('standing viewers are seldom moved, unless a handover costs nothing', async () => {
  const handovers = async (radio) => {
    const scenario = { ...SMALL, radio, users: { count: 20, locations: 1 }, traffic: { kind: 'video' } };
    const last = new Map();
    return sum(await deliveriesOf(scenario, 80), ({ user, cell }) => {
      const moved = (last.get(user) ?? cell) !== cell;
      last.set(user, cell);
      return moved;
    });
  };
  // Two a minute would be five in all.
  expect(await handovers({})).toBeLessThanOrEqual(5);
  expect(await handovers({ handoverMs: 0 })).toBeGreaterThan(10);
});

test.each(['coordinated', 'max-sinr'])(
  '%s shares a backhaul by weight, and passes on what a cap leaves',
  async (policy) => {
    const classes = { gold: { weight: 4 }, plain: {}, capped: { weight: 4, maxRateMbps: 1 } };
    const cells = { grid: { rows: 1, columns: 1 }, cacheItems: 0, backhaulMbps: 11 };
    const scenario = { radio: { shadowingDb: 0 }, cells, users: { count: 3, classes }, delivery: { policy } };
    const last = (await deliveriesOf(scenario, 3)).filter(({ slot }) => slot === 2);
    expect(last.map(({ mbps }) => mbps).sort((a, b) => a - b)).toEqual(
      [1, 2, 8].map((mbps) => expect.closeTo(mbps, 1)),
    );
  },
);

test('favouring low buffers lets viewers beside downloads play on', async () => {
  const stalledMs = async (delivery) => {
    const classes = { viewer: { share: 0.2, traffic: { kind: 'video', ladderMbps: [1.5] } }, greedy: {} };
    const cells = { grid: { rows: 1, columns: 1 }, cacheItems: 0, backhaulMbps: 10 };
    let ms = 0;
    await runVirtually({ cells, delivery, users: { count: 10, classes } }, 250, ({ experiences }) => {
      ms += sum(experiences[0].users, ({ viewing }) => viewing.stalledMs);
    });
    return ms;
  };
  expect(await stalledMs({})).toBe(0);
  expect(await stalledMs({ favourLowBuffers: false })).toBeGreaterThan(2000);
});

test('a download that lru admits is as quick as the backhaul, since it brings the bytes itself', async () => {
  const scenario = {
    cells: { grid: { rows: 1, columns: 1 }, cacheItems: 2, backhaulMbps: 10 },
    users: { count: 1 },
    demand: { zipf: 0 },
    traffic: { kind: 'downloads', fileBytes: 1e6, offeredMbps: 2 },
    placement: { policy: 'lru' },
  };
  const rates = (await deliveriesOf(scenario, 200))
    .filter(({ hit, complete }) => !hit && !complete)
    .map(({ mbps }) => mbps);
  expect(rates.length).toBeGreaterThan(10);
  expect(Math.min(...rates)).toBeCloseTo(10);
});
