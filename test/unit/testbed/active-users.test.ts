import { expect, test } from 'vitest';
import { linkModel } from '../../../lib/model/radio/link-model.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { ActiveUsers } from '../../../services/agent/testbed/active-users.js';
import { Handovers } from '../../../services/agent/testbed/handovers.js';
import { HeadStarts } from '../../../services/agent/testbed/head-starts.js';
import { followers } from '../../../services/agent/testbed/miss-followers.js';
import { RecentUsers } from '../../../services/agent/testbed/recent-users.js';
import { UserLinks } from '../../../services/agent/testbed/user-links.js';

const FILM = { id: 'film', bytes: 9000 };
const download = (more) => ({
  ...{ version: FILM, hit: true, leftBytes: 5000, needsShare: () => true, place() {} },
  ...more,
});

/** Cell a, whose user gets 1 mW from it and `otherMw` from cell b. */
function cellA({ preset = 'lte', handoverDb, can = { mute: false }, ...given }) {
  const state = {
    ...{ otherMw: 0.5, nowMs: 0, cuts: [], tickets: [], downloads: [], servingCells: [] },
    ...{ owedBytes: 0, early: [], held: true, ...given },
  };
  const elsewhere = () => {
    const { otherMw, servingCells, arrived } = state;
    return { totalMw: otherMw, strongestMw: otherMw, strongestCell: 'b', servingCells, arrived };
  };
  const clock = { nowMs: () => state.nowMs };
  const receiver = {
    can,
    hear: () => ({ gainDb: -20, others: state.measured }),
    trueLinks: state.measured && (() => []),
  };
  const neighbours = { of: elsewhere, active: () => (state.servingCells.length > 0 ? [['u', '']] : []) };
  const { radio } = settingsOf({ radio: { preset } });
  const parts = {
    ...{ cell: 'a', clock, receiver, handoverDb, slotMs: 100, resourceBlocks: 100 },
    links: new UserLinks(
      { id: 'a', txPowerDbm: 20, resourceBlocks: 100 },
      receiver,
      neighbours,
      linkModel(radio),
    ),
    recent: new RecentUsers(clock),
    classOf: () => state.userClass,
    cache: { holds: () => state.held },
    clients: {
      downloading: () => (state.downloads.length > 0 ? [['u', state.downloads]] : []),
      owing: () => (state.owedBytes > 0 ? [['u', 'film']] : []),
      owedBytes: (_, hit) => (hit ? state.owedBytes : 0),
      cut(user) {
        state.cuts.push(user);
        state.downloads = [];
      },
    },
    tickets: {
      reserved: () => state.reserved ?? [],
      waiting: () => new Map(state.tickets.entries()),
      takeEarly: (_, mbps) => state.early.push(mbps),
    },
    newRequests: { list: () => [] },
    neighbours,
  };
  const users = new ActiveUsers({ ...parts, handovers: new Handovers(parts) });
  const senseAt = (nowMs) => users.sense((state.nowMs = nowMs) / 100, false);
  return Object.assign(state, { senseAt, recent: parts.recent, headStarts: new HeadStarts(parts) });
}

function downloading(given) {
  const cell = cellA({ downloads: [download()], ...given });
  cell.senseAt(0);
  return { reported: cell.senseAt(1000).users, cuts: cell.cuts };
}

test('a download keeps a cell that is not its strongest for as long as the link carries something', () => {
  expect(downloading({ otherMw: 2 })).toMatchObject({ reported: [{ totalMw: 3 }], cuts: [] });
  expect(downloading({ otherMw: 3.5 })).toEqual({ reported: [], cuts: ['u'] });
  expect(downloading({ otherMw: 3.5, can: { mute: true } })).toMatchObject({ reported: [{}], cuts: [] });
  expect(downloading({ otherMw: 5, can: { mute: true } })).toEqual({ reported: [], cuts: ['u'] });
  expect(downloading({ otherMw: 5, preset: 'paper' })).toMatchObject({ reported: [{}], cuts: [] });
});

test('a user that was handed over is left to the stronger cell, until it comes back or nobody has taken it', () => {
  const cell = cellA({ otherMw: 4, handoverDb: 3, preset: 'paper', downloads: [download()] });
  cell.senseAt(0);
  expect([cell.senseAt(1000).users, cell.cuts]).toEqual([[], ['u']]);
  cell.tickets.push({ user: 'u', version: FILM, askedBytes: 9000 });
  const reports = (nowMs, otherMw) => Object.assign(cell, { otherMw }).senseAt(nowMs).users.length;
  expect([
    reports(1100, 0),
    reports(1200, 4),
    reports(1300, 0.5),
    reports(1900, 4),
    reports(2000, 4),
  ]).toEqual([0, 0, 1, 0, 1]);
});

