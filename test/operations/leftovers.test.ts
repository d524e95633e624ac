import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, until } from '../support/sandbox.js';

const ONE_CELL = { cells: { grid: { rows: 1, columns: 1 } }, users: { count: 2 }, demand: { contents: 10 } };
/** Notes its id, and heeds neither its pipes nor SIGTERM. */
const STUBBORN = 'trap "" TERM; echo $$ >> pids; exec sleep 200';

const starting = (call: string): string => `import { spawn, spawnSync } from 'node:child_process';
export default () => { ${call}('sh', ['-c', ${JSON.stringify(STUBBORN)}], { stdio: 'ignore' }); return []; };`;

function watch(box) {
  const path = join(box.folder, 'pids');
  const pids = (): string[] =>
    existsSync(path) ? (readFileSync(path, 'utf8').match(/\d+(?=\n)/g) ?? []) : [];
  const states = (): string =>
    spawnSync('ps', ['-o', 'stat=', '-p', pids().join()], { encoding: 'utf8' }).stdout;
  return {
    started: () => until('the program has started', () => pids().length > 0),
    ended: () => until('the program has ended', () => !/^\s*[^Z\s]/m.test(states()), 20_000),
    pids,
  };
}

const module = { controller: { module: 'mine.mjs' } };
const OWNERS = {
  'a driver in lockstep': { radio: { driver: { command: `sh -c '${STUBBORN}' | cat` } } },
  "a testbed's driver": { testbed: { folder: '.', port: 0, driver: { command: STUBBORN } } },
  "a delivery module's program": { delivery: module },
  "a placement module's program": { placement: module },
};

test.each([
  ['a driver in lockstep', 'SIGKILL', ['--embedded'], 'spawn'],
  ['a driver in lockstep', 'SIGKILL', [], 'spawn'],
  ["a testbed's driver", 'SIGKILL', [], 'spawn'],
  ["a delivery module's program", 'SIGTERM', ['--embedded'], 'spawn'],
  ["a delivery module's program", 'SIGTERM', ['--embedded'], 'spawnSync'],
  ["a delivery module's program", 'SIGKILL', [], 'spawn'],
  ["a placement module's program", 'SIGTERM', [], 'spawn'],
  ["a placement module's program", 'SIGKILL', ['--embedded'], 'spawnSync'],
])('%s ends when %s ends up %j (%s)', async (owner, signal, flags, call) => {
  const box = sandbox();
  const { started, ended } = watch(box);
  box.file('mine.mjs', starting(call));
  const up = box.start(['up', box.file('s.json', { ...ONE_CELL, ...OWNERS[owner] }), ...flags]);
  await started();
  up.child.kill(signal);
  await expect(ended()).resolves.toBe(true);
});

/** Preloaded, it kills a process in the instant after that has started the child whose command holds `word`. */
const dyingAfter = (
  word: string,
): string => `const { prototype } = require('node:child_process').ChildProcess;
const { spawn } = prototype;
prototype.spawn = function (options) {
  const result = spawn.call(this, options);
  if (!options.args.join(' ').includes(${JSON.stringify(word)})) return result;
  require('node:fs').appendFileSync('pids', this.pid + '\\n');
  process.kill(process.pid, 'SIGKILL');
};`;
const program = ['sh', '-c', STUBBORN];

test.each([
  ['a driver', OWNERS['a driver in lockstep'], ['--embedded'], STUBBORN],
  ['a stdio controller', { delivery: { controller: { stdio: program } } }, ['--embedded'], STUBBORN],
  ["a module's process", { placement: module }, ['--embedded'], 'module-process'],
  ["a controller's command", { delivery: { controller: { command: program } } }, [], STUBBORN],
  ['a server', {}, [], 'nats.conf'],
  ['a daemon', {}, [], '--state-dir'],
])('%s ends when its owner is killed just as it starts it', async (_, scenario, flags, word) => {
  const box = sandbox();
  const { started, ended } = watch(box);
  box.file('mine.mjs', starting('spawn'));
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(box.file('dying.cjs', dyingAfter(word)))}` };
  box.start(['up', box.file('s.json', { ...ONE_CELL, ...scenario }), ...flags], { env });
  await started();
  await expect(ended()).resolves.toBe(true);
});

test("a module's programs end with each of a sweep's trials", async () => {
  const box = sandbox();
  const { ended, pids } = watch(box);
  box.file(
    'mine.mjs',
    `import { execSync } from 'node:child_process';
    export default () => (execSync('sleep 200 >/dev/null 2>&1 & echo $! >> pids'), []);`,
  );
  const brief = ['--seeds', '2', '--slots', '1', '--jobs', '1'];
  expect(
    (await box.cli(['sweep', box.file('s.json', ONE_CELL), '--policies', 'mine.mjs', ...brief])).code,
  ).toBe(0);
  expect(pids()).toHaveLength(2);
  await ended();
});

test('the driver of a killed agent has time to tidy up', async () => {
  const box = sandbox();
  const command = 'echo $$ >> pids; cat >/dev/null; sleep 0.1; : > tidied';
  const up = box.start([
    'up',
    box.file('s.json', { ...ONE_CELL, radio: { driver: { command } } }),
    '--embedded',
  ]);
  const { started, ended } = watch(box);
  await started();
  up.child.kill('SIGKILL');
  await ended();
  expect(existsSync(join(box.folder, 'tidied'))).toBe(true);
});
