import { expect, test } from 'vitest';
import { CacheState } from '../../dist/lib/protocol/state/cache-state.js';
import { figuresOf, sandbox, SMALL } from '../support/sandbox.js';

test('after demand shifts, scheduled placement brings new manifests and the hit ratio back', async () => {
  const box = sandbox();
  const network = await box.network({
    ...SMALL,
    slotMs: 50,
    demand: { contents: 2000, zipf: 1.4, contentBytes: 5000 },
    // It holds every planned content, where `adaptive` may prefer others.
    placement: {
      policy: 'priced',
      schedule: '*/3 * * * * *',
      timeZone: 'Australia/Melbourne',
      halfLifeSlots: 30,
    },
  });
  const state = new CacheState(await box.store(network.deployment.urls.redis), 'default');
  const healthy = () => network.seen.filter(network.healthy);
  await network.waitFor('the first caches are measured', () => healthy().length >= 20);
  const before = figuresOf(healthy()).hitRatio;
  const old = await state.readDesired();

  const { slot } = await network.commands.send('scheduler', { inject: { type: 'shift-popularity' } }, 10_000);
  const since = () => healthy().filter(({ record }) => record.slot >= slot);
  await network.waitFor('demand has shifted', () => since().length > 0);
  expect(before).toBeGreaterThan(0.4);
  expect(figuresOf(since().slice(0, 1)).hitRatio).toBeLessThan(before / 2);

  await network.waitFor(
    'the hit ratio recovers',
    () => since().length > 20 && figuresOf(since().slice(-20)).hitRatio > 0.85 * before,
  );
  const desired = await network.waitFor('Redis shows every manifest acknowledged and fetched', async () => {
    const [desired, held] = [await state.readDesired(), await state.readHeld()];
    const done = ([cell, contents]) =>
      held.get(cell).planVersion === desired.plan.version &&
      contents.every(({ id }) => held.get(cell).contents.includes(id));
    return [...desired.cells].every(done) && desired;
  });
  expect(desired.plan.version).toBeGreaterThan(old.plan.version);
  expect(desired.cells.get('sbs-0')).not.toEqual(old.cells.get('sbs-0'));
  await network.logged('"reason":"schedule"');
  expect(
    network.seen.some(({ record }) => record.outcomes.some(({ prefetchMbps }) => prefetchMbps > 0)),
  ).toBe(true);
  expect(network.result().violations).toBe(0);
});

test('everySlots plans once per emulated day', async () => {
  const network = await sandbox().network(
    { ...SMALL, slotMs: 20, placement: { everySlots: 40 } },
    { agentsPerProcess: 4 },
  );
  await network.logged('"reason":"everySlots"');
  const plan = () => network.directory.live('provider')[0]?.plan;
  const { version, slot } = await network.waitFor(
    'two days are planned',
    () => plan()?.version >= 3 && plan(),
  );
  expect(slot).toBeGreaterThanOrEqual(40 * (version - 1) - 1);
});

test('a manifest above the NATS payload limit arrives whole', async () => {
  const box = sandbox();
  const rows = Array.from(
    { length: 15_000 },
    (_, i) => `u${i % 10},${'x'.repeat(480)}${i},${1_700_000_000 + i}`,
  );
  const network = await box.network({
    cells: { grid: { rows: 1, columns: 1 }, cacheItems: 2500 },
    demand: { file: box.file('log.csv', `user,item,time\n${rows.join('\n')}\n`) },
    placement: { policy: 'global-popularity' },
  });
  const state = new CacheState(await box.store(network.deployment.urls.redis), 'default');
  const held = await network.waitFor('the cache is full', async () => {
    const held = (await state.readHeld()).get('sbs-0');
    return held?.contents.length === 2500 && held;
  });
  const desired = (await state.readDesired()).cells.get('sbs-0').map(({ id }) => id);
  expect(desired.join('').length).toBeGreaterThan(network.context.bus.maxPayloadBytes);
  expect(held.contents.toSorted()).toEqual(desired.toSorted());
});

test('early plans give one digest embedded and in lockstep, with zones', async () => {
  const box = sandbox();
  const file = box.file('s.json', {
    ...SMALL,
    cells: { ...SMALL.cells, zones: 2 },
    users: { count: 50 },
    demand: { contents: 200 },
    placement: { policy: 'adaptive' },
    events: [{ slot: 0, type: 'shift-popularity' }],
  });
  const up = (...args) => box.cli(['up', file, '--slots', '130', '--json', '--log-level', 'info', ...args]);
  const runs = [await up('--embedded'), await up('--lockstep', '--agents-per-process', '4')];
  for (const { stderr } of runs) expect(stderr).toContain('demand moved');
  const [embedded, processes] = runs.map(({ stdout }) => JSON.parse(stdout));
  expect(processes).toMatchObject({ mode: 'processes', missedSlots: 0, digest: embedded.digest });
});
