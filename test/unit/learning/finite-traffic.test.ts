import { expect, test } from 'vitest';
import { createLearner, halfLifeOf } from '../../../lib/learning/index.js';
import { linkRates } from '../../../lib/learning/link-rates.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { placeOver } from '../../../services/provider/planning/standing.js';
import { log } from '../inputs/scratch.js';
import { mean, range } from '../world/support.js';
import { userOf } from './support.js';

const cells = { backhaulMbps: 25 };
const meanActivity = (learner) => mean(learner.demand().problem.users.map(({ activity }) => activity));

function learnerOf(written, watches?) {
  const settings = settingsOf({ cells, ...written });
  const world = createWorld(settings);
  return { settings, world, learner: createLearner(settings, {}, world, undefined, watches) };
}

function observeArrivals({ world, learner, settings }, slots) {
  const { arrivals } = world;
  const rates = linkRates(settings, world.cells);
  for (const slot of range(slots)) {
    const requests = range(world.userCount).flatMap((user) =>
      range(arrivals.count(user, slot)).map((nth) => {
        const { cells: linkCells, mbpsPerRb: linkMbpsPerRb } = rates(world.locate(user, slot));
        return {
          user: world.userId(user),
          content: arrivals.content(user, slot, nth),
          linkCells,
          linkMbpsPerRb,
        };
      }),
    );
    if (requests.length > 0) learner.observe({ slot, cells: world.cells.map(({ id }) => id), requests });
  }
}

test('a user counts for the time that it is busy, which more load lengthens', () => {
  const busy = (offeredMbps) =>
    meanActivity(learnerOf({ traffic: { kind: 'downloads', offeredMbps } }).learner);
  // A lone download fills the backhaul, so each Mbit/s offered keeps a 25th of a user busy.
  expect(100 * busy(1)).toBeGreaterThanOrEqual(1 / 25);
  expect(100 * busy(1)).toBeLessThan(2 / 25);
  expect(busy(100)).toBeGreaterThan(150 * busy(1));
});

test('minutes of expected requests leave the activities as they were, and raise no alarm', () => {
  const quiet = learnerOf(
    { traffic: { kind: 'downloads', offeredMbps: 4 }, users: { count: 10 } },
    'emulated',
  );
  const before = meanActivity(quiet.learner);
  observeArrivals(quiet, 30_000);
  expect(Math.abs(meanActivity(quiet.learner) / before - 1)).toBeLessThan(0.25);
  expect(quiet.learner.demand().slotsSinceMove).toBeUndefined();
});

test('a replan after two minutes of expected downloads fetches next to nothing', () => {
  const written = {
    traffic: { kind: 'downloads', offeredMbps: 40 },
    users: { count: 20 },
    cells: { ...cells, grid: { rows: 2, columns: 2 } },
  };
  const steady = learnerOf(written);
  const { settings, world, learner } = steady;
  const plan = (standing?) => {
    const demand = learner.demand();
    const placed = placeOver(settings, demand, 'adaptive', world.contentBytes, standing);
    const described = (content) => ({ id: demand.contentId(content), bytes: 2e6 });
    return new Map(placed.map((held, cell) => [demand.cellIds[cell], Array.from(held, described)]));
  };
  const first = plan();
  observeArrivals(steady, 1200);
  const fetched = [...plan(first)].flatMap(([cell, held]) =>
    held.filter(({ id }) => !first.get(cell).some((old) => old.id === id)),
  );
  expect(fetched.length).toBeLessThanOrEqual(1);
});

test('short emulated days do not shorten the memory below 100 minutes', () => {
  expect(halfLifeOf(settingsOf({ traffic: { kind: 'video' }, placement: { everySlots: 600 } }))).toBe(60_000);
});

test("a log's history gives the load over all its time, and a content counts by its bytes", async () => {
  const rows = range(200).map((i) => `ann,${i % 2 ? 'large' : 'small'},${10 * i},${i % 2 ? 3e6 : 1e6}`);
  const text = ['user,content,time (s),bytes', ...rows].join('\n');
  const { settings, inputs } = await log(
    text,
    {},
    { cells: { backhaulMbps: 4 }, traffic: { kind: 'downloads' } },
  );
  const { activity, preferences } = userOf(
    createLearner(settings, inputs, createWorld(settings, inputs)).demand(),
    'ann',
  );
  // 1.6 of 4 Mbit/s, on one of nine cells.
  expect(activity).toBeCloseTo(0.4 / (1 - 0.4 / 9), 1);
  expect(preferences.get('large') / preferences.get('small')).toBeCloseTo(3, 0);
});
