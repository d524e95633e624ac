import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.js';
import { engine } from './support.js';

test("the paper's network, one container per agent, recovers from a kill and from a cut", async () => {
  // Slots long enough for a busy test machine.
  const network = await sandbox().network(
    { slotMs: 250, radio: { preset: 'paper' } },
    { mode: 'containers' },
  );
  const { parts } = network.deployment;
  await network.deployment.startServices();
  await network.settled();
  const inspect = (name) => engine.client.container.getById(parts.get(name).id).inspect();
  const agent = (cell) => network.directory.live('agent').find(({ name }) => name === cell);
  expect([...parts.keys()].filter((name) => name.startsWith('agent-'))).toHaveLength(9);
  // Nothing reads a health check here, so none may run.
  expect((await inspect('agent-sbs-0')).State.Health).toBeUndefined();
  for (const name of ['nats', 'redis']) {
    const published = Object.values((await inspect(name)).NetworkSettings.Ports).flatMap(
      (list) => list ?? [],
    );
    expect(published.map(({ HostIp }) => HostIp)).toEqual(['127.0.0.1']);
  }

  const neighboursServeAll = async (cell) => {
    const without = ({ record, counts }) =>
      !counts.missed &&
      counts.fallbackCells === 0 &&
      record.outcomes.length === 8 &&
      record.outcomes.every((outcome) => outcome.cell !== cell);
    // The cell may have gone in the first of them, between its grant and its outcome.
    const [, ...slots] = await network.nextSlots(`eight cells go on without ${cell}`, 4, without);
    for (const { counts } of slots) expect(counts.served).toBe(100);
  };

  const killed = agent('sbs-4').instance;
  await parts.get('agent-sbs-4').stop('SIGKILL');
  expect((await inspect('agent-sbs-4')).State.ExitCode).toBe(137);
  await neighboursServeAll('sbs-4');
  // With no provider to ask, its cache can only come from its own disk.
  await parts.get('provider-0').stop();
  await parts.get('agent-sbs-4').start();
  await network.settled();
  expect(agent('sbs-4').instance).not.toBe(killed);
  expect(agent('sbs-4')).toMatchObject({ desiredItems: 100, fetchedItems: 100 });
  await parts.get('provider-0').start();

  const [cut, logFrom] = [agent('sbs-1').instance, network.logs.length];
  await parts.get('agent-sbs-1').disconnect();
  await neighboursServeAll('sbs-1');
  await network.waitFor('the agent gives up on its connection', () =>
    network.logs.slice(logFrom).some((line) => /"service":"agent".*cannot reach NATS/.test(line)),
  );
  await parts.get('agent-sbs-1').reconnect();
  await network.settled();
  expect(agent('sbs-1').instance).toBe(cut);

  const crashed = agent('sbs-7').instance;
  await parts.get('agent-sbs-7').kill();
  await network.waitFor('it is started again', () => agent('sbs-7') && agent('sbs-7').instance !== crashed);
  for (const { counts } of await network.settled()) expect(counts.served).toBe(100);
  expect(network.result()).toMatchObject({ mode: 'containers', violations: 0 });
});
