import { describe, expect, it } from 'vitest';
import { LIMITS } from '../../../lib/limits.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { permute } from '../../../lib/numeric/random.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { logOf, mean, range, usersOf } from '../world/support.js';
import { batchOf, chance, everyone, learnerOf, slotOf, userOf } from './support.js';
import { linkModel } from '../../../lib/model/radio/link-model.js';

const nobody = { users: { count: 0 } };
const sum = (values) => [...values].reduce((total, value) => total + value, 0);

describe("the first night's prior", () => {
  it('is the model, with the rates a scheduler will see and no events', () => {
    const scenario = {
      radio: { preset: 'paper' },
      delivery: { policy: 'priced' },
      cells: { zones: 2 },
      users: { locations: 1 },
    };
    const { world } = learnerOf(scenario);
    const events = [
      { slot: 0, type: 'shift-popularity' },
      { slot: 0, type: 'fail-cell', cell: 'sbs-0' },
    ];
    const demand = learnerOf({ ...scenario, events }).learner.demand();
    const model = linkModel(scenarioSchema.parse(scenario).radio);
    const rate = (mw, totalMw) => model.mbpsPerRb(model.sinr(mw, totalMw));
    for (const [id, { gains, otherZonesMw }] of usersOf(world, 0)) {
      const { locations, preferences, activity } = userOf(demand, id);
      const totalMw = otherZonesMw + sum([...gains.values()].map((gainDb) => dbmToMw(23 + gainDb)));
      expect(Object.keys(locations[0].links)).toHaveLength(gains.size);
      for (const [cell, gainDb] of gains)
        expect(locations[0].links[`sbs-${cell}`]).toBeCloseTo(rate(dbmToMw(23 + gainDb), totalMw), 6);
      const [favourite] = world.model.favourites(world.userIndex(id), 1).contents;
      expect([[...preferences.keys()][0], activity]).toEqual([`content-${favourite}`, 1]);
      expect(sum(preferences.values())).toBeCloseTo(1, 5);
    }
  });

  it('is sparse for a large catalogue', () => {
    const { users } = learnerOf({ users: { count: 300 }, demand: { contents: 1e7 } }).learner.demand()
      .problem;
    expect(sum(users.map((user) => user.contents.length))).toBeLessThanOrEqual(LIMITS.plannedPreferences);
  });

  it("comes from a log's past and never from what is replayed", () => {
    const past = { ann: ['x', 'y', 'x'], bo: ['y', { content: 'z', cell: 8 }] };
    const demandBefore = (later) =>
      learnerOf({ radio: { shadowingDb: 0 } }, { log: logOf(later, past) }).learner.demand();
    const demand = demandBefore({ ann: ['secret', 'z'], bo: ['x'], late: ['x'] });
    const other = demandBefore({ ann: ['y'], bo: ['z', 'other', 'other'], late: ['y'] });
    expect(demand.problem).toEqual(other.problem);
    expect(range(demand.problem.contentCount).map(demand.contentId)).toEqual(['x', 'y', 'z']);
    expect(userOf(demand, 'bo').locations).toMatchObject([{ cell: 'sbs-8', probability: 1 }]);
    expect(userOf(demand, 'ann').locations).toHaveLength(4);
    expect(userOf(demand, 'late').preferences.size).toBe(3);
  });
});

it("takes activity from a log's past only when its clock is replayed", () => {
  const log = logOf({ ann: ['x'], bo: ['x'] }, { ann: range(200).map(String), bo: range(50).map(String) });
  const activities = (replay) =>
    learnerOf({ demand: { replay } }, { log })
      .learner.demand()
      .problem.users.map((user) => user.activity);
  expect(activities('per-user')).toEqual([1, 1]);
  expect(activities('clock')).toEqual([expect.closeTo(1, 2), expect.closeTo(0.25, 2)]);
});

