import { describe, expect, it } from 'vitest';
import { logOf, range, usersOf, worldOf } from './support.js';

const sites = [
  { id: 'north side', xM: 0, yM: 1000 },
  { id: '__proto__', xM: 0, yM: 0 },
  { id: 'same.mast', xM: 0, yM: 0 },
  { id: 'east', xM: 60, yM: 0 },
];
const point = (dbm, rest = {}) => ({
  cells: Int32Array.from(Object.keys(dbm), Number),
  powerDbm: Float32Array.from(Object.values(dbm)),
  ...rest,
});
const track = (user, ...rows) => {
  const [timeS, xM, yM] = range(3).map((column) => Float64Array.from(rows, (row) => row[column]));
  return { user, timeS, xM, yM };
};

it('puts users near sites', () => {
  const world = worldOf({}, { sites });
  expect(sites.map((site) => world.cellIndex(site.id))).toEqual([0, 1, 2, 3]);
  const spots = range(100).flatMap((user) => world.model.locations(user));
  [100, 30, 30, 30].forEach((radiusM, area) => {
    const own = spots.filter((spot) => spot.area === area);
    const farthestM = Math.max(
      ...own.map(({ xM, yM }) => Math.hypot(xM - sites[area].xM, yM - sites[area].yM)),
    );
    expect(farthestM).toBeLessThan(radiusM);
    expect(farthestM).toBeGreaterThan(0.9 * radiusM);
  });
});

describe('a request log', () => {
  it('gives the users, contents and sizes, and ends with the log', () => {
    const log = { ...logOf({ ann: ['x', 'y'], bo: [null, 'x'] }), contentBytes: Float64Array.of(10, 20) };
    const world = worldOf({ users: { holdSlots: 2 } }, { log });
    const heard = (slot) => world.heardBy(0, slot).map(({ user, content }) => `${user} ${content}`);
    expect([1, 2, 4].map(heard)).toEqual([['ann x'], ['ann y', 'bo x'], []]);
    expect([world.userCount, world.contentCount, world.requestingUsers(0).length]).toEqual([2, 2, 1]);
    expect(['y', 'unlisted'].map(world.contentBytes)).toEqual([20, 62_500]);
  });

  it('places a request at its cell or position', () => {
    const log = logOf({
      ann: [
        { content: 'x', cell: 0 },
        { content: 'x', xM: 70, yM: 0 },
      ],
    });
    const world = worldOf({ radio: { shadowingDb: 0 } }, { sites, log });
    expect(usersOf(world, 0).get('ann').strongest).toEqual([0]);
    expect(world.position(0, 1)).toEqual({ xM: 70, yM: 0 });
    expect(world.heardBy(3, 1)).toMatchObject([{ gainDb: -67, strongest: true }]);
  });
});

describe('measured signal', () => {
  const points = [
    point({ 0: -40, 1: -70 }, { xM: 0, yM: 0 }),
    point({ 0: -60, 1: -60 }, { xM: 10, yM: 0, user: 'ann' }),
    point({ 0: -125, 1: -45 }, { xM: 20, yM: 0 }),
  ];
  const signal = { cellIds: ['a', 'b'], points };
  const gainsOf = (world, user, slot) => [...usersOf(world, slot).get(user).gains].join(' ');

  it("gives the cells and gains, and a named user's own points", () => {
    const world = worldOf(
      { cells: { overrides: { b: { txPowerDbm: 10 } } }, users: { count: 2 } },
      { signal },
    );
    expect(range(2).map(world.userId)).toEqual(['ann', 'ue-0']);
    const seen = (user) => new Set(range(60).map((slot) => gainsOf(world, user, slot)));
    expect(seen('ann')).toEqual(new Set(['0,-83 1,-70']));
    expect(seen('ue-0')).toEqual(new Set(['0,-63 1,-80', '0,-83 1,-70', '1,-55']));
    expect(usersOf(world, 0).get('ann').strongest).toEqual([0]);
    expect(world.cells.map((cell) => Math.round(cell.xM))).toEqual([0, 20]);
  });

  it('works without positions, and where nothing was heard', () => {
    const bare = {
      cellIds: ['a', 'b', 'silent'],
      points: [point({ 0: -50 }), point({ 1: -50 }), point({}, { user: 'lost' })],
    };
    const events = ['b', 'silent'].map((cell, slot) => ({ slot, slots: 1, type: 'move-users', cell }));
    const world = worldOf({ cells: { zones: 2 }, users: { walkMps: 1 }, events }, { signal: bare });
    expect([world.cells[0].xM, world.position(1, 5), world.uncoveredUsers()]).toEqual([
      undefined,
      undefined,
      1,
    ]);
    expect(world.heardBy(1, 0)).toHaveLength(100);
    expect(world.heardBy(0, 1).length).toBeGreaterThan(10);
  });

  it('is matched to sites by id', () => {
    const world = worldOf({}, { signal, sites: [sites[0], { id: 'b', xM: 1, yM: 2 }] });
    expect(gainsOf(world, 'ann', 0)).toBe('1,-83');
    expect(() => worldOf({}, { signal, sites })).toThrow(/radio.signal.*same ids/);
  });

  it('gives a tracked user the nearest point', () => {
    const world = worldOf({ slotMs: 1000 }, { signal, tracks: [track('bo', [0, 0, 1], [10, 20, 1])] });
    expect([1, 5, 9].map((slot) => gainsOf(world, 'bo', slot))).toEqual([
      '0,-63 1,-93',
      '0,-83 1,-83',
      '1,-68',
    ]);
  });
});

it('moves tracked users between their positions, then starts again', () => {
  const tracks = [track('ue-3', [2, 10, 0], [4, 10, 40], [4, 10, 50], [6, 10, 50]), track('ue-4', [8, 1, 1])];
  const world = worldOf({ slotMs: 1000 }, { tracks });
  expect([0, 3, 4, 8, 11].map((slot) => world.position(3, slot).yM)).toEqual([0, 20, 50, 50, 20]);
  expect(usersOf(world, 5).get('ue-3').gains).toEqual(usersOf(world, 6).get('ue-3').gains);
  expect(world.position(4, 2)).toEqual({ xM: 1, yM: 1 });
  expect(world.position(5, 2)).toEqual(worldOf().position(5, 2));
});
