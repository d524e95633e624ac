import { expect, test } from 'vitest';
import { columnsOf } from '../../dist/lib/model/heard-users.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { createAccounts } from '../../dist/lib/protocol/access/accounts.js';
import { natsAuthorization } from '../../dist/lib/protocol/access/server-config.js';
import { Messenger } from '../../dist/lib/protocol/messenger.js';
import { CacheState } from '../../dist/lib/protocol/state/cache-state.js';
import { wallClock } from '../../dist/lib/runtime/clock.js';
import { MemoryDatabase } from '../../dist/lib/runtime/store/memory-store.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { Agent } from '../../dist/services/agent/agent.js';
import { emulatedRadios } from '../../dist/services/agent/radio.js';
import { serveAlone } from '../../dist/services/agent/fallback.js';
import { summarise } from '../../dist/services/cli/check-summary.js';
import { InlinePlanner } from '../../dist/services/provider/planning/planner.js';
import { Provider } from '../../dist/services/provider/provider.js';
import { Scheduler } from '../../dist/services/scheduler/scheduler.js';
import { startAgent } from '../../deploy/examples/agent/agent.mjs';
import { sandbox, until } from '../support/sandbox.js';
import { natsServer } from '../support/servers.js';

const network = 'lab 1.é';
const SCENARIO = {
  slotMs: 100,
  radio: { preset: 'paper' },
  cells: { grid: { rows: 1, columns: 2 }, zones: 2, cacheItems: 600 },
  users: { count: 4 },
  demand: { contents: 600 },
  placement: { policy: 'local-popularity' },
};

function siteOf(cell, cachedContent) {
  const user = (name, content, gainDb, strongest) => ({
    user: `${cell}/${name}`,
    content,
    gainDb,
    strongest,
    totalMw: 1e-4,
  });
  const users = [
    user('a', cachedContent, -70, true),
    user('b', 'live', -75, true),
    user('c', 'live', -80, true),
    user('d', 'live', -90, false),
  ];
  return { txPowerDbm: 23, resourceBlocks: 100, backhaulMbps: 5, users };
}

function listen(box, context, cell) {
  const messenger = box.own(new Messenger(context));
  const heard = [];
  for (const kind of ['report', 'outcome'])
    messenger.on(kind, cell, (message) => heard.push({ kind, message }));
  return { messenger, heard };
}

test('an agent written from the protocol page is granted, takes a split manifest, and falls back', async () => {
  const box = sandbox();
  const scenario = await loadScenario(SCENARIO);
  const { settings, inputs } = scenario;
  const world = createWorld(settings, inputs);
  const accounts = createAccounts(
    network,
    world.cells.map((cell) => [cell]),
  );
  const { port } = await natsServer(box, `max_payload: 4096\n${natsAuthorization(accounts)}`);
  const password = (user) => accounts.find(({ name }) => name === user).natsPassword;
  const contextOf = (user) => box.context(`nats://${user}:${password(user)}@127.0.0.1:${port}`, network);
  const database = new MemoryDatabase(wallClock);
  const { heard } = listen(box, await contextOf('operator'), 'sbs-1');
  const outcomes = () => heard.filter(({ kind }) => kind === 'outcome').map(({ message }) => message);

  const planner = new InlinePlanner({ settings, inputs, world }, '');
  const provider = box.own(
    new Provider(await contextOf('provider'), database.connect(), { settings, world, planner }),
  );
  provider.start();
  const state = new CacheState(database.connect(), network);
  const desired = await until('there is a plan', async () => (await state.readDesired())?.cells.get('sbs-1'));
  const schedulers = [];
  for (const [zone, [cell]] of Object.entries(summarise(scenario).cellsByZone)) {
    const server = { servers: `127.0.0.1:${port}`, user: `agent-${cell}`, pass: password(`agent-${cell}`) };
    box.own(
      await startAgent({
        server,
        network,
        cell,
        zone,
        site: siteOf(cell, desired[0].id),
        radio: settings.radio,
      }),
    );
    schedulers.push(
      box.own(new Scheduler(await contextOf('scheduler'), database.connect(), { settings, world, zone })),
    );
  }
  for (const scheduler of schedulers) scheduler.start();

  const held = await until('the cache is acknowledged', async () => (await state.readHeld()).get('sbs-1'));
  expect(held.contents).toHaveLength(600);
  const granted = await until('a hit is granted', () =>
    outcomes().find(({ fallback, users }) => !fallback && users.some(({ hit }) => hit)),
  );
  expect(granted.users.filter(({ mbps }) => mbps > 0)).toHaveLength(4);
  for (const service of [provider, ...schedulers])
    expect(Object.keys(service.presence().dropped).filter((reason) => reason !== 'stale')).toEqual([]);

  await Promise.all(schedulers.map((scheduler) => scheduler.close()));
  const lastOpened = () => heard.findLast(({ kind }) => kind === 'report').message.slot;
  const alone = await until('it goes on alone', () =>
    outcomes().find(({ slot }) => slot === lastOpened() + 2),
  );
  const site = siteOf('sbs-1', desired[0].id);
  const columns = columnsOf(site.users.map((user) => ({ ...user, cached: user.content !== 'live' })));
  const expected = serveAlone({ ...site, heard: columns }, settings.radio, alone.slot, {
    receivedMw: () => 0,
  });
  expect(expected).toHaveLength(3);
  expect(alone).toMatchObject({
    fallback: true,
    users: expected.map((user) => ({
      ...user,
      mbps: expect.closeTo(user.mbps, 9),
      mbpsPerRb: expect.closeTo(user.mbpsPerRb, 9),
    })),
  });
});

test("the page's slot rules are those of Cellhaul's agent", async () => {
  const box = sandbox();
  const { settings, inputs } = await loadScenario(SCENARIO);
  const world = createWorld(settings, inputs);
  const [{ id: cell, zone }] = world.cells;
  const { url } = await natsServer(box);
  const site = siteOf(cell, 'film');
  box.own(
    await startAgent({ server: { servers: url }, network: 'page', cell, zone, site, radio: settings.radio }),
  );
  // On the test's own connection, so that it has subscribed before the first slot.
  const ours = await box.context(url, 'ours');
  const options = {
    settings,
    cell: world.cells[0],
    radio: emulatedRadios(world)(0),
    contentBytes: world.contentBytes,
  };
  box.own(new Agent(ours, options)).start();

  const rules = [
    ['2/5', 'report 2/5'],
    ['2/5', 'report 2/5'],
    ['2/8', 'outcome 2/5', 'report 2/8'],
    ['1/9'],
    ['3/7'],
    ['2/9'],
    ['3/2000', 'outcome 2/8', 'report 3/2000'],
    ['3/10'],
    ['4/1001'],
    ['4/1000', 'outcome 3/2000', 'report 4/1000'],
  ];
  for (const name of ['ours', 'page']) {
    const { messenger, heard } = listen(box, { ...ours, network: name }, cell);
    for (const [opened] of rules) {
      const [epoch, slot] = opened.split('/').map(Number);
      messenger.send('slot', zone, { zone, epoch, slot, slotMs: 100, lockstep: true });
    }
    await until('the last slot is reported', () => heard.some(({ message }) => message.slot === 1000));
    const answers = heard.map(({ kind, message }) => `${kind} ${message.epoch}/${message.slot}`);
    expect(answers, name).toEqual(rules.flatMap((rule) => rule.slice(1)));
  }
});
