import { expect, it } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { logOf, mean, range, usersOf, viewOf, worldOf } from './support.js';

const withEvents = (...events) => worldOf({ users: { count: 400 }, events });
const calm = withEvents();
const isIn = ({ xM, yM }, cell) => Math.floor(yM / 20) * 3 + Math.floor(xM / 20) === cell;
const expectNear = (value, expected, within) => expect(Math.abs(value - expected)).toBeLessThan(within);

it('fails a cell until it is restored, or for a while', () => {
  const world = withEvents(
    { slot: 2, type: 'fail-cell', cell: 'sbs-4' },
    { slot: 4, type: 'restore-cell', cell: 'sbs-4' },
    { slot: 5, type: 'fail-cell', cell: 'sbs-4', slots: 2 },
  );
  expect(range(8).filter((slot) => world.conditions(4, slot).down)).toEqual([2, 3, 5, 6]);
  expect(world.heardBy(4, 2)).toEqual([]);
  expect([...usersOf(world, 2).values()].filter((user) => user.strongest.length === 1)).toHaveLength(400);
  expect(viewOf(world, 4)).toEqual(viewOf(calm, 4));
});

it('sets the backhaul of one cell or all, and lets the later event win', () => {
  const world = withEvents(
    { slot: 1, type: 'set-backhaul', cell: 'sbs-1', backhaulMbps: 0, slots: 1 },
    { slot: 1, type: 'set-backhaul', backhaulMbps: 20 },
    { slot: 3, type: 'set-backhaul', backhaulMbps: 9, slots: 1 },
  );
  expect(range(5).map((slot) => world.conditions(0, slot).backhaulMbps)).toEqual([5, 20, 20, 9, 20]);
  expect(range(5).map((slot) => world.conditions(1, slot).backhaulMbps)).toEqual([5, 0, 20, 9, 20]);
});

it('gathers a flash crowd and leaves the others alone', () => {
  const world = withEvents({
    slot: 1,
    slots: 2,
    type: 'flash-crowd',
    share: 0.25,
    content: 'goal',
    cell: 'sbs-8',
  });
  const crowdAt = (slot) =>
    [...usersOf(world, slot)].filter(([, user]) => user.content === 'goal').map(([id]) => id);
  const crowd = crowdAt(1);
  expectNear(crowd.length, 100, 30);
  expect(crowdAt(2)).toEqual(crowd);
  expect(crowd.every((id) => isIn(world.position(world.userIndex(id), 1), 8))).toBe(true);
  const others = (of) => [...usersOf(of, 1)].filter(([id]) => !crowd.includes(id));
  expect(others(world)).toEqual(others(calm));
  expect(viewOf(world, 3)).toEqual(viewOf(calm, 3));
});

it('wakes idle users for a flash crowd, and picks a content if none is named', () => {
  const world = worldOf({
    users: { activity: { profile: [0] } },
    events: [{ slot: 1, type: 'flash-crowd' }],
  });
  expect([0, 1].map((slot) => world.requestingUsers(slot).length)).toEqual([0, 100]);
  expect(new Set(world.heardBy(0, 1).map((heard) => heard.content)).size).toBe(1);
});

it('gives a share of users new rankings and keeps their channels', () => {
  const world = withEvents({ slot: 1, type: 'shift-popularity', share: 0.5 });
  const [shifted, before] = [world.heardBy(0, 1), calm.heardBy(0, 1)];
  expectNear(shifted.filter((heard, user) => heard.content !== before[user].content).length, 200, 35);
  expect(shifted.map((heard) => heard.gainDb)).toEqual(before.map((heard) => heard.gainDb));
  expect(viewOf(world, 0)).toEqual(viewOf(calm, 0));
});

it("shifts a log's popularity by one remapping of its contents", () => {
  const contents = range(30).map((i) => `c${i}`);
  const world = worldOf(
    { events: [{ slot: 0, type: 'shift-popularity' }] },
    { log: logOf({ a: contents, b: contents }) },
  );
  const [a, b] = [0, 1].map((user) => range(30).map((slot) => world.heardBy(0, slot)[user].content));
  expect(a).toEqual(b);
  expect(a).not.toEqual(contents);
  expect(a.toSorted()).toEqual(contents.toSorted());
});

it('moves users near a cell and keeps their requests', () => {
  const world = withEvents({ slot: 1, type: 'move-users', cell: 'sbs-2', share: 0.5 });
  const moved = range(400).filter((user) => world.position(user, 1).xM !== calm.position(user, 1).xM);
  expectNear(moved.length, 200, 35);
  expect(moved.every((user) => isIn(world.position(user, 50), 2))).toBe(true);
  const contents = (of) => of.heardBy(0, 1).map((heard) => heard.content);
  expect(contents(world)).toEqual(contents(calm));
});

it('loses reports and grants independently', () => {
  const world = withEvents({ slot: 0, type: 'lose-messages', share: 0.2, cell: 'sbs-3' });
  const share = (cell, test) => mean(range(5000).map((slot) => Number(test(world.conditions(cell, slot)))));
  expectNear(
    share(3, (now) => now.reportLost),
    0.2,
    0.02,
  );
  expectNear(
    share(3, (now) => now.grantLost),
    0.2,
    0.02,
  );
  expectNear(
    share(3, (now) => now.reportLost && now.grantLost),
    0.04,
    0.01,
  );
  expect(share(2, (now) => now.reportLost || now.grantLost)).toBe(0);
});

it('delays reports and stops the scheduler for a while', () => {
  const world = withEvents(
    { slot: 1, slots: 2, type: 'delay-messages', delayMs: 70 },
    { slot: 2, slots: 1, type: 'stop-scheduler' },
  );
  expect(range(4).map((slot) => world.conditions(5, slot).reportDelayMs)).toEqual([0, 70, 70, 0]);
  expect(range(4).filter(world.schedulerStopped)).toEqual([2]);
});

it('gives the same world in any order, scripted or injected', () => {
  const events = [
    { slot: 1, type: 'flash-crowd', share: 0.3, content: 'a' },
    { slot: 1, type: 'flash-crowd', share: 0.3, content: 'b', cell: 'sbs-0' },
    { slot: 1, type: 'shift-popularity', share: 0.5 },
    { slot: 1, type: 'move-users', share: 0.5 },
    { slot: 1, type: 'set-backhaul', backhaulMbps: 1 },
    { slot: 1, type: 'set-backhaul', backhaulMbps: 2 },
    { slot: 1, type: 'fail-cell', share: 0.3 },
    { slot: 1, type: 'lose-messages', share: 0.5 },
  ];
  const state = (world) => [viewOf(world, 2), range(9).map((cell) => world.conditions(cell, 2))];
  const expected = state(withEvents(...events));
  expect(state(withEvents(...events.toReversed()))).toEqual(expected);

  const injected = withEvents(...events.slice(5));
  const before = state(injected);
  injected.setInjectedEvents(events.slice(0, 5).reverse());
  expect(state(injected)).toEqual(expected);
  injected.setInjectedEvents([]);
  expect(state(injected)).toEqual(before);
});

it('refuses a scripted event for an unknown cell and ignores an injected one', () => {
  const event = { slot: 0, type: 'fail-cell', cell: 'nowhere' };
  expect(() => withEvents(event)).toThrow(InputError);
  expect(() => withEvents(event)).toThrow(/events\[0\].cell.*"nowhere"/);
  const world = withEvents();
  world.setInjectedEvents([event]);
  expect(viewOf(world, 0)).toEqual(viewOf(calm, 0));
});
