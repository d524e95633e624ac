import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { countSlot } from '../../dist/lib/figures/counts.js';
import { populationOf } from '../../dist/lib/figures/population.js';
import { UserTracker } from '../../dist/lib/figures/user-tracker.js';
import { Observer } from '../../dist/lib/figures/observer/observer.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { freePort } from '../../dist/services/launcher/private-servers.js';
import { figuresOf, sandbox, until } from '../support/sandbox.js';
import { AWKWARD_CELLS, awkwardScenario } from '../unit/deploy/support.js';
import { engine } from './support.js';

const PATIENTLY = { timeout: 120_000, interval: 500 };

/** An override that keeps the generated checks, but has them run often and count at once. */
const quickChecks = (...names) =>
  Object.fromEntries(
    names.map((name) => [name, { healthcheck: { interval: '2s', start_period: '1ms', retries: 1 } }]),
  );

/** Generates a deployment and brings it up with the one command that users run. */
async function bringUp(box, { scenario, flags = [], services }) {
  const [out, project, port] = [join(box.folder, 'out'), `cellhaul-${randomUUID()}`, await freePort()];
  const override = (changes) => box.file('override.json', { services: changes });
  const env = {
    COMPOSE_PROJECT_NAME: project,
    COMPOSE_FILE: `${join(out, 'compose.yaml')}:${override(services)}`,
    CELLHAUL_CONSOLE_PORT: `${port}`,
  };
  const plugin = (await box.finish(box.spawn('docker', ['compose', 'version']))).code === 0;
  const [program, ...words] = plugin ? ['docker', 'compose'] : ['docker-compose'];
  const compose = (...args) => box.finish(box.spawn(program, [...words, ...args], { cwd: out, env }));
  const deploy = ['deploy', 'compose', ...(scenario ? [scenario] : []), `--out=${out}`, `--image=${project}`];
  const filters = { label: [`com.docker.compose.project=${project}`] };
  const { dockerode } = engine.client.container;
  box.own({
    async close() {
      await compose('down', '--timeout', '1');
      // By label, which also finds those of services that the file no longer has.
      const { Volumes } = await dockerode.listVolumes({ filters });
      for (const { Name } of Volumes ?? []) await dockerode.getVolume(Name).remove();
      await box.finish(box.spawn('docker', ['rmi', project]));
    },
  });
  const up = async (...more) => {
    const { code, stderr } = await box.cli([...deploy, ...flags, ...more, '--up'], { env });
    expect(code, stderr).toBe(0);
  };
  await up();

  const containers = async () => {
    const list = await dockerode.listContainers({ all: true, filters });
    return new Map(list.map((one) => [one.Labels['com.docker.compose.service'], one]));
  };
  /** Of the services that have a check. */
  const health = async () =>
    Object.fromEntries(
      [...(await containers())]
        .map(([name, { Status }]) => [name, /\((.*)\)/.exec(Status)?.[1]])
        .filter(([, state]) => state),
    );
  const secret = (file, name) =>
    new RegExp(`^${name}=(.*)$`, 'm').exec(readFileSync(join(out, 'secrets', file), 'utf8'))[1];
  const status = async () => {
    const { code, stdout } = await compose('exec', '-T', 'console', 'cellhaul', 'status', '--json');
    return code === 0 ? JSON.parse(stdout) : undefined;
  };
  return {
    up,
    compose,
    override,
    containers,
    health,
    secret,
    status,
    consoleUrl: `http://127.0.0.1:${port}`,
  };
}