describe('as history arrives', () => {
  const scenario = { users: { count: 20 }, events: [{ slot: 0, type: 'shift-popularity' }] };

  it('the prior first holds, then gives way to a shift', () => {
    const { world, learner } = learnerOf(scenario);
    const favourites = () => everyone(learner.demand()).map(([, user]) => [...user.preferences.keys()][0]);
    const modelled = favourites();
    for (const slot of range(5)) learner.observe(slotOf(world, slot));
    expect(favourites()).toEqual(modelled);

    for (const slot of range(395, 5)) learner.observe(slotOf(world, slot));
    const learnt = favourites();
    const later = range(200, 1000).flatMap((slot) =>
      world.heardBy(0, slot).map(({ content }, user) => content === learnt[user]),
    );
    // A user's true favourite has 6.5% of its requests.
    expect(mean(later.map(Number))).toBeGreaterThan(0.05);
    expect(learner.requestCount).toBe(8000);
    for (const [, user] of everyone(learner.demand()))
      expect(sum(user.preferences.values())).toBeCloseTo(1, 1);
  });

  it('the prior fades to nothing', () => {
    const { learner } = learnerOf({ users: { count: 1 }, placement: { halfLifeSlots: 20 } });
    for (const slot of range(300)) learner.observe(batchOf(slot, ['ue-0', 'new', { lab: 2 }]));
    const { preferences, locations } = userOf(learner.demand(), 'ue-0');
    expect([...preferences.keys()]).toEqual(['new']);
    expect(locations).toEqual([{ probability: 1, cell: 'lab', links: { lab: 2 } }]);
  });

  it('locations, mean rates, activity and unlisted cells are learnt', () => {
    const { learner } = learnerOf({ ...nobody, cells: { cacheBytes: 1e6 } });
    for (const slot of range(400)) {
      const links = slot % 4 === 0 ? { lab: 3 } : { 'sbs-2': 1 + (slot % 4), 'sbs-1': 0.5 };
      learner.observe(batchOf(slot, ['ann', 'x', links], ...(slot % 5 ? [] : [['__proto__', 'y']])));
    }
    const demand = learner.demand();
    const { locations, activity } = userOf(demand, 'ann');
    const near = (value) => expect.closeTo(value, 2);
    expect(locations).toEqual([
      { probability: near(0.25), cell: 'lab', links: { lab: near(3) } },
      { probability: near(0.75), cell: 'sbs-2', links: { 'sbs-2': near(3), 'sbs-1': near(0.5) } },
    ]);
    expect([activity, userOf(demand, '__proto__').activity]).toEqual([near(1), near(0.2)]);
    expect(demand.cellIds).toEqual([...range(9).map((cell) => `sbs-${cell}`), 'lab']);
    expect(demand.problem.cells[9]).toEqual({
      resourceBlocks: 100,
      backhaulMbps: 5,
      cacheItems: 100,
      cacheBytes: 1e6,
    });
    expect([...demand.problem.contentBytes]).toEqual(range(1002).fill(62_500));
  });

  it('a held request counts once', () => {
    const [held, single] = [10, 1].map((holdSlots) => {
      const { world, learner } = learnerOf({ users: { count: 3, holdSlots } });
      for (const slot of range(30 * holdSlots)) learner.observe(slotOf(world, slot));
      return userOf(learner.demand(), 'ue-1');
    });
    expect(held.activity).toBeCloseTo(1, 6);
    for (const [content, p] of single.preferences) expect(held.preferences.get(content)).toBeCloseTo(p, 4);
  });

  it('unusable links and ids are passed over', () => {
    const { learner } = learnerOf(nobody);
    const links = { linkCells: [7, 0, 0, 1], linkMbpsPerRb: [1, NaN, -1, 2] };
    const requests = ['ann', 'u'.repeat(LIMITS.idLength + 1)].map((user) => ({
      user,
      content: 'x',
      ...links,
    }));
    learner.observe({ slot: 0, cells: ['a', 'b'], requests });
    expect(everyone(learner.demand())).toMatchObject([
      ['ann', { locations: [{ cell: 'b', links: { b: 2 } }] }],
    ]);
  });
});

