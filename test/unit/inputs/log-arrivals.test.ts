// A request log as the source of downloads and titles.
import { describe, expect, test } from 'vitest';
import { logSpentSlot } from '../../../lib/inputs/log-spent.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { Traffic } from '../../../lib/traffic/index.js';
import { range } from '../world/support.js';
import { log, refusal } from './scratch.js';

const DOWNLOADS = { traffic: { kind: 'downloads', fileBytes: 777 } };
const BURST = `user,content,time (s),cell,bytes
ann,a,0,sbs-0,100
ann,b,0,sbs-0,200
ann,c,0.05,sbs-0,
bob,a,0.3,sbs-4,100
ann,d,1,sbs-8,400
ann,a,1.5,,100
`;

async function replay(text, keys = {}, rest: object = DOWNLOADS) {
  const scenario = await log(text, { historyShare: 0, ...keys }, rest);
  const world = createWorld(scenario.settings, scenario.inputs);
  const { arrivals } = world;
  const arrived = (user, slots) =>
    range(slots).flatMap((slot) =>
      range(arrivals.count(user, slot)).map((nth) => `${arrivals.content(user, slot, nth)}@${slot}`),
    );
  return { scenario, world, arrived };
}

describe('by the clock', () => {
  test('each request arrives once, in its own slot, and a past slot says the same again', async () => {
    const { scenario, arrived } = await replay(BURST);
    expect(arrived(0, 50)).toEqual(['a@0', 'b@0', 'c@0', 'd@10', 'a@15']);
    expect(arrived(1, 50)).toEqual(['a@3']);
    expect(arrived(0, 1)).toEqual(['a@0', 'b@0', 'c@0']);
    expect(logSpentSlot(scenario)).toBe(16);
  });

  test('a burst is downloaded in order, at the logged sizes or else at fileBytes', async () => {
    const { world } = await replay(BURST);
    const traffic = new Traffic(world, 100);
    const files = range(20).flatMap((slot) => {
      const requestId = traffic.waiting().get(0)?.requestId;
      const sent = { requestId, cell: 'sbs-0', bytes: 1e6, hit: true, backhaulDelayMs: 0 };
      const ann = traffic.step(new Map([['ann', sent]]), slot + 1).find(({ user }) => user === 'ann');
      return ann ? [[ann.file.bytes, ann.file.ageMs]] : [];
    });
    expect(files).toEqual([
      [100, 100],
      [200, 200],
      [777, 300],
      [400, 100],
      [100, 100],
    ]);
  });

  test('a title with no size lasts titleSeconds', async () => {
    const { world } = await replay(
      BURST,
      {},
      { traffic: { kind: 'video', ladderMbps: [1, 3], titleSeconds: 10 } },
    );
    expect(world.contentBytes('c')).toBe(5e6);
  });

  test('a user stays where it was last placed', async () => {
    const { world } = await replay(BURST);
    const areas = (user, slots) => slots.map((slot) => world.locate(user, slot).area);
    expect(areas(0, [0, 9, 10, 15, 5000])).toEqual([0, 0, 8, 8, 8]);
    expect(areas(1, [0, 3, 5000])).toEqual([4, 4, 4]);
  });

  test('it loops, follows stepSeconds, and leaves out the history', async () => {
    const { arrived } = await replay(BURST, { loop: true, stepSeconds: 0.5, historyShare: 0.5 });
    expect(arrived(0, 6)).toEqual(['d@1', 'a@2', 'd@4', 'a@5']);
  });

  test('saturated users beside it still get a burst one request at a time', async () => {
    const classes = { idle: { traffic: { kind: 'saturated' } }, busy: {} };
    const text = 'user,content,time (s)\nann,a,0\nann,b,0\nbob,a,0\nbob,b,0\n';
    const { world, arrived } = await replay(text, {}, { ...DOWNLOADS, users: { classes } });
    const [saturated] = world.requestingUsers(1);
    expect([0, 1].map((slot) => world.contentOf(saturated, slot))).toEqual(['a', 'b']);
    expect(arrived(1 - saturated, 5)).toEqual(['a@0', 'b@0']);
  });

  test('a flash crowd changes what arrives and never how much, and activity neither', async () => {
    const { world, arrived, scenario } = await replay(
      BURST,
      {},
      { ...DOWNLOADS, users: { activity: { profile: [0] } } },
    );
    world.setInjectedEvents([{ slot: 5, slots: 8, type: 'flash-crowd', content: 'news' }]);
    expect(arrived(0, 50)).toEqual(['a@0', 'b@0', 'c@0', 'news@10', 'a@15']);
    expect(scenario.warnings.join()).toContain('users.activity has no effect');
  });
});

test('a log with no times is refused, or per user makes one request in each stay', async () => {
  const text = 'user,content\nann,a\nann,b\nbob,c\nann,c\n';
  expect(await refusal(replay(text))).toContain('With no times, set demand.replay to per-user');
  const rest = { ...DOWNLOADS, users: { staySeconds: 1 } };
  const { scenario, arrived } = await replay(text, { replay: 'per-user' }, rest);
  expect([arrived(0, 99), arrived(1, 99)]).toEqual([['a@0', 'b@10', 'c@20'], ['c@6']]);
  expect(logSpentSlot(scenario)).toBe(30);
  expect((await replay(text, { replay: 'per-user', loop: true }, rest)).arrived(1, 20)).toEqual([
    'c@6',
    'c@16',
  ]);
});

test('a log warns of the keys that it replaces, and of more files than slots can take', async () => {
  const text = 'user,content,time (s)\nann,a,0\nann,b,0\nann,c,0.1\nann,d,0.1\n';
  const { scenario } = await replay(
    text,
    { contentBytes: 5 },
    { traffic: { kind: 'downloads', offeredMbps: 1 } },
  );
  expect(scenario.warnings).toEqual([
    'traffic.offeredMbps has no effect with demand.file.',
    'demand.contentBytes has no effect under downloads and video.',
    expect.stringMatching(/2 files in a slot.*Set slotMs to 25 or less/),
  ]);
});