test("the paper's Compose file comes up healthy, with the figures of an embedded run", async () => {
  const box = sandbox();
  const checked = ['nats', 'redis', 'provider-0', 'scheduler-zone-0-0', 'console'];
  // On the default radio a missed grant also lowers the slots after it, so a busy machine would change the figures.
  const scenario = box.file('paper.json', { radio: { preset: 'paper' } });
  const { containers, health, secret, consoleUrl } = await bringUp(box, {
    scenario,
    services: quickChecks(...checked),
  });
  const published = [...(await containers()).values()].flatMap(({ Ports }) => Ports.filter(({ IP }) => IP));
  expect(published.map(({ IP }) => IP)).toEqual(Array(3).fill('127.0.0.1'));

  const { settings, inputs } = await loadScenario(scenario);
  const port = published.find(({ PrivatePort }) => PrivatePort === 4222).PublicPort;
  const context = await box.context(
    `nats://operator:${secret('operator.env', 'CELLHAUL_NATS_PASSWORD')}@127.0.0.1:${port}`,
  );
  const observer = box.own(new Observer(context, { world: createWorld(settings, inputs) }));
  const tracker = new UserTracker(populationOf(settings));
  const [whole, violations] = [[], []];
  observer.start();
  observer.slots.add((record) => {
    const { counts, violation } = countSlot(record, tracker);
    if (violation) violations.push(violation);
    const granted = record.outcomes.filter(({ fallback }) => !fallback).length;
    if (!counts.missed && granted === 9 && whole.length < 100) whole.push({ slot: record.slot, counts });
  });
  await until('100 slots are granted to every cell', () => whole.length === 100, 120_000);
  expect(violations).toEqual([]);

  await expect.poll(health, PATIENTLY).toEqual(Object.fromEntries(checked.map((name) => [name, 'healthy'])));
  expect([...(await containers()).values()].map(({ State }) => State)).toEqual(Array(14).fill('running'));
  const headers = { authorization: `Bearer ${secret('console.env', 'CELLHAUL_TOKEN')}` };
  expect((await fetch(`${consoleUrl}/api/state`)).status).toBe(401);
  expect((await fetch(`${consoleUrl}/api/state`, { headers })).status).toBe(200);

  const slots = new Set(whole.map(({ slot }) => slot));
  const embedded = await box.network(
    { radio: { preset: 'paper' } },
    { mode: 'embedded', slots: Math.max(...slots) + 1 },
  );
  await embedded.ended;
  const [seen, expected] = [whole, embedded.seen.filter(({ slot }) => slots.has(slot))].map(figuresOf);
  for (const key of ['geomeanMbps', 'hitRatio', 'qosShare'])
    console.log(`${key}: ${seen[key].toFixed(4)} in Compose, ${expected[key].toFixed(4)} embedded`);
  expect(seen.unservedShare).toBeLessThan(0.005);
  for (const key of ['geomeanMbps', 'hitRatio', 'qosShare'])
    expect(Math.abs(seen[key] / expected[key] - 1), key).toBeLessThan(0.03);
});

