import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pausedNetwork, serving } from '../browser/consoles.js';
import { sandbox, SMALL, until } from '../support/sandbox.js';

const stateWhen = (api, what, holds) =>
  until(what, async () => {
    const state = await api.get('state');
    return holds(state) && state;
  });

test('the state and every explanation agree with what the agents delivered', async () => {
  const api = await pausedNetwork(sandbox(), { radio: { preset: 'paper' } });
  expect(await api.get('state')).toMatchObject({ slot: null, users: [], figures: { hitRatio: null } });
  await api.step(3);
  const state = await stateWhen(api, 'slot 2 is shown', ({ slot }) => slot === 2);
  const { record, counts } = api.run.seen[2];
  expect([state.cells.length, state.users.length, state.layout]).toEqual([9, 100, 'metres']);
  expect(state.figures.hitRatio).toBe(counts.hits / 100);
  expect((await api.get('history')).slot).toEqual([0, 1, 2]);

  for (const { cell, users } of record.outcomes) {
    for (const { user: id, mbps, mbpsPerRb, hit } of users) {
      const { user, candidates, reason } = await api.get('user', { id });
      const chosen = candidates.find(({ chosen }) => chosen);
      expect([user.cell, chosen.cell, chosen.hit, candidates.length]).toEqual([cell, cell, hit, 9]);
      expect(user.mbps / mbps).toBeCloseTo(1, 3);
      expect(chosen.mbpsPerRb / mbpsPerRb).toBeCloseTo(1, 3);
      expect(user.x).toBeCloseTo(api.run.world.position(api.run.world.userIndex(id), 2).xM, 1);
      expect(candidates[0].surplus - chosen.surplus).toBeLessThan(0.25);
      expect(reason).toContain(cell);
    }
  }
  const { cache, users, cell } = await api.get('cell', { id: 'sbs-4', slot: 1 });
  expect(users.map(({ id }) => id)).toEqual(api.run.seen[1].record.outcomes[4].users.map(({ user }) => user));
  expect([cell.resourceBlocks, cache.desiredItems]).toEqual([100, 100]);
  await until('the held contents are listed', async () => {
    const { contents } = (await api.get('cell', { id: 'sbs-4' })).cache;
    return contents?.filter(({ desired, held }) => desired && held).length === 100;
  });
});

test('controls change the network, across zones, and bad ones say why', async () => {
  const api = await pausedNetwork(sandbox(), { ...SMALL, cells: { ...SMALL.cells, zones: 2 } });
  await api.step(1);
  expect(await api.post('delivery', { policy: 'max-sinr' })).toEqual({ slot: 1 });
  await api.post('inject', { type: 'fail-cell', cell: 'sbs-0' });
  await api.post('inject', { type: 'set-backhaul', cell: 'sbs-1', backhaulMbps: 0 });
  await api.post('inject', { type: 'lose-messages', cell: 'sbs-3' });
  expect(await api.post('replan', { policy: 'lru' })).toEqual({
    version: 2,
    policy: 'lru',
    pendingCells: [],
  });
  expect(await api.post('step', { slots: 2 })).toEqual({ slot: 3 });
  const { cells, users, deliveryPolicy } = await stateWhen(api, 'slot 2 is shown', ({ slot }) => slot === 2);
  expect(cells.map(({ state }) => state)).toEqual(['down', 'serving', 'serving', 'fallback']);
  expect([deliveryPolicy, cells[1].backhaulMbps, cells[3].airPrice]).toEqual(['max-sinr', 0, null]);
  expect(cells.map((one) => one.users)).toEqual(
    cells.map(({ id }) => users.filter(({ cell }) => cell === id).length),
  );
  const reasonAt = async (at) =>
    (await api.get('user', { id: users.find(({ cell }) => cell === at).id })).reason;
  expect(await reasonAt('sbs-3')).toMatch(/got no grant/);
  expect(await reasonAt(null)).toMatch(/^Not served/);

  const refusals = [
    [api.post('delivery', { policy: 'best' }), 400, /policy.*max-sinr/],
    [api.post('inject', { type: 'fail-cell' }), 400, /needs cell/],
    [api.post('inject', { type: 'set-backhaul', backhaulMbps: -1 }), 400, /backhaulMbps/],
    [api.post('inject', { type: 'fail-cell', cell: 'sbs-9' }), 409, /no cell "sbs-9"/],
    [api.post('step', { slots: 0 }), 400, /slots/],
    [api.post('pause', []), 400, /body/],
    [api.get('state', { slot: 'x' }), 400, /whole number/],
    [api.get('state', { slot: 99 }), 404, /slot 99/],
    [api.get('cell', { id: '__proto__' }), 404, /no cell/],
    [api.get('user'), 400, /id/],
  ];
  for (const [answer, http, error] of refusals)
    expect(await answer).toEqual({ http, error: expect.stringMatching(error) });
});