describe('decay', () => {
  it('spares a taste that holds steady, and not one that has changed', () => {
    const { learner } = learnerOf({ ...nobody, placement: { everySlots: 100 } });
    for (const slot of range(2000)) {
      const steady = `c${permute(slot % 200, 200, Math.floor(slot / 200))}`;
      learner.observe(batchOf(slot, ['ann', steady], ['bob', slot < 1500 ? 'old' : 'new']));
    }
    const demand = learner.demand();
    const chances = range(200).map((content) => userOf(demand, 'ann').preferences.get(`c${content}`));
    expect(Math.max(...chances) / Math.min(...chances)).toBeLessThan(1.3);
    expect(userOf(demand, 'bob').preferences.get('new')).toBeGreaterThan(0.9);
  });

  /** The probability of the place where the first half of the slots were spent. */
  function oldShare(placement, slots) {
    const { learner } = learnerOf({ ...nobody, placement });
    slots.forEach((slot, i) =>
      learner.observe(batchOf(slot, ['ann', 'x', i < slots.length / 2 ? { old: 1 } : { new: 1 }])),
    );
    return (
      userOf(learner.demand(), 'ann').locations.find((location) => location.cell === 'old')?.probability ?? 0
    );
  }

  it('halves a request every half-life', () => {
    expect(oldShare({ halfLifeSlots: 100, everySlots: 5 }, range(200))).toBeCloseTo(1 / 3, 6);
    expect(oldShare({ everySlots: 150 }, range(600))).toBeCloseTo(1 / 5, 6);
    expect(oldShare({ everySlots: 5 }, range(200))).toBeCloseTo(1 / 3, 6);
    expect(oldShare({}, [0, 864_000])).toBeCloseTo(1 / 3, 6);
  });

  it('goes on when slots restart from 0, even past where they were', () => {
    expect(oldShare({ everySlots: 100 }, [...range(100), ...range(100)])).toBeCloseTo(1 / 3, 6);
    expect(oldShare({ everySlots: 100 }, [...range(30), ...range(170)])).toBeCloseTo(1 / 3, 6);
  });

  it('keeps its pace when one zone lags another', () => {
    const slots = range(200).flatMap((slot) => [slot + 500, slot]);
    expect(oldShare({ everySlots: 100 }, slots)).toBeCloseTo(1 / 3, 2);
  });

  it('stays finite over thousands of half-lives', () => {
    const { learner } = learnerOf({ users: { count: 2 }, placement: { halfLifeSlots: 1 } });
    learner.observe(batchOf(0, ['ue-1', 'old', { 'sbs-3': 2 }], ['gone', 'old']));
    for (const slot of [...range(3000, 1), 1e9, 2e9])
      learner.observe(batchOf(slot, ['ue-0', `c${slot % 4}`]));
    const demand = learner.demand();
    expect(demand.userIds).toEqual(['ue-0', 'ue-1']);
    expect(chance(learner, 'ue-0', 'c0')).toBeCloseTo(1, 2);
    expect(userOf(demand, 'ue-1').activity).toBeCloseTo(0, 9);
    for (const [, { preferences, locations }] of everyone(demand)) {
      expect(sum(preferences.values())).toBeLessThan(1.0001);
      expect(sum(locations.map((location) => location.probability))).toBeCloseTo(1, 9);
    }
  });
});

describe('shrinkage', () => {
  /** Sixty users in two tribes, each with forty contents of its own, of which a user picks twenty times. */
  function tribes(pick) {
    const { learner } = learnerOf(nobody);
    for (const slot of range(20))
      learner.observe(
        batchOf(slot, ...range(60).map((user) => [`u${user}`, `${'ab'[user % 2]}${pick(user, slot)}`])),
      );
    return userOf(learner.demand(), 'u0').preferences;
  }
  const mass = (preferences, contents) => sum(contents.map((content) => preferences.get(content) ?? 0));

  it('expects what similar users saw, and no repeats, when nobody repeats', () => {
    const preferences = tribes((user, slot) => permute(slot, 40, user));
    const ownTribe = range(40).map((slot) => `a${permute(slot, 40, 0)}`);
    expect(mass(preferences, ownTribe.slice(0, 20))).toBe(0);
    expect(mass(preferences, ownTribe.slice(20))).toBeGreaterThan(0.9);
  });

  it("expects a user's own contents when everybody repeats", () => {
    const preferences = tribes((user, slot) => permute(slot % 3, 40, user));
    expect(
      mass(
        preferences,
        range(3).map((slot) => `a${permute(slot, 40, 0)}`),
      ),
    ).toBeGreaterThan(0.95);
  });

  it("gives a newcomer everyone's favourite", () => {
    const { learner } = learnerOf(nobody);
    for (const slot of range(4))
      learner.observe(
        batchOf(slot, ...range(30).map((user) => [`u${user}`, slot === 3 ? 'hit' : `own-${user}-${slot}`])),
      );
    learner.observe(batchOf(4, ['newcomer', 'unheard-of']));
    expect([...userOf(learner.demand(), 'newcomer').preferences.keys()][0]).toBe('hit');
  });
});
