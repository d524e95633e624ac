import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CacheState } from '../../dist/lib/protocol/state/cache-state.js';
import { sandbox, SMALL } from '../support/sandbox.js';

const SCHEDULER = 'scheduler-zone-0-0';

async function start(options) {
  const box = sandbox();
  // There any neighbour can serve a dead agent's users, and caches hold just what was planned.
  const paper = { ...SMALL, radio: { preset: 'paper' } };
  const network = await box.network({ ...paper, demand: { contents: 200, contentBytes: 5000 } }, options);
  const state = new CacheState(await box.store(network.deployment.urls.redis), 'default');
  const part = (name) => network.deployment.parts.get(name);
  await network.settled();
  const replan = async () => (await network.commands.send('provider', { replan: '' }, 60_000)).plan.version;
  const redisShows = (what, version) =>
    network.waitFor(what, async () => {
      const [desired, held] = await Promise.all([state.readDesired(), state.readHeld()]).catch(() => []);
      const whole = ([cell, contents]) =>
        held.get(cell)?.planVersion === version &&
        contents.every(({ id }) => held.get(cell).contents.includes(id));
      return desired?.plan.version === version && [...desired.cells].every(whole) && desired;
    });
  const version = await replan();
  const acknowledged = await redisShows('a second plan is acknowledged', version);

  const converged = async () => {
    await network.settled();
    expect(await redisShows('Redis shows the acknowledged plan', version)).toEqual(acknowledged);
    await network.waitFor('every part is back, with that plan', () => {
      const agents = network.directory.live('agent').filter(({ plan }) => plan?.version === version);
      return agents.length === 4 && network.directory.live('provider').some(({ state }) => state === 'idle');
    });
    expect(network.result().violations).toBe(0);
  };
  const wipe = (name) => {
    const folder = join(network.deployment.folder, name);
    rmSync(folder, { recursive: true });
    mkdirSync(folder);
  };
  return { network, part, converged, replan, version, wipe, redisShows };
}

/** For each part, waits until its absence shows, and checks what goes on without it. */
const WITHOUT = {
  [SCHEDULER]: async (network) => {
    const alone = ({ counts }) => counts.fallbackCells === 4 && counts.missed;
    for (const { counts, record } of await network.nextSlots('every cell is in fallback', 3, alone)) {
      expect(counts.served).toBe(24);
      expect(record.outcomes.flatMap(({ users }) => users)).toHaveLength(24);
    }
  },
  'agent-sbs-0': async (network) => {
    const absent = ({ record, counts }) =>
      !counts.missed && record.outcomes.length === 3 && counts.fallbackCells === 0;
    const slots = await network.nextSlots('the neighbours serve alone', 5, absent);
    // The cell may have died in the first of them, between its grant and its outcome.
    for (const { counts } of slots.slice(1)) expect(counts.served).toBe(24);
  },
  'provider-0': async (network) => {
    await network.waitFor('the provider is missed', () => network.directory.live('provider').length === 0);
    await network.settled();
  },
  nats: (network) => network.waitFor('NATS is missed', () => !network.context.bus.connected),
  // Longer than the scheduler's lease.
  redis: (network) => network.nextSlots('slots go on without Redis', 10, ({ counts }) => counts.solvedSlots),
};

describe.each(Object.keys(WITHOUT))('%s', (name) => {
  test('is killed, paused and restarted, and the network converges each time', async () => {
    const { network, part, converged, replan, version } = await start();
    for (const [breakIt, mendIt] of [
      [() => part(name).stop('SIGKILL'), () => part(name).start()],
      [() => part(name).pause(), () => part(name).resume()],
      [() => part(name).stop('SIGTERM'), () => part(name).start()],
    ]) {
      await breakIt();
      await WITHOUT[name](network);
      mendIt();
      await converged();
    }
    expect(await replan()).toBe(version + 1);
  });
});

