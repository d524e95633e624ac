import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL, until } from '../support/sandbox.js';

const KIT = join(ROOT, 'deploy/examples/kit');
const EXAMPLE = readFileSync(join(KIT, 'policy.py'), 'utf8');
const PROCESSES = ['--lockstep', '--agents-per-process', '4'];

const scenario = (controller: object): object => ({ ...SMALL, delivery: { controller } });
/** The example, with more Python where it has just read a problem. */
const exampleWith = (...lines: string[]): string =>
  `import os, time\n${EXAMPLE.replace(/json\.loads\(line\)\n/, (read) => read + lines.map((line) => `    ${line}\n`).join(''))}`;

test('the Python example gives one digest embedded, as processes and in replay', async () => {
  expect(EXAMPLE.trimEnd().split('\n').length).toBeLessThanOrEqual(25);
  const box = sandbox();
  const file = box.file('s.json', scenario({ stdio: ['python3', 'policy.py'], folder: KIT }));
  const embedded = await box.json(['up', file, '--slots', '8', '--embedded', '--record', 'run.rec']);
  const same = { digest: embedded.digest, controllerFaults: { late: 0, invalid: 0, crashed: 0 } };
  expect(embedded).toMatchObject({ ...same, unservedShare: 0 });
  expect(await box.json(['up', file, '--slots', '8', ...PROCESSES])).toMatchObject(same);
  const replay = (policy: string) => box.json(['replay', 'run.rec', '--policy', policy]);
  expect(await replay(join(KIT, 'policy.py'))).toMatchObject({ ...same, changedSlots: 0 });
  expect(await replay('priced')).toMatchObject({ changedSlots: 8 });
});

test('a hang, a crash and nonsense each cost only their own slot', async () => {
  const box = sandbox();
  const faults = ['time.sleep(600)', 'os._exit(3)', 'print("thinking")'];
  box.file(
    'mine.py',
    exampleWith(...faults.map((fault, i) => `if problem["slot"] == ${2 * i + 1}: ${fault}`)),
  );
  // The same decisions, with the built-in policy's in the same three slots.
  box.file('twin.py', exampleWith('if problem["slot"] in (1, 3, 5): print("{}"); continue'));
  const up = (program: string, ...mode: string[]) => {
    const file = box.file(`${program}.json`, {
      ...scenario({ stdio: ['python3', program], timeoutMs: 4000 }),
      expect: [{ figure: 'controllerFaults', max: 1 }],
    });
    return box.json(['up', file, '--slots', '7', ...mode]);
  };
  const { digest, controllerFaults } = await up('twin.py', '--embedded');
  expect(controllerFaults).toEqual({ late: 0, invalid: 3, crashed: 0 });
  const expected = { digest, controllerFaults: { late: 1, invalid: 1, crashed: 1 } };
  const results = await Promise.all([up('mine.py', '--embedded'), up('mine.py', ...PROCESSES)]);
  expect(results).toMatchObject([expected, expected]);
});

test('a program that cannot start is bad input', async () => {
  const box = sandbox();
  const file = box.file('s.json', scenario({ stdio: ['no-such-program'] }));
  for (const mode of [['--embedded'], PROCESSES]) {
    const { code, stderr } = await box.cli(['up', file, '--slots', '2', ...mode]);
    expect(stderr).toMatch(/delivery\.controller: cannot run "no-such-program"/);
    expect(code).toBe(2);
  }
});

test('a hanging program and its child end when their owner is killed', async () => {
  const box = sandbox();
  box.file('mine.sh', 'read -r line; sleep 600 & echo "pids $$,$!." >&2; wait');
  const up = box.start(['up', box.file('s.json', scenario({ stdio: ['sh', 'mine.sh'] })), '--embedded']);
  const [, pids] = await until('its stderr is logged', () => /pids ([\d,]+)\./.exec(up.stderr));
  up.child.kill('SIGKILL');
  const states = (): string => spawnSync('ps', ['-o', 'stat=', '-p', pids], { encoding: 'utf8' }).stdout;
  await until('both have ended', () => !/^\s*[^Z\s]/m.test(states()));
  expect(pids.split(',')).toHaveLength(2);
});