test('given only --nats, it draws a network that its scenario does not describe', async () => {
  const box = sandbox();
  const { nats, redis } = await box.servers();
  const scenario = { ...SMALL, cells: { ...SMALL.cells, zones: 2 } };
  await box.network(scenario, { natsUrl: nats.url, redisUrl: redis.url, agentsPerProcess: 4 });
  const api = await serving(box, ['console', '--nats', nats.url]);
  const state = await stateWhen(
    api,
    'all are served',
    (now) => now.layout === 'signal' && now.users.length === 24,
  );
  expect(state.cells.map(({ id }) => id)).toEqual(['sbs-0', 'sbs-1', 'sbs-2', 'sbs-3']);
  expect(state.notices.join()).toMatch(/differs from this network's in .*cells\.zones.*--scenario/);
  expect(state.users.every(({ x, y }) => Number.isFinite(x) && Number.isFinite(y))).toBe(true);
  expect((await api.get('cell', { id: 'sbs-0' })).cache).toMatchObject({ contents: null, heldItems: null });
  expect(await api.post('pause')).toEqual({ http: 409, error: expect.stringContaining('--lockstep') });
});

test('with no flags it finds a local run and its scenario, and then the next run', async () => {
  const box = sandbox();
  const options = { env: { TMPDIR: box.folder } };
  const up = async (count) => {
    const scenario = box.file('scenario.json', { ...SMALL, users: { count } });
    const handle = box.start(['up', scenario, '--agents-per-process', '4'], options);
    const announced = (name) => existsSync(join(box.folder, name, 'address.json'));
    await until('the run is announced', () => readdirSync(box.folder).some(announced));
    return handle;
  };
  const first = await up(10);
  const api = await serving(box, ['console'], options);
  const shows = (count) => stateWhen(api, `${count} users are shown`, ({ users }) => users.length === count);
  expect(await shows(10)).toMatchObject({ layout: 'metres' });
  first.child.kill();
  await first.ended;
  await stateWhen(api, 'the network is away', ({ status }) => status === 'disconnected');
  expect((await fetch(`${api.url}/readyz`)).status).toBe(503);
  expect((await fetch(`${api.url}/readyz/network`)).status).toBe(503);
  await up(12);
  await until('the network is ready', async () => (await fetch(`${api.url}/readyz/network`)).ok);
  expect(await shows(12)).toMatchObject({ layout: 'metres' });
  api.handle.child.kill();
  expect(await api.handle.ended).toBe(0);
});

test('a recording shows what the live console showed, and cannot be changed', async () => {
  const box = sandbox();
  const record = join(box.folder, 'run.rec');
  const live = await pausedNetwork(box, SMALL, { record });
  await live.step(5);
  await stateWhen(live, 'slot 4 is shown', ({ slot }) => slot === 4);
  await live.run.close();
  const played = await serving(box, ['console', '--recording', record]);
  const { cells, users, figures } = await live.get('state', { slot: 3 });
  expect(await played.get('state', { slot: 3 })).toMatchObject({
    status: 'recording',
    lastSlot: 4,
    cells,
    users,
    figures,
  });
  expect(await played.get('user', { id: 'ue-1', slot: 3 })).toEqual(
    await live.get('user', { id: 'ue-1', slot: 3 }),
  );
  expect(await played.get('history')).toEqual(await live.get('history'));
  expect([(await played.post('step')).http, (await played.get('state', { slot: 5 })).http]).toEqual([
    409, 404,
  ]);

  const upload = async (body) =>
    (await fetch(`${live.url}/api/recordings?name=mine`, { method: 'POST', body })).json();
  const { recording } = await upload(readFileSync(record).subarray(0, -200));
  expect(await live.get('state', { recording })).toMatchObject({
    lastSlot: 3,
    notices: [expect.stringContaining('cut short')],
  });
  expect((await upload('a,b\n')).error).toMatch(/^mine: it is not a recording/);
  expect((await live.get('state', { recording: record })).http).toBe(404);
  const refused = await box.cli(['console', '--port', '0', '--recording', box.file('notes.txt', 'hello')]);
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/notes.txt: it is not a recording/),
  });
});
