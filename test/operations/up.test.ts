import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, SMALL, until } from '../support/sandbox.js';

function liveProcesses() {
  const rows = execFileSync('ps', ['-Aww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n');
  const fields = rows
    .map((row) => /(\d+)\s+(\d+)\s+(\S+)\s+(.*)/.exec(row))
    .filter((match) => match && match[3][0] !== 'Z');
  return fields.map(([, pid, parent, , args]) => ({ pid, parent: Number(parent), args }));
}

async function startUp(box, args) {
  const TMPDIR = join(box.folder, 'tmp');
  mkdirSync(TMPDIR);
  const up = box.start(['up', box.file('small.json', SMALL), ...args], { env: { TMPDIR } });
  await until('slots are running', () => up.stderr.includes('Mbit/s'));
  return { up, TMPDIR, children: liveProcesses().filter(({ parent }) => parent === up.child.pid) };
}

const stillRunning = (children) =>
  liveProcesses().filter(({ pid }) => children.some((child) => child.pid === pid));

test('the default network runs as processes, well above the rate of BA 1', async () => {
  const box = sandbox();
  const result = await box.json(['up', '--slots', '100', '--lockstep']);
  const ba1 = box.file(
    'ba1.yaml',
    'placement: { policy: local-popularity }\ndelivery: { policy: max-sinr }\n',
  );
  const baseline = await box.json(['up', ba1, '--slots', '100', '--embedded']);
  expect(result).toMatchObject({
    mode: 'processes',
    cells: 9,
    users: 100,
    slots: 100,
    missedSlots: 0,
    violations: 0,
  });
  expect(baseline).toMatchObject({ mode: 'embedded', violations: 0 });
  expect(result.geomeanMbps).toBeGreaterThan(1.35 * baseline.geomeanMbps);
  expect(result.loopMs.p99).toBeGreaterThanOrEqual(result.solveMs.p50);
});

test('status and replan find a running up, and SIGINT gives a summary and leaves nothing', async () => {
  const box = sandbox();
  const { up, TMPDIR, children } = await startUp(box, ['--json']);
  expect(children.filter(({ args }) => args.includes(' agent '))).toHaveLength(4);
  expect(children.map(({ args }) => args).join()).not.toMatch(/cellhaul:[0-9a-f]{20}/);

  const env = { TMPDIR };
  expect(await box.json(['replan', '--policy', 'paper'], { env })).toEqual({
    version: 2,
    policy: 'paper',
    pendingCells: [],
  });
  const status = await box.json(['status'], { env });
  expect(status).toMatchObject({ plan: { version: 2 }, schedulers: [{ state: 'running' }] });
  expect(status.cells).toMatchObject(
    [0, 1, 2, 3].map((i) => ({ id: `sbs-${i}`, planVersion: 2, desired: 20, held: 20 })),
  );
  expect((await box.cli(['status'], { env })).stdout).toMatch(/sbs-3 +\w+ +2 +20 +20/);

  up.child.kill('SIGINT');
  expect(await up.ended).toBe(0);
  expect(JSON.parse(up.stdout)).toMatchObject({ mode: 'processes', violations: 0 });
  expect(stillRunning(children)).toEqual([]);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('kill -9 leaves no process and no file behind', async () => {
  const { up, TMPDIR, children } = await startUp(sandbox(), ['--agents-per-process', '3']);
  expect(children.filter(({ args }) => args.includes(' agent '))).toHaveLength(2);
  up.child.kill('SIGKILL');
  await until('every child has ended', () => stillRunning(children).length === 0);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('without the servers it runs embedded and says how to get them', async () => {
  const box = sandbox();
  const args = ['up', box.file('small.json', SMALL), '--slots', '5', '--json'];
  const { code, stdout, stderr } = await box.cli(args, { env: { PATH: box.folder } });
  expect([code, JSON.parse(stdout).mode]).toEqual([0, 'embedded']);
  expect(stderr).toContain('apt install nats-server redis-server');
});

test('networks with awkward names share servers, on sites and a log, without touching each other', async () => {
  const box = sandbox();
  const { env } = await box.servers();
  box.file('sites.csv', 'id,x,y\na.b,0,0\n"c d",300,0\n*,0,300\n../é>,300,300\n');
  const rows = Array.from({ length: 400 }, (_, i) => `u ${i % 10},film.${(i * i) % 23},${1_700_000_000 + i}`);
  box.file('log.csv', `user,item,time\n${rows.join('\n')}\n`);
  const scenario = box.file(
    'own.yaml',
    'cells: { file: sites.csv, cacheItems: 3 }\ndemand: { file: log.csv }\n',
  );
  const up = (...args) =>
    box.json(['up', scenario, '--slots', '30', '--lockstep', '--agents-per-process', '2', ...args], { env });
  const results = await Promise.all([up('--network', 'lab.1 *'), up('--network', '{lab}'), up('--embedded')]);
  for (const result of results) {
    expect(result).toMatchObject({
      cells: 4,
      users: 10,
      violations: 0,
      missedSlots: 0,
      digest: results[0].digest,
    });
    expect(result.hitRatio).toBeGreaterThan(0);
  }
});

test.each([
  [['up', 'missing.yaml'], /missing\.yaml/],
  [['up', '--slots', 'ten'], /--slots.*whole number/],
  [['up', '--nats', 'http://user:secret@127.0.0.1'], /NATS URL has the scheme "http"/],
  [['agent', '--cell', 'sbs-99'], /no cell "sbs-99".*sbs-0/],
  [['scheduler', '--zone', 'north'], /--zone: give one of zone-0/],
  [['nonsense'], /unknown command/],
])('%j exits 2 with the cause', async (args, message) => {
  const box = sandbox();
  const { env } = await box.servers();
  const { code, stdout, stderr } = await box.cli(args, { env });
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at |secret/);
});
