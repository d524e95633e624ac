import { expect, test } from 'vitest';
import { createWorld } from '../../../lib/model/world/index.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { Traffic } from '../../../lib/traffic/index.js';

function trafficOf(scenario, from?) {
  const settings = settingsOf(scenario);
  return new Traffic(createWorld(settings), settings.slotMs, from);
}

/** Sends everyone who waits so many bytes in each slot, and returns what they experienced. */
function serve(traffic, slots, bytes, more = {}) {
  return Array.from({ length: slots }, () => {
    const sent = [...traffic.waiting().values()].map(({ user, requestId }) => [
      user,
      { requestId, cell: 'sbs-0', bytes, hit: false, backhaulDelayMs: 0, ...more },
    ]);
    return traffic.step(new Map(sent), traffic.state.slot + 1);
  }).flat();
}

const finished = (experiences) => experiences.filter(({ file }) => file?.finished).map(({ file }) => file);
const LIGHT = { users: { count: 50 }, traffic: { kind: 'downloads', fileBytes: 1e6, offeredMbps: 4 } };

test.each([
  ['a miss', {}, 250],
  ['a miss behind a delay', { backhaulDelayMs: 130 }, 380],
  ['a hit, which has no delay', { backhaulDelayMs: 130, hit: true }, 250],
])('%s takes its bytes over its rate, to the millisecond', (_, sent, ms) => {
  const files = finished(serve(trafficOf(LIGHT), 200, 400_000, sent));
  expect(files.length).toBeGreaterThan(3);
  expect(Math.min(...files.map(({ ageMs }) => ageMs))).toBe(ms);
});

test('bytes for another request count for nothing', () => {
  const experiences = serve(trafficOf(LIGHT), 100, 400_000, { requestId: 'earlier' });
  expect(new Set(experiences.map(({ receivedBytes }) => receivedBytes))).toEqual(new Set([0]));
});

test('a load far past capacity queues in constant memory, and every file keeps its time of arrival', () => {
  const traffic = trafficOf({
    users: { count: 2 },
    traffic: { kind: 'downloads', fileBytes: 1000, offeredMbps: 16 },
  });
  const experiences = serve(traffic, 300, 1000);
  // Each user is offered 100 files in a slot, and takes one.
  expect(experiences.at(-1).queuedFiles / (99 * 300)).toBeCloseTo(1, 1);
  expect(Math.abs(experiences.at(-1).file.ageMs - 29_750)).toBeLessThan(160);
  expect(JSON.stringify(traffic.state).length).toBeLessThan(1000);
});

test.each([
  ['downloads', { kind: 'downloads', offeredMbps: 20 }],
  ['video', { kind: 'video', titleSeconds: 7 }],
])('%s: a stored state goes on as the one in memory does, and no byte is lost', (_, section) => {
  const scenario = { users: { count: 5 }, traffic: section };
  const traffic = trafficOf(scenario);
  const before = serve(traffic, 150, 50_000);
  const resumed = trafficOf(scenario, JSON.parse(JSON.stringify(traffic.state)));
  const after = serve(traffic, 150, 50_000);
  expect(serve(resumed, 150, 50_000)).toEqual(after);
  const owed = new Map();
  for (const { user, askedBytes, receivedBytes, waitingBytes } of [...before, ...after]) {
    owed.set(user, (owed.get(user) ?? 0) + askedBytes - receivedBytes);
    expect(owed.get(user)).toBe(waitingBytes);
  }
  expect(owed.size).toBe(5);
});

test('a viewer stalls through a gap in which nothing was heard', () => {
  const traffic = trafficOf({ users: { count: 1 }, traffic: { kind: 'video', ladderMbps: [1] } });
  const { bufferMs } = serve(traffic, 50, 1e6).at(-1).viewing;
  const [{ viewing }] = traffic.step(new Map(), 50 + 300);
  expect(viewing).toMatchObject({ playedMs: bufferMs, stalledMs: 30_000 - bufferMs });
});

test('a title begins once, however many segments it has', () => {
  const traffic = trafficOf({ users: { count: 1 }, traffic: { kind: 'video', titleSeconds: 6 } });
  const begins = Array.from({ length: 9 }, () => {
    const [waiting] = traffic.waiting().values();
    serve(traffic, 1, 1e7);
    return Number(waiting.begins ?? false);
  });
  expect(begins).toEqual([1, 0, 0, 1, 0, 0, 1, 0, 0]);
});

test('in slots of a second, a fast viewer still reaches the top of the ladder', () => {
  const traffic = trafficOf({ slotMs: 1000, users: { count: 1 }, traffic: { kind: 'video' } });
  const { playedBytes, playedMs } = serve(traffic, 120, 1e7).at(-1).viewing;
  expect(playedBytes / playedMs / 125).toBeCloseTo(4.3);
});
