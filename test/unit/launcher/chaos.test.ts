import { expect, test } from 'vitest';
import { EVENT_TYPES, type WorldEvent } from '../../../lib/model/settings.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { firstFound } from '../../../services/launcher/chaos/first-found.js';
import { shrink } from '../../../services/launcher/chaos/shrink.js';
import { Storms } from '../../../services/launcher/chaos/storms.js';

const inForce = (events: WorldEvent[], at: number): WorldEvent[] =>
  events.filter(({ slot, slots = Infinity }) => slot <= at && at < slot + slots);
const SLOTS = Array.from({ length: 100 }, (_, slot) => slot);

async function seedsOf(own: WorldEvent[]): Promise<WorldEvent[][]> {
  const { settings, inputs } = await loadScenario({ events: own });
  const terms = { slots: 100, window: { from: 5, to: 74 }, types: [...EVENT_TYPES] };
  const storms = new Storms(settings, createWorld(settings, inputs), terms);
  return Array.from({ length: 100 }, (_, index) => storms.eventsOf(index + 1));
}

test('events are valid, stay in the window, and overlap in every pair of types', async () => {
  const seeds = await seedsOf([]);
  await loadScenario({ events: seeds.flat().slice(0, 300) });
  expect(seeds.flat().filter(({ slot, slots }) => slot < 5 || slot + slots! > 75)).toEqual([]);
  const pairs = new Set<string>();
  for (const events of seeds.slice(0, 15))
    for (const now of SLOTS.map((slot) => inForce(events, slot)))
      for (const a of now) for (const b of now) if (a !== b) pairs.add(`${a.type} ${b.type}`);
  expect(pairs.size).toBe(EVENT_TYPES.length ** 2);
});

test("with the scenario's own stops, the scheduler still runs in half of the slots", async () => {
  const own: WorldEvent[] = [{ slot: 55, type: 'stop-scheduler', slots: 45 }];
  const stoppedSlots = (await seedsOf(own)).map((events) => {
    const stops = [...own, ...events].filter(({ type }) => type === 'stop-scheduler');
    return SLOTS.filter((slot) => inForce(stops, slot).length > 0).length;
  });
  expect(Math.max(...stoppedSlots)).toBe(50);
});

test('the lowest index wins, though a later one answers first', async () => {
  const test = (index: number): Promise<number | undefined> =>
    new Promise((resolve) => setTimeout(resolve, index === 1 ? 20 : 0, index > 0 ? index : undefined));
  expect(await firstFound(10, 4, test)).toBe(1);
});

test('shrinking keeps the same failure, and a scripted event that an expectation counts on', async () => {
  const failure = (kind: string) => ({ kind, verdict: { name: kind, passed: false } });
  const own: WorldEvent[] = [
    { slot: 0, type: 'flash-crowd' },
    { slot: 0, type: 'shift-popularity' },
  ];
  const added = EVENT_TYPES.slice(5).map((type, i) => ({ type, slot: 10 + i, slots: 30 }));
  const run = async (events: WorldEvent[]) => {
    const has = (type: string, slot: number): boolean =>
      inForce(events, slot).some((one) => one.type === type);
    const long = SLOTS.filter((slot) => has('move-users', slot) && has('stop-scheduler', slot)).length >= 3;
    return [failure(long || !has('flash-crowd', 0) ? 'sought' : 'another')];
  };
  let best = { own, added, failure: failure('sought') };
  await shrink(best, 2, run, (smaller) => (best = smaller));
  expect(best.own).toEqual([own[0]]);
  expect(best.added).toMatchObject([
    { type: 'move-users', slots: 3 },
    { type: 'stop-scheduler', slots: 3 },
  ]);
});
