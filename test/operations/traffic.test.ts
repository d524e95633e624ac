import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { expect, test } from 'vitest';
import { Messenger } from '../../dist/lib/protocol/messenger.js';
import { ANY } from '../../dist/lib/protocol/subjects.js';
import { openRecording } from '../../dist/lib/recording/index.js';
import { Part } from '../../dist/services/launcher/part.js';
import { findServer, freePort, startAndAwait } from '../../dist/services/launcher/private-servers.js';
import { sandbox, SMALL, until } from '../support/sandbox.js';

/** Files that take some seconds each, so that they are under way when the daemon dies. */
const DOWNLOADS = {
  ...SMALL,
  slotMs: 200,
  cells: { grid: { rows: 1, columns: 2 }, cacheItems: 0, backhaulMbps: 8 },
  users: { count: 6 },
  traffic: { kind: 'downloads', fileBytes: 1_000_000, offeredMbps: 40 },
};

test('with its own account the daemon is killed: cells serve on, status says so, and the next one resumes', async () => {
  const box = sandbox();
  const path = (name) => join(box.folder, 'access', name);
  const [natsPort, redisPort] = [await freePort(), await freePort()];
  const scenario = box.file('downloads.json', DOWNLOADS);
  await box.cli([
    'credentials',
    scenario,
    '--out=access',
    `--nats-port=${natsPort}`,
    `--redis-port=${redisPort}`,
  ]);
  const server = (name, args) => new Part(name, { program: findServer(name), args }, box.reaper);
  await startAndAwait(server('nats', ['-c', path('nats.conf')]), 'Server is ready');
  await startAndAwait(server('redis', [path('redis.conf')]), 'Ready to accept');
  const as = (account) => ({
    env: {
      CELLHAUL_SCENARIO: scenario,
      CELLHAUL_NATS: `nats://127.0.0.1:${natsPort}`,
      CELLHAUL_REDIS: `redis://127.0.0.1:${redisPort}`,
      ...parseEnv(readFileSync(path(`${account}.env`), 'utf8')),
    },
  });
  const operator = as('operator');
  const url = `nats://operator:${operator.env.CELLHAUL_NATS_PASSWORD}@127.0.0.1:${natsPort}`;
  const listener = box.own(new Messenger(await box.context(url)));
  const [outcomes, told] = [[], []];
  listener.on('outcome', ANY, (outcome) => outcomes.push(outcome));
  listener.on('experience', 'all', (experience) => told.push(experience));

  const [first] = ['traffic', 'scheduler', 'provider'].map((role) => box.start([role], as(role)));
  for (const cell of ['sbs-0', 'sbs-1']) box.start(['agent', '--cell', cell], as(`agent-${cell}`));
  await until(
    'downloads are under way',
    () => told.at(-1)?.users.filter((one) => one.waitingBytes > 500_000).length > 2,
  );
  first.child.kill('SIGKILL');
  await first.ended;
  const { reasons } = await box.json(['status'], operator);
  expect(reasons.map(({ text }) => text)).toContain(
    'No traffic service is running, so users make no new requests.',
  );

  const before = told.at(-1);
  box.start(['traffic'], as('traffic'));
  const resumed = await until('it resumes', () => told.find(({ epoch }) => epoch > before.epoch));
  const sum = (list, key) => list.flatMap(({ users }) => users).reduce((total, one) => total + one[key], 0);
  const sentBytes = (from, to) =>
    sum(
      outcomes.filter(({ slot }) => slot > from && slot <= to),
      'bytes',
    );
  const upTo = told.slice(0, told.indexOf(resumed) + 1);
  expect(resumed.afresh).toBe(false);
  expect(sentBytes(before.slot + 1, resumed.slot)).toBeGreaterThan(0);
  expect(sum(upTo, 'askedBytes')).toBe(sum(upTo, 'receivedBytes') + sum([resumed], 'waitingBytes'));
  // A cell that is in fallback on a busy machine sends what its neighbour was granted.
  const since = outcomes.filter(({ slot }) => slot >= before.slot - 1);
  if (since.some(({ fallback }) => fallback)) expect(sum([resumed], 'receivedBytes')).toBeGreaterThan(0);
  else
    expect(sum(upTo.slice(upTo.indexOf(before) + 1), 'receivedBytes')).toBe(
      sentBytes(before.slot, resumed.slot),
    );
  await until('it is healthy', async () => (await box.cli(['status', '--check'], operator)).code === 0);
});

test('the daemon refuses a scenario whose traffic is saturated', async () => {
  const nowhere = [
    '--nats',
    `nats://127.0.0.1:${await freePort()}`,
    '--redis',
    `redis://127.0.0.1:${await freePort()}`,
  ];
  expect(await sandbox().cli(['traffic', ...nowhere])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('needs no traffic service'),
  });
});

test('downloads and video, in zones and under events, give one digest and the same experiences', async () => {
  const box = sandbox();
  const classes = {
    files: { traffic: { kind: 'downloads', fileBytes: 300_000, offeredMbps: 30 } },
    viewers: { traffic: { kind: 'video', segmentSeconds: 1, bufferSeconds: 3, titleSeconds: 2 } },
  };
  const scenario = {
    ...SMALL,
    cells: { ...SMALL.cells, zones: 2 },
    users: { ...SMALL.users, walkMps: 8, classes },
    placement: { everySlots: 20 },
    events: [
      { slot: 3, type: 'fail-cell', cell: 'sbs-1', slots: 9 },
      { slot: 14, type: 'flash-crowd', share: 0.5, cell: 'sbs-0', slots: 8 },
      { slot: 24, type: 'move-users', cell: 'sbs-3', share: 0.4, slots: 6 },
      { slot: 26, type: 'lose-messages', share: 0.3, slots: 8 },
      { slot: 38, type: 'stop-scheduler', slots: 4 },
    ],
  };
  const repeatable = (result) => ({ ...result, mode: '', loopMs: 0, solveMs: 0 });
  const up = async (...args) => {
    const result = await box.json([
      'up',
      box.file('s.json', scenario),
      '--slots=55',
      '--record',
      'run.rec',
      ...args,
    ]);
    const recording = openRecording(join(box.folder, 'run.rec'));
    const told = [...recording].map(({ experiences }) =>
      experiences.map(({ slot, users }) => ({ slot, users })),
    );
    recording.close();
    return { result, told };
  };
  const embedded = await up('--embedded');
  expect(embedded.told.flat().map(({ slot }) => slot)).toEqual([...Array(55).keys()]);
  const users = embedded.told.flat().flatMap((experience) => experience.users);
  expect(users.filter(({ file }) => file?.finished).length).toBeGreaterThan(5);
  expect(users.filter(({ viewing }) => viewing?.playedMs).length).toBeGreaterThan(100);

  const { result, told } = await up('--lockstep', '--agents-per-process=2');
  expect(result).toMatchObject({ mode: 'processes', violations: 0 });
  expect(repeatable(result)).toEqual(repeatable(embedded.result));
  expect(told).toEqual(embedded.told);
  const replayed = await box.cli(['replay', 'run.rec', '--json']);
  expect(replayed).toMatchObject({ code: 0, stderr: expect.stringContaining('the grants are the same') });
  expect(JSON.parse(replayed.stdout)).toEqual(result);
});