test('up starts a killed agent again, and it still has its cache with no provider to ask', async () => {
  const { network, part } = await start();
  const agent = () => network.directory.live('agent').find(({ name }) => name === 'sbs-1');
  const { instance } = agent();
  await part('provider-0').stop();
  process.kill(part('agent-sbs-1').pid, 'SIGKILL');
  await network.waitFor('the agent is back', () => agent() && agent().instance !== instance);
  expect(agent()).toMatchObject({ plan: { version: 2 }, desiredItems: 20, fetchedItems: 20 });
  await network.settled();
});

test('Redis keeps the plan over a restart, with no provider to write it again', async () => {
  const { part, redisShows, version } = await start();
  for (const name of ['provider-0', 'redis']) await part(name).stop('SIGKILL');
  part('redis').start();
  expect((await redisShows('Redis is back with its data', version)).cells.size).toBe(4);
});

test('both servers lose their data, and then the provider its memory too', async () => {
  const { network, part, converged, wipe, replan, version } = await start();
  for (const names of [['redis'], ['nats'], ['redis', 'nats', 'provider-0', SCHEDULER]]) {
    await Promise.all(names.map((name) => part(name).stop('SIGKILL')));
    for (const name of names.slice(0, 2)) wipe(name);
    for (const name of names) part(name).start();
    await converged();
  }
  await network.logged('rebuilt the plan from the agents');
  expect(await replan()).toBe(version + 1);
  const epochs = network.seen.flatMap(({ record }) => record.summaries.map(({ epoch }) => epoch));
  expect(epochs).toEqual(epochs.toSorted((a, b) => a - b));
  expect(epochs.at(-1)).toBeGreaterThan(epochs[0]);
});

test('standbys take over from paused leaders, who do no harm on waking', async () => {
  const { network, converged, replan, version } = await start({ standbys: 1 });
  const lastLeader = (service) =>
    network.logs
      .map((line) => JSON.parse(line))
      .findLast((line) => line.service === service && line.msg === 'now the leader');
  await network.commands.send('scheduler', { deliveryPolicy: 'paper' }, 10_000);
  await network.nextSlots(
    'the new policy is in use',
    2,
    ({ record }) => record.summaries[0]?.deliveryPolicy === 'paper',
  );

  const leaders = ['scheduler', 'provider'].map(lastLeader);
  for (const { pid } of leaders) process.kill(pid, 'SIGSTOP');
  await network.waitFor('both standbys lead', () =>
    leaders.every(({ service, pid }) => lastLeader(service).pid !== pid),
  );
  const [taken] = await network.settled();
  for (const { pid } of leaders) process.kill(pid, 'SIGCONT');
  await network.waitFor('the old leaders stand by', () =>
    ['scheduler', 'provider'].every(
      (role) => network.directory.live(role).filter(({ state }) => state === 'standby').length === 1,
    ),
  );
  await converged();
  expect(taken.record.summaries[0].deliveryPolicy).toBe('paper');
  const later = network.seen.filter(({ record }) => record.slot >= taken.record.slot);
  expect(later.flatMap(({ record }) => record.outcomes).every(({ epoch }) => epoch > leaders[0].epoch)).toBe(
    true,
  );
  expect(await replan()).toBe(version + 1);
});

test('history is counted exactly once, whenever the provider dies', async () => {
  const network = await sandbox().network(SMALL, {
    lockstep: { paced: false, paused: true },
    agentsPerProcess: 4,
  });
  const provider = () => network.deployment.parts.get('provider-0');
  const step = (slots) => network.commands.send('scheduler', { step: slots }, 60_000);
  const counted = async () => {
    const { plan } = await network.commands.send('provider', { replan: '' }, 60_000);
    const told = () =>
      network.directory.live('provider').find((presence) => presence.plan?.version === plan.version);
    return (await network.waitFor('the provider tells its count', told)).requests;
  };
  await step(10);
  expect(await counted()).toBe(240);
  // These are read but not yet checkpointed when the provider is killed.
  await step(10);
  await network.waitFor('they are read', () => network.directory.live('provider')[0]?.requests === 480);
  await provider().stop('SIGKILL');
  await step(15);
  provider().start();
  expect(await counted()).toBe(35 * 24);
});
