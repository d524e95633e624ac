import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Wait } from 'testcontainers';
import { expect, test } from 'vitest';
import { until } from '../support/harness.js';
import { EXAMPLE, sha256 } from '../testbed/lab.js';
import { container, image, start, startServers } from './support.js';

const SCENARIO = {
  cells: { grid: { rows: 1, columns: 2 }, cacheItems: 1, backhaulMbps: 20 },
  testbed: { folder: 'content', driver: { command: 'node driver.mjs' } },
};

const CLIENT = `
  const response = await fetch(process.argv[1]);
  const body = Buffer.from(await response.arrayBuffer());
  const sha256 = (await import('node:crypto')).createHash('sha256').update(body).digest('hex');
  console.log(JSON.stringify({ host: new URL(response.url).hostname, cache: response.headers.get('x-cache'), sha256 }));`;

test('a client downloads hits and misses from two agents that the example driver feeds', async () => {
  const [name, { network, env }] = await Promise.all([image(), startServers()]);
  const [a, b] = [randomBytes(1_000_000), randomBytes(1_000_000)];
  const daemon = async (host, args, files = {}) => {
    const all = Object.entries({ 'scenario.json': JSON.stringify(SCENARIO), ...files });
    return start(
      (await container(name))
        .withNetwork(network)
        .withNetworkAliases(host)
        .withEnvironment({ ...env, CELLHAUL_LISTEN: '0.0.0.0', CELLHAUL_ADVERTISE: host })
        .withCopyContentToContainer(
          all.map(([path, content]) => ({ content, target: `/lab/${path}`, mode: 0o644 })),
        )
        .withCommand([...args, '--scenario=/lab/scenario.json'])
        .withWaitStrategy(Wait.forLogMessage('"msg":"started"')),
    );
  };
  const driver = Object.fromEntries(
    ['driver.mjs', 'signal.json'].map((file) => [file, readFileSync(join(EXAMPLE, file))]),
  );
  const [client] = await Promise.all([
    start(
      (await container(name))
        .withNetwork(network)
        .withEntrypoint(['node'])
        .withCommand(['-e', 'console.log("ready"); setInterval(() => {}, 1e6)'])
        .withWaitStrategy(Wait.forLogMessage('ready')),
    ),
    daemon('provider', ['provider'], { 'content/a.bin': a, 'content/b.bin': b }),
    daemon('scheduler', ['scheduler']),
    ...['sbs-0', 'sbs-1'].map((cell) => daemon(cell, ['agent', `--cell=${cell}`], driver)),
  ]);
  const download = async (path) => {
    const { exitCode, stdout } = await client.exec([
      'node',
      '--input-type=module',
      '-e',
      CLIENT,
      `http://provider:8800/u/${path}`,
    ]);
    return exitCode === 0 ? JSON.parse(stdout) : {};
  };

  // In the example's signal.json, alice is next to sbs-0, and only sbs-1 hears carol.
  for (const [user, host] of [
    ['alice', 'sbs-0'],
    ['carol', 'sbs-1'],
  ]) {
    const hit = await until(`${host} has the first file`, async () => {
      const result = await download(`${user}/a.bin`);
      return result.cache === 'HIT' && result.host === host && result;
    });
    expect(hit.sha256).toBe(sha256(a));
  }
  expect(await download('carol/b.bin')).toEqual({ host: 'sbs-1', cache: 'MISS', sha256: sha256(b) });
  const status = await client.exec(['cellhaul', 'status', '--json'], { env });
  expect(status.stdout).toMatch(/"state": ?"running"/);
});
