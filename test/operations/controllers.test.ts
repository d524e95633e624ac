import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL, until } from '../support/sandbox.js';

const EXAMPLES = join(ROOT, 'deploy/examples/kit');
const NONE = { late: 0, invalid: 0, crashed: 0 };
const PACKED = ['--agents-per-process', '9'];
const withController = (controller, rest = {}) => ({ ...SMALL, delivery: { controller }, ...rest });
const csvColumn = (box, name) => {
  const [headings, ...rows] = readFileSync(join(box.folder, 'csv/slots.csv'), 'utf8').trim().split('\n');
  return rows.map((row) => row.split(',')[headings.split(',').indexOf(name)]);
};

test('the example module gives one digest embedded, as processes and in replay', async () => {
  const box = sandbox();
  const up = (...args) => box.json(['up', join(EXAMPLES, 'module.yaml'), '--slots', '15', ...args]);
  const embedded = await up('--embedded', '--record', 'run.rec');
  expect(embedded).toMatchObject({ controllerFaults: NONE, violations: 0 });
  expect(embedded.unservedShare).toBeLessThan(0.01);
  expect(embedded.boundGap).toBeGreaterThan(0.02);
  expect((await up('--lockstep', ...PACKED)).digest).toBe(embedded.digest);
  expect(await box.json(['replay', 'run.rec'])).toEqual(embedded);
  const again = await box.json(['replay', 'run.rec', '--policy', join(EXAMPLES, 'policy.mjs')]);
  expect(again).toMatchObject({ digest: embedded.digest, changedSlots: 0 });
  // The score is honest: the built-in policy does better, but not by more than the gap allows.
  const { geomeanMbps } = await box.json(['replay', 'run.rec', '--policy', 'priced']);
  expect(geomeanMbps * (1 - embedded.boundGap)).toBeLessThan(embedded.geomeanMbps * 1.02);
  expect(geomeanMbps).toBeGreaterThan(embedded.geomeanMbps);
});

test('the example command decides every slot, and uses none of our code', async () => {
  const box = sandbox();
  const imports = readFileSync(join(EXAMPLES, 'controller.mjs'), 'utf8').match(/(?<=from ')[^']+/g);
  expect(imports).toEqual(['nats', 'protobufjs']);
  const slots = ['--slots', '10'];
  const result = await box.json(['up', join(EXAMPLES, 'command.yaml'), ...slots, '--lockstep', ...PACKED]);
  const twin = {
    delivery: { controller: { module: join(EXAMPLES, 'policy.mjs'), options: { cacheBonus: 1 } } },
  };
  const { digest } = await box.json(['up', box.file('twin.json', twin), ...slots, '--embedded']);
  expect(result).toMatchObject({ controllerFaults: NONE, digest });
});

const VIDEO = { traffic: { kind: 'video' }, users: { count: 8, classes: { all: { weight: 2 } } } };

test.each([{ module: join(EXAMPLES, 'bands.mjs') }, { stdio: ['python3', join(EXAMPLES, 'policy.py')] }])(
  'a controller that knows nothing of caps serves video: %j',
  async (controller) => {
    const box = sandbox();
    const scenario = box.file('video.json', withController(controller, VIDEO));
    const result = await box.json(['up', scenario, '--slots', '12', '--embedded']);
    expect(result).toMatchObject({ controllerFaults: NONE, violations: 0 });
    expect(result.hitRatio).toBeGreaterThan(0);
  },
);

test('a bad controller fails the expectations with what it did wrong', async () => {
  const box = sandbox();
  const args = ['--slots', '5', '--embedded', '--json'];
  const bad = await box.cli(['up', join(EXAMPLES, 'greedy.yaml'), ...args, '--junit', 'out/report.xml']);
  const cause =
    /in slot 0, controllerFaults was 1, above 0; the controller's answer was invalid: cell "sbs-0" grants 1000 RBs, but has 100/;
  expect(bad.code).toBe(1);
  expect(bad.stderr).toMatch(cause);
  expect(readFileSync(join(box.folder, 'out/report.xml'), 'utf8')).toMatch(/failures="1"[^]*grants 1000 RBs/);
  // Having fallen back in every slot, it is the built-in policy's run.
  const { digest } = await box.json(['up', '--slots', '5', '--embedded']);
  expect(JSON.parse(bad.stdout)).toMatchObject({
    controllerFaults: { ...NONE, invalid: 5 },
    violations: 0,
    digest,
  });
});

const MOODY = `export default ({ slot, users }) => {
  console.log('thinking');
  if (slot === 1) throw new RangeError('no idea');
  if (slot === 3) process.exit(7);
  if (slot === 5) for (;;);
  if (slot === 7) return 'soon';
  const { cell } = users[0].links.toSorted((a, b) => b.receivedDbm - a.receivedDbm)[0];
  return [{ user: users[0].id, cell, resourceBlocks: 1 }];
};`;

