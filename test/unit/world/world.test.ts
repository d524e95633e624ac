import { describe, expect, it } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { mean, range, usersOf, viewOf, worldOf } from './support.js';

const distance = (a, b) => Math.hypot(a.xM - b.xM, a.yM - b.yM);
const district = { grid: { rows: 8, columns: 8 } };

describe('the default world', () => {
  const world = worldOf();

  it('has nine cells centred in a 60 m square', () => {
    expect(world.cells.map(({ id, xM, yM }) => `${id} ${xM} ${yM}`).filter((_, i) => i % 4 === 0)).toEqual([
      'sbs-0 10 10',
      'sbs-4 30 30',
      'sbs-8 50 50',
    ]);
    expect([world.zones, world.userCount, world.contentCount]).toEqual([['zone-0'], 100, 1000]);
    expect(['ue-99', 'ue-100', 'ue-01', 'xx-1', '__proto__'].map(world.userIndex)).toEqual([
      99, -1, -1, -1, -1,
    ]);
  });

  it('puts each user at four equally likely spots in distinct cells', () => {
    for (const user of range(100)) {
      const spots = world.model.locations(user);
      expect(new Set(spots.map((spot) => spot.area)).size).toBe(4);
      for (const { xM, yM, area } of spots) expect(Math.floor(yM / 20) * 3 + Math.floor(xM / 20)).toBe(area);
    }
    const visits = range(20_000).map((slot) => world.position(7, slot).xM);
    for (const { xM } of world.model.locations(7))
      expect(mean(visits.map((x) => Number(x === xM)))).toBeCloseTo(0.25, 1.5);
  });

  it('shadows path loss by 10 dB', () => {
    const errors = range(100)
      .flatMap((user) => world.model.locations(user))
      .flatMap((spot) =>
        spot.cells.map(
          (cell, i) => spot.gainDb[i] + 37 + 30 * Math.log10(Math.max(1, distance(spot, world.cells[cell]))),
        ),
      );
    expect(errors).toHaveLength(3600);
    expect(Math.abs(mean(errors))).toBeLessThan(0.5);
    expect(Math.abs(Math.sqrt(mean(errors.map((error) => error ** 2))) - 10)).toBeLessThan(0.4);
  });

  it("draws requests by Zipf's law over each user's own ranking", () => {
    const favourites = range(100).map((user) => world.model.favourites(user, 10));
    const ranks = range(200).flatMap((slot) =>
      world
        .heardBy(0, slot)
        .map(({ content }, user) => favourites[user].contents.indexOf(world.model.contentIndex(content))),
    );
    const total = 1000 * mean(range(1000, 1).map((rank) => rank ** -0.8));
    for (const rank of [0, 1, 9]) {
      const expected = (rank + 1) ** -0.8 / total;
      expect(favourites[0].probabilities[rank]).toBeCloseTo(expected, 6);
      expect(Math.abs(mean(ranks.map((r) => Number(r === rank))) / expected - 1)).toBeLessThan(0.2);
    }
    expect(new Set(favourites.map(({ contents }) => contents[0])).size).toBeGreaterThan(88);
  });
});

describe('purity', () => {
  const events = [
    { slot: 3, type: 'fail-cell', cell: 'sbs-9', slots: 50 },
    { slot: 5, type: 'flash-crowd', cell: 'sbs-2', share: 0.3, slots: 100 },
    { slot: 8, type: 'move-users', cell: 'sbs-40', share: 0.2 },
  ];

  it.each([{}, { walkMps: 5, holdSlots: 3, activity: { profile: [0.5] } }])(
    'answers alike whichever cells and slots were asked before, with %j',
    (users) => {
      const scenario = { cells: { ...district, zones: 3 }, users, events };
      const whole = worldOf(scenario);
      const views = range(120).map((slot) => viewOf(whole, slot));
      for (const cell of [2, 9, 40]) {
        const alone = worldOf(scenario);
        for (const slot of [119, 4, 60, 0, 61, 4])
          expect(alone.heardBy(cell, slot)).toEqual(views[slot][cell]);
      }
    },
  );

  it('changes with the seed and not with the policies', () => {
    const view = viewOf(worldOf(), 5);
    expect(viewOf(worldOf({ placement: { policy: 'lru' }, delivery: { policy: 'paper' } }), 5)).toEqual(view);
    expect(viewOf(worldOf({ seed: 2 }), 5)).not.toEqual(view);
  });
});

describe('links', () => {
  it('are the strongest, a distant high-power cell included', () => {
    const overrides = { 'sbs-63': { txPowerDbm: 60 } };
    const world = worldOf({ radio: { shadowingDb: 0, linksPerUser: 4 }, cells: { ...district, overrides } });
    for (const spot of range(100).flatMap((user) => world.model.locations(user))) {
      const power = (cell) =>
        world.cells[cell].txPowerDbm - 30 * Math.log10(Math.max(1, distance(spot, world.cells[cell])));
      expect(spot.cells).toEqual(
        range(64)
          .sort((a, b) => power(b) - power(a))
          .slice(0, 4),
      );
    }
  });

  it('stop at the sensitivity', () => {
    const world = worldOf({ radio: { sensitivityDbm: -30 } });
    expect(
      Math.min(
        ...viewOf(world, 0)
          .flat()
          .map((heard) => 23 + heard.gainDb),
      ),
    ).toBeGreaterThanOrEqual(-30);
    const everHeard = new Set(range(100).flatMap((slot) => [...usersOf(world, slot).keys()]));
    expect(world.uncoveredUsers()).toBe(100 - everHeard.size);
    expect(world.uncoveredUsers()).toBeGreaterThan(0);
    expect(world.requestingUsers(0).length).toBe(100);
  });
});

