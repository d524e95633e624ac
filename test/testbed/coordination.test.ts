// What real requests tell the scheduler, and what they get for it.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { valueOf } from '../../lib/figures/registry.js';
import { sandbox } from '../support/sandbox.js';
import { fetchAll, open, put, sha256, startLab } from './lab.js';

const ONE_CELL = { grid: { rows: 1, columns: 1 } };
const total = (items, of) => items.reduce((sum, item) => sum + of(item), 0);
const grantedBytes = (users, slotMs) => total(users, ({ mbps }) => Math.round(125 * mbps * slotMs));
const deliveries = (lab) => lab.outcomes.flatMap(({ users }) => users);

test('neighbours mute for users that they may not serve, which gives more than max-sinr', async () => {
  const box = sandbox();
  put(join(box.folder, 'content/film.bin'), 60_000_000);
  const lab = await startLab(
    box,
    {
      radio: { resourceBlocks: 15 },
      cells: { grid: { rows: 2, columns: 2 }, cacheItems: 0, backhaulMbps: 100 },
      users: { count: 12, locations: 1 },
    },
    { agentsPerProcess: 4 },
  );
  const users = Array.from({ length: 12 }, (_, user) => `ue-${user}`);
  const downloads = await Promise.all(users.map((user) => open(lab.url(user, 'film.bin'))));
  const rateOf = ({ counts }) => valueOf('geomeanMbps', counts);
  const under = (policy) => lab.commands.send('scheduler', { deliveryPolicy: policy }, 10_000);
  await under('max-sinr');
  const plain = await lab.nextSlots(
    'it is in force',
    5,
    ({ record }) => record.summaries[0]?.deliveryPolicy === 'max-sinr',
  );
  await under('coordinated');
  await lab.nextSlots('it gives more', 5, (slot) => rateOf(slot) > 1.3 * Math.max(...plain.map(rateOf)));
  const servedAt = lab.outcomes.flatMap(({ cell, users }) => users.map(({ user }) => `${user} ${cell}`));
  expect(new Set(servedAt)).toEqual(
    new Set(downloads.map(({ headers }, i) => `${users[i]} ${headers['x-cellhaul-cell']}`)),
  );
  expect(lab.result().violations).toBe(0);
});

test('hits do not wait for the next slot, and later grants repay every byte', async () => {
  const box = sandbox();
  const segment = put(join(box.folder, 'content/title.ts'), 2_000_000).subarray(0, 20_000);
  const lab = await startLab(box, { slotMs: 1000, cells: ONE_CELL, users: { count: 1, locations: 1 } });
  await lab.waitFor('it is cached', () => lab.held('sbs-0').length === 1);
  await lab.nextOutcome('a slot begins', 'sbs-0', () => true);
  const before = lab.outcomes.length;
  for (let turn = 0; turn < 10; turn++)
    expect(
      (await fetchAll(lab.url('ue-0', 'title.ts'), { headers: { range: 'bytes=0-19999' } })).sha256,
    ).toBe(sha256(segment));
  expect(lab.outcomes.length - before).toBeLessThan(4);
  await lab.waitFor('all is granted', () => grantedBytes(deliveries(lab), 1000) >= 10 * segment.length);
  await lab.nextOutcome('nothing is owed', 'sbs-0', ({ users }) => users.length === 0);
  expect(grantedBytes(deliveries(lab), 1000)).toBeLessThanOrEqual(11 * segment.length);
  await lab.waitFor('they are counted', () => lab.result().downloads === 10);
  expect(lab.result()).toMatchObject({ hitRatio: 1, violations: 0 });
});

test("real clients have their class's weight and limit", async () => {
  const box = sandbox();
  put(join(box.folder, 'content/a.bin'), 9_000_000);
  put(join(box.folder, 'content/b.bin'), 9_000_000);
  put(join(box.folder, 'content/c.bin'), 9_000_000);
  const classes = { gold: { weight: 3 }, plain: {}, slow: { maxRateMbps: 0.5 } };
  const lab = await startLab(box, {
    cells: { ...ONE_CELL, cacheItems: 0, backhaulMbps: 4.5 },
    users: { count: 3, locations: 1, classes },
  });
  await Promise.all(['a', 'b', 'c'].map((name, user) => open(lab.url(`ue-${user}`, `${name}.bin`))));
  const { users } = await lab.nextOutcome('all are served', 'sbs-0', ({ users }) => users.length === 3);
  const className = (user) => lab.world.classOf(lab.world.userIndex(user)).name;
  expect(Object.fromEntries(users.map(({ user, mbps }) => [className(user), mbps]))).toEqual({
    gold: expect.closeTo(3, 1),
    plain: expect.closeTo(1, 1),
    slow: expect.closeTo(0.5, 1),
  });
});

test('simultaneous misses for one content each get the whole backhaul, and cross it once', async () => {
  const box = sandbox();
  const film = put(join(box.folder, 'content/film.bin'), 1_000_000);
  const lab = await startLab(box, {
    cells: { ...ONE_CELL, cacheItems: 0, backhaulMbps: 4 },
    users: { count: 4, locations: 1 },
  });
  const downloads = await Promise.all(
    [0, 1, 2, 3].map((user) => fetchAll(lab.url(`ue-${user}`, 'film.bin'))),
  );
  expect(downloads.map((download) => download.sha256)).toEqual(Array(4).fill(sha256(film)));
  expect(total(lab.originReads, ({ bytes }) => bytes)).toBe(film.length);
  // Charged one by one, they would take 80 slots.
  expect(lab.outcomes.filter(({ users }) => users.length > 0).length).toBeLessThan(35);
  const charged = deliveries(lab).filter(({ shared }) => !shared);
  expect(grantedBytes(charged, 100) / film.length).toBeCloseTo(1, 0);
  await lab.waitFor('they are counted', () => lab.result().downloads === 4);
  expect(lab.result()).toMatchObject({ hitRatio: 0, violations: 0 });
});