test('awkward inputs, zones, standbys and packed agents deploy, and are not ready while an agent is missing', async () => {
  const box = sandbox();
  const flags = ['--network=lab $HOME', '--standbys=1', '--agents-per-container=4'];
  const { up, compose, override, containers, health, secret, status, consoleUrl } = await bringUp(box, {
    scenario: awkwardScenario(box),
    flags,
    // Its container runs, so only the console's check can tell that its four cells are missing.
    services: {
      ...quickChecks('console'),
      'agent-no': { entrypoint: ['sh', '-c', 'exec sleep 600'], stop_signal: 'SIGKILL' },
    },
  });
  const headers = { authorization: `Bearer ${secret('console.env', 'CELLHAUL_TOKEN')}` };
  await until(
    'every leader works, and cells are silent',
    async () => {
      const answer = await fetch(`${consoleUrl}/api/state`, { headers }).catch(() => undefined);
      const { reasons = [] } = (await answer?.json()) ?? {};
      return (
        reasons.some(({ text }) => text.startsWith('Silent')) &&
        !reasons.some(({ kind }) => kind === 'leader' || kind === 'plan')
      );
    },
    PATIENTLY.timeout,
  );
  expect((await fetch(`${consoleUrl}/readyz`)).status).toBe(200);
  expect((await fetch(`${consoleUrl}/readyz/network`)).status).toBe(503);
  const sinceMs = Date.now();
  const consoleContainer = engine.client.container.getById((await containers()).get('console').Id);
  const checked = await until(
    'the engine has checked the console again',
    async () => {
      const { Health } = (await consoleContainer.inspect()).State;
      return Health.Log?.some(({ Start }) => Date.parse(Start) > sinceMs) && Health;
    },
    PATIENTLY.timeout,
  );
  expect(checked.Status).toBe('unhealthy');
  override(quickChecks('console'));
  expect((await compose('up', '--detach', '--no-deps', 'agent-no')).code).toBe(0);
  await expect.poll(health, PATIENTLY).toMatchObject({ console: 'healthy' });

  const serving = (standbys) =>
    until(
      'every cell is served, with its cache, and the standbys stand by',
      async () => {
        const now = await status();
        const spare = [...(now?.schedulers ?? []), ...(now?.providers ?? [])].filter(
          (one) => one.state === 'standby',
        );
        const served = now?.cells.filter(({ state, held }) => state === 'serving' && held > 0);
        return served?.length === AWKWARD_CELLS.length && spare.length === standbys && now;
      },
      120_000,
    );
  const before = await serving(3);
  expect(before.network).toBe('lab $HOME');
  expect(before.cells.map(({ id }) => id).sort()).toEqual(AWKWARD_CELLS.toSorted());

  // Deploying again keeps the passwords, and the plan in Redis's volume.
  const password = secret('scheduler.env', 'CELLHAUL_NATS_PASSWORD');
  await up('--standbys=0');
  expect((await serving(0)).plan).toEqual(before.plan);
  expect(secret('scheduler.env', 'CELLHAUL_NATS_PASSWORD')).toBe(password);
  expect((await containers()).size).toBe(8);
});

test('video plays under Compose, and goes on after the traffic service is killed', async () => {
  const box = sandbox();
  const scenario = box.file('video.json', {
    cells: { grid: { rows: 1, columns: 2 }, backhaulMbps: 25 },
    users: { count: 6 },
    traffic: { kind: 'video', bufferSeconds: 4 },
  });
  const { compose, secret, consoleUrl } = await bringUp(box, { scenario, services: quickChecks('console') });
  const headers = { authorization: `Bearer ${secret('console.env', 'CELLHAUL_TOKEN')}` };
  const segments = async () => {
    const answer = await fetch(`${consoleUrl}/metrics`, { headers }).catch(() => undefined);
    return Number(/^cellhaul_downloads_total\S* (\d+)/m.exec(await answer?.text())?.[1] ?? 0);
  };
  await expect.poll(segments, PATIENTLY).toBeGreaterThan(12);
  expect((await compose('kill', 'traffic-0')).code).toBe(0);
  expect((await compose('start', 'traffic-0')).code).toBe(0);
  await expect.poll(segments, PATIENTLY).toBeGreaterThan((await segments()) + 12);
});

test('with --load, a container plays the scenario against the others and checks their bytes', async () => {
  const box = sandbox();
  const scenario = box.file('video.json', {
    cells: { grid: { rows: 1, columns: 2 } },
    users: { count: 4 },
    traffic: { kind: 'video' },
  });
  const { compose, containers } = await bringUp(box, {
    scenario,
    flags: ['--load', '--seconds=10'],
    services: quickChecks('nats'),
  });
  await expect.poll(async () => (await containers()).get('load').Status, PATIENTLY).toMatch(/^Exited/);
  const { stdout } = await compose('logs', '--no-color', 'load');
  expect((await containers()).get('load').Status, stdout).toMatch(/^Exited \(0\)/);
  expect(stdout).toMatch(/Checked +[1-9][\d,]+ bytes, of which 0 wrong/);
});