test("another cell's download is overheard, and its user's next request is offered once it has ended", () => {
  const cell = cellA({ servingCells: ['b'], tickets: [{ user: 'u', version: FILM, askedBytes: 9000 }] });
  cell.recent.served('u', 'b');
  expect(cell.senseAt(0)).toMatchObject({ users: [], overheard: [{ user: 'u', gainDb: -20 }] });
  cell.servingCells = [];
  expect(cell.senseAt(100)).toMatchObject({
    users: [{ need: { waitingBytes: 9000, servingCell: 'b' } }],
    overheard: [],
  });
});

test('a cell stops waiting for a client that has arrived at another', () => {
  const cell = cellA({ servingCells: ['b'], reserved: [{ user: 'u', version: FILM, askedBytes: 9000 }] });
  const turns = () => [0, 100].flatMap((nowMs) => cell.senseAt(nowMs).users).length;
  expect(turns()).toBe(1);
  cell.arrived = true;
  expect(turns()).toBe(0);
});

test("a need has the bytes that no grant covers, the user's class, and the buffer as it is by now", () => {
  const downloads = [download({ emptyMs: 4000 }), download({ leftBytes: 700 })];
  const cell = cellA({ downloads, userClass: { weight: 4, maxRateMbps: 2 }, owedBytes: -200 });
  expect(cell.senseAt(1500).users[0].need).toEqual({
    ...{ waitingBytes: 5500, weight: 4, maxMbps: 2, bufferMs: 2500 },
    ...{ servingCell: 'a', shared: false },
  });
  cell.owedBytes = -5700;
  expect(cell.senseAt(1600).users).toEqual([]);
});

test('a head start is reported after its download has ended', () => {
  expect(cellA({ owedBytes: 300 }).senseAt(0).users).toMatchObject([
    { content: 'film', cached: true, need: { waitingBytes: 300 } },
  ]);
});

const KNOWN = { strongestMw: 0.5, totalMw: 0.5 };
const CROWD = ['v', 'w'].map((user) => ({ user, mbps: 1 }));

test.each([
  ['is at its strongest cell', true, { measured: KNOWN }],
  ['was here last, says a driver', true, { lastCell: 'a' }],
  [
    'can use no other cell, however crowded',
    true,
    { measured: { strongestMw: 0.01, totalMw: 0.01 }, users: CROWD },
  ],
  ['may be better off away from a crowd', false, { measured: KNOWN, users: CROWD }],
  ['is new to cells that have yet to speak', false, {}],
  ['hears another cell better', false, { lastCell: 'a', otherMw: 1.1 }],
  ['was last at another cell', false, { measured: KNOWN, lastCell: 'b' }],
  ['is downloading elsewhere', false, { measured: KNOWN, servingCells: ['b'] }],
  ['misses', false, { measured: KNOWN, held: false }],
  ["is a controller's to place", false, { measured: KNOWN, policy: 'controller' }],
  ['has a driver that counts its bytes', false, { lastCell: 'a', can: { delivered: true } }],
])('a user that %s has a head start: %s', (_, expected, { lastCell, policy, users = [], ...given }) => {
  const cell = cellA({ tickets: [{ user: 'u', version: FILM, askedBytes: 9000 }], ...given });
  if (lastCell) cell.recent.served('u', lastCell);
  cell.headStarts.policy = policy;
  cell.headStarts.onSlot({ users, slotMs: 100 });
  cell.headStarts.takeClearHits();
  expect(cell.early.map((mbps) => mbps > 0)).toEqual(expected ? [true] : []);
});

test.each([
  ['one leads those that start together', [{}, {}, {}], [undefined, 100, 100]],
  [
    'one that is behind may catch up',
    [
      { at: 0, front: 500 },
      { at: 500, front: 500 },
    ],
    [600, undefined],
  ],
  ['a follower that keeps up takes the lead', [{}, { followed: true }], [100, undefined]],
  [
    'what was free does not raise the next allowance',
    [{}, { followed: true, slotBytes: 900 }],
    [100, undefined],
  ],
  [
    'other contents and other ranges are charged',
    [{}, { transfer: 'b' }, { at: 7, front: 7 }],
    Array(3).fill(undefined),
  ],
  ['one that is left alone reads what is here', [{ front: 500 }], [500]],
])('of shared misses, %s', (_, differences, expected) => {
  const usual = { transfer: 'a', at: 0, front: 0, slotBytes: 100, followed: false };
  const readers = differences.map((own) => ({ ...usual, ...own }));
  const mostBytes = followers(readers);
  expect(readers.map((reader) => mostBytes.get(reader))).toEqual(expected);
});