describe('zones', () => {
  it('are compact and equal', () => {
    const { cells, zones } = worldOf({ cells: { ...district, zones: 4 } });
    for (const zone of zones) {
      const members = cells.filter((cell) => cell.zone === zone);
      expect(members).toHaveLength(16);
      expect(Math.max(...members.map((cell) => distance(cell, members[0])))).toBeCloseTo(60 * Math.SQRT2);
    }
    const uneven = worldOf({ cells: { zones: 4 } });
    expect(uneven.zones.map((zone) => uneven.cells.filter((cell) => cell.zone === zone).length)).toEqual([
      2, 2, 2, 3,
    ]);
  });

  it("give each user to its strongest live cell's zone, with the rest as interference", () => {
    const events = [{ slot: 1, type: 'fail-cell', share: 0.3 }];
    const zoned = worldOf({ cells: { ...district, zones: 5 }, events });
    const single = worldOf({ cells: district, events });
    for (const slot of [0, 1]) {
      const users = usersOf(zoned, slot);
      expect(users.size).toBe(100);
      for (const [id, { gains, strongest }] of usersOf(single, slot)) {
        expect(strongest.map((cell) => gains.get(cell))).toEqual([Math.max(...gains.values())]);
        const inZone = ([cell]) => zoned.cells[cell].zone === zoned.cells[strongest[0]].zone;
        expect(users.get(id).strongest).toEqual(strongest);
        expect([...users.get(id).gains]).toEqual([...gains].filter(inZone));
        const otherMw = [...gains]
          .filter((link) => !inZone(link))
          .reduce((sum, [, db]) => sum + dbmToMw(23 + db), 0);
        expect(users.get(id).otherZonesMw).toBeCloseTo(otherMw, 14);
      }
    }
  });
});

describe('overrides', () => {
  it('change one cell', () => {
    const own = {
      txPowerDbm: 30,
      resourceBlocks: 50,
      backhaulMbps: 0,
      cacheItems: 7,
      cacheBytes: 9,
      zone: 'lab',
    };
    const world = worldOf({ cells: { overrides: { 'sbs-0': own } } });
    expect(world.cells[0]).toMatchObject(own);
    expect(world.cells[1]).toEqual(worldOf().cells[1]);
    expect(world.zones).toEqual(['zone-0', 'lab']);
  });

  it('are refused for an unknown cell, as are too many zones', () => {
    const unknown = () => worldOf({ cells: { overrides: { 'sbs-9': {} } } });
    expect(unknown).toThrow(InputError);
    expect(unknown).toThrow(/cells.overrides.*"sbs-9".*"sbs-0"/);
    expect(() => worldOf({ cells: { zones: 10 } })).toThrow(/cells.zones.*9 or fewer/);
  });
});

describe('users over time', () => {
  it('hold a location and a request for a step', () => {
    const held = worldOf({ users: { holdSlots: 5 } });
    expect(viewOf(held, 9)).toEqual(viewOf(held, 5));
    expect(viewOf(held, 10)).not.toEqual(viewOf(held, 9));
  });

  it('follow the daily profile', () => {
    const activity = { profile: [0, 0.3, 1] };
    const world = worldOf({ users: { count: 2000, activity }, placement: { everySlots: 30 } });
    expect([9, 20, 30].map((slot) => world.requestingUsers(slot).length)).toEqual([0, 2000, 0]);
    expect(Math.abs(world.requestingUsers(10).length - 600)).toBeLessThan(70);
    expect(usersOf(world, 10).size).toBe(world.requestingUsers(10).length);
    expect(
      [287_999, 576_000].map(worldOf({ users: { activity } }).requestingUsers).map(({ length }) => length),
    ).toEqual([0, 100]);
  });

  it('walk through their locations at a steady pace, with continuous gains', () => {
    const world = worldOf({ users: { count: 1, walkMps: 1 } });
    const slots = range(2500);
    const positions = slots.map((slot) => world.position(0, slot));
    const strides = slots.slice(1).map((slot) => distance(positions[slot], positions[slot - 1]));
    expect(Math.max(...strides)).toBeCloseTo(0.1, 6);
    expect(mean(strides)).toBeCloseTo(0.1, 3);
    for (const spot of worldOf().model.locations(0))
      expect(Math.min(...positions.map((position) => distance(position, spot)))).toBeLessThan(0.06);
    const gains = slots.map((slot) => world.heardBy(4, slot)[0].gainDb);
    expect(Math.max(...slots.slice(1).map((slot) => Math.abs(gains[slot] - gains[slot - 1])))).toBeLessThan(
      2,
    );
  });

  it('cope with no users, one cell and one location', () => {
    expect(viewOf(worldOf({ users: { count: 0 } }), 0).flat()).toEqual([]);
    const tiny = worldOf({ cells: { grid: { rows: 1, columns: 1 } }, users: { locations: 1, walkMps: 1 } });
    expect(tiny.heardBy(0, 3).filter((heard) => Number.isFinite(heard.gainDb))).toHaveLength(100);
  });
});