test('a module that throws, exits, hangs or talks nonsense loses only that slot', async () => {
  const box = sandbox();
  box.file('moody.mjs', MOODY);
  const file = box.file(
    's.json',
    withController(
      { module: 'moody.mjs', timeoutMs: 2000 },
      { expect: [{ figure: 'controllerFaults', max: 1 }] },
    ),
  );
  const result = await box.json(['up', file, '--slots', '9', '--embedded', '--record', 'run.rec']);
  expect(result).toMatchObject({ controllerFaults: { late: 1, invalid: 1, crashed: 2 }, missedSlots: 0 });
  expect(await box.json(['replay', 'run.rec', '--csv', 'csv'])).toEqual(result);
  expect(csvColumn(box, 'controller_fault').join()).toBe(',crashed,,crashed,,late,,invalid,');
  expect(csvColumn(box, 'served').join()).toBe('1,24,1,24,1,24,1,24,1');
  expect(readFileSync(join(box.folder, 'csv/slots.csv'), 'utf8')).toMatch(
    /RangeError: no idea \(moody.mjs, line 3\)[^]*exited with code 7[^]*no answer within 2000 ms/,
  );
});

test('by the clock, a hung module costs no grant', async () => {
  const box = sandbox();
  const module = box.file('hung.mjs', 'export default () => new Promise(() => {});');
  const network = await box.network(withController({ module, deadlineShare: 0.3 }), { agentsPerProcess: 4 });
  const slots = await network.settled();
  expect(slots.map(({ counts }) => counts.late)).toEqual([1, 1, 1]);
});

test('a command that dies is counted, started again, and leaves no child behind', async () => {
  const box = sandbox();
  const source = readFileSync(join(EXAMPLES, 'controller.mjs'), 'utf8').replace(
    '  const fastest',
    "  if (Problem.decode(message.data).slot === 2) throw new TypeError('boom');\n  const fastest",
  );
  const script = `sleep 600 & echo $! > ${join(box.folder, 'pid')}; node --input-type=module -e "$0"`;
  const scenario = withController({ command: ['sh', '-c', script, source], folder: EXAMPLES });
  const { code, stdout, stderr } = await box.cli([
    'up',
    box.file('s.json', scenario),
    '--slots',
    '6',
    '--lockstep',
    '--json',
    ...PACKED,
  ]);
  expect([code, JSON.parse(stdout).controllerFaults]).toEqual([1, { ...NONE, crashed: 1 }]);
  expect(stderr).toContain('slot 2, the controller crashed: it exited with code 1: TypeError: boom');
  const pid = readFileSync(join(box.folder, 'pid'), 'utf8').trim();
  await until('its child has ended', async () =>
    /^Z?\s*$/.test((await box.finish(box.spawn('ps', ['-o', 'state=', '-p', pid]))).stdout),
  );
});

test('a controller started by hand joins private servers, and is switched to from the command line', async () => {
  const box = sandbox();
  const env = { TMPDIR: box.folder };
  const scenario = withController({ external: true, active: false }, { cells: { ...SMALL.cells, zones: 2 } });
  const args = ['--lockstep', '--console', '0', '--paused', '--record', 'run.rec', '--json', ...PACKED];
  const up = box.start(['up', box.file('s.json', scenario), ...args], { env });
  const [, variables] = await until('it says where to connect', () => /variables in (.*)/.exec(up.stderr));
  box.spawn('sh', ['-c', '. "$0" && exec node controller.mjs', variables], { cwd: EXAMPLES });
  await until('both zones stand ready', async () => {
    const { stdout } = await box.cli(['status', '--json'], { env });
    return stdout.match(/"paused"/g)?.length === 2;
  });
  const step = () =>
    fetch(new URL('api/step', /Console: (\S+)/.exec(up.stderr)[1]), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"slots":2}',
    }).then((response) => response.json());

  expect(await step()).toEqual({ slot: 2 });
  expect(await box.json(['policy', 'controller'], { env })).toEqual({ policy: 'controller', slot: 2 });
  await step();
  await box.json(['policy', 'max-sinr'], { env });
  await step();
  up.child.kill('SIGINT');
  expect(await up.ended).toBe(0);
  expect(await box.json(['replay', 'run.rec', '--csv', 'csv'])).toMatchObject({ controllerFaults: NONE });
  expect(csvColumn(box, 'policy').join()).toBe(
    'coordinated,coordinated,controller,controller,max-sinr,max-sinr',
  );
});

test.each([
  [{ module: 'absent.mjs' }, '--embedded', /delivery.controller.module: .*absent.mjs/],
  [{ module: 'broken.mjs' }, '--embedded', /broken.mjs: cannot load it: SyntaxError/],
  [{ module: 'named.mjs' }, '--embedded', /default export is not a function/],
  [{ module: 'named.mjs', external: true }, '--embedded', /exactly one of/],
  [{ external: true }, '--embedded', /needs NATS/],
  [{ command: ['no-such-program --flag'] }, '--lockstep', /cannot run "no-such-program --flag"/],
])('controller %j exits 2 with the cause', async (controller, flag, message) => {
  const box = sandbox();
  box.file('broken.mjs', 'export default (');
  box.file('named.mjs', 'export const solve = () => [];');
  const file = box.file('s.json', withController(controller));
  const { code, stdout, stderr } = await box.cli(['up', file, '--slots', '2', flag, ...PACKED]);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});
