import { describe, expect, it } from 'vitest';
import { createLearner } from '../../../lib/learning/index.js';
import { Classes } from '../../../lib/model/world/classes.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { Requests } from '../../../lib/model/world/requests.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { idleWarnings } from '../../../lib/scenario/rules.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { logOf, mean, range, usersOf, worldOf } from './support.js';

function requestsOf(scenario, log?) {
  const settings = scenarioSchema.parse(scenario);
  return new Requests(settings, log, new Classes(settings, 0));
}
const asked = (requests, step, users = 200) => range(users).map((user) => requests.content(user, step, []));
const isTrend = (id) => id.startsWith('trend-');

/** The slot of each request, for every content whose whole life lies within 1,000 slots. */
function lives(zipf) {
  const requests = requestsOf({ demand: { zipf, trends: { share: 1, contents: 50, lifeSlots: 100 } } });
  const slotsOf = new Map();
  for (const slot of range(1000))
    for (const id of asked(requests, slot)) (slotsOf.get(id) ?? slotsOf.set(id, []).get(id)).push(slot);
  return [...slotsOf.values()].filter((slots) => slots[0] > 100 && slots[0] < 900);
}

describe('trends', () => {
  it('take their share of the requests, and leave the others as they were', () => {
    const steady = asked(requestsOf({}), 7, 5000);
    const mixed = asked(requestsOf({ demand: { trends: { share: 0.3 } } }), 7, 5000);
    expect(steady.some(isTrend)).toBe(false);
    expect(mixed.filter(isTrend).length / 5000).toBeCloseTo(0.3, 1);
    expect(mixed.filter((id, user) => !isTrend(id) && id !== steady[user])).toEqual([]);
  });

  it('appear at a steady rate, peak after a fifth of their life, fade and never return', () => {
    const all = lives(0);
    expect(Math.abs(all.length - 400)).toBeLessThan(10);
    expect(Math.max(...all.map((slots) => slots.at(-1) - slots[0]))).toBeLessThan(100);
    const ages = all.flatMap((slots) => slots.map((slot) => slot - slots[0]));
    const shareAt = (from, to) => ages.filter((age) => age >= from && age < to).length / ages.length;
    const tenths = range(10).map((tenth) => shareAt(10 * tenth, 10 * tenth + 10));
    expect(tenths[0]).toBeLessThan(0.75 * shareAt(13, 23));
    expect(tenths.slice(1)).toEqual(tenths.slice(1).toSorted((a, b) => b - a));
    expect(shareAt(70, 100)).toBeLessThan(0.02);
  });

  it("differ in popularity by Zipf's law", () => {
    const topShare = (zipf) => {
      const counts = lives(zipf).map((slots) => slots.length);
      return mean(counts.toSorted((a, b) => b - a).slice(0, 40)) / mean(counts);
    };
    expect(topShare(0)).toBeLessThan(1.3);
    expect(topShare(0.8)).toBeGreaterThan(3);
  });

  it('depend on the seed, the user and the slot alone, however late the slot', () => {
    const scenario = { demand: { trends: { share: 1 } } };
    const [used, late] = [requestsOf(scenario), 2e9];
    for (const step of [5, late + 1, 0]) asked(used, step);
    expect(asked(used, late)).toEqual(asked(requestsOf(scenario), late));
    expect(new Set(asked(used, late)).size).toBeGreaterThan(30);
    expect(asked(requestsOf({ ...scenario, seed: 2 }), late)).not.toEqual(asked(used, late));
  });

  it('age by slots, and stay with a user for a step', () => {
    const demand = { trends: { share: 1, lifeSlots: 50 } };
    const contents = (world, slot) => [...usersOf(world, slot).values()].map(({ content }) => content);
    const held = worldOf({ demand, users: { holdSlots: 10 } });
    expect(contents(held, 109)).toEqual(contents(held, 100));
    expect(contents(held, 150).filter((id) => contents(held, 100).includes(id))).toEqual([]);
  });

  it('give way to a flash crowd', () => {
    const events = [{ slot: 0, type: 'flash-crowd', content: 'news' }];
    const users = usersOf(worldOf({ demand: { trends: {} }, events }), 3);
    expect(new Set([...users.values()].map(({ content }) => content))).toEqual(new Set(['news']));
  });

  it('give way to a log, with a warning', () => {
    const scenario = { demand: { file: 'log.csv', trends: { share: 1 } } };
    const log = logOf({ ann: ['film'] });
    expect(asked(requestsOf(scenario, log), 0, 1)).toEqual(['film']);
    expect(idleWarnings(scenarioSchema.parse(scenario), { log })).toEqual([
      'demand.trends has no effect with demand.file.',
    ]);
  });

  it('are unknown to the first plan', () => {
    const expected = (trends) => {
      const settings = scenarioSchema.parse({ users: { count: 5 }, demand: { contents: 50, trends } });
      return createLearner(settings, {}, createWorld(settings)).demand().problem;
    };
    expect(expected({ share: 0.9 })).toEqual(expected(undefined));
  });

  it('have room in a cache that is limited only by bytes', async () => {
    const demand = { contents: 10, contentBytes: 1, trends: { contents: 30 } };
    const { settings } = await loadScenario({ demand, cells: { cacheBytes: 25 } });
    expect(settings.cells.cacheItems).toBe(25);
  });
});
