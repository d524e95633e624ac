import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';
import { fetchAll, put, startLab } from '../testbed/lab.js';

const KIT = join(ROOT, 'deploy/examples/kit');
const NONE = { late: 0, invalid: 0, crashed: 0 };
const PROCESSES = ['--lockstep', '--agents-per-process', '4'];

test('the examples are short, and are those of the guide', () => {
  const example = (name: string) => readFileSync(join(KIT, name), 'utf8');
  for (const name of ['place.py', 'place.mjs', 'place-stdio.yaml', 'place-module.yaml'])
    expect(example(name).trimEnd().split('\n').length).toBeLessThanOrEqual(25);
  for (const name of ['place.py', 'place-stdio.yaml'])
    expect(readFileSync(join(ROOT, 'docs/controllers.md'), 'utf8')).toContain(example(name));
});

test('the Python example gives one digest embedded and as processes', async () => {
  const box = sandbox();
  const placement = { everySlots: 4, controller: { stdio: ['python3', 'place.py'], folder: KIT } };
  const up = (scenario, ...mode) => box.json(['up', box.file('s.json', scenario), '--slots', '10', ...mode]);
  const embedded = await up({ ...SMALL, placement }, '--embedded');
  expect(embedded).toMatchObject({ placementFaults: NONE, violations: 0 });
  const processes = await up({ ...SMALL, placement }, ...PROCESSES);
  expect(processes).toMatchObject({ placementFaults: NONE, digest: embedded.digest });
  expect((await up({ ...SMALL, placement: { everySlots: 4 } }, '--embedded')).digest).not.toBe(
    embedded.digest,
  );
});

/** Its arguments say what it does for each plan. A file keeps its place through restarts. */
const MOODY = `import json, os, sys, time
for line in sys.stdin:
    with open('asked', 'a') as asked:
        mood = sys.argv[1 + asked.tell()]
        asked.write('.')
    if mood == 'hang': time.sleep(600)
    if mood == 'crash': raise ValueError('no idea')
    if mood == 'babble': print('thinking')
    problem = json.loads(line)
    best = sorted(problem['contentBytes'])[:1]
    print(json.dumps({'cells': [{'id': cell['id'], 'contents': best} for cell in problem['cells']]}))
`;

function moody(moods, placement, timeoutMs) {
  const box = sandbox();
  box.file('moody.py', MOODY);
  const controller = { stdio: ['python3', 'moody.py', ...moods], folder: box.folder, timeoutMs };
  return { box, scenario: { ...SMALL, placement: { ...placement, controller } } };
}

test('a hang, a crash and nonsense on stdout each cost only that plan', async () => {
  const moods = ['good', 'hang', 'good', 'crash', 'crash', 'crash', 'good', 'babble', 'good'];
  const network = await startNetwork({ scenario: moody(moods, {}, 2000).scenario, log() {} });
  const seen = [];
  try {
    for (const index of moods.keys()) {
      const { cells, controllerFault } = await (index === 0 ? network.plan() : network.replan());
      const { placementFaults } = await network.step(1);
      expect(placementFaults).toEqual({ ...NONE, ...(controllerFault && { [controllerFault.reason]: 1 }) });
      seen.push([cells[0].contents.length, controllerFault?.reason, controllerFault?.detail].join(' '));
    }
  } finally {
    await network.dispose();
  }
  // Its own plans have one content, and are not topped up to the built-in policy's 20.
  const crash = /^20 crashed .*ValueError: no idea/;
  const [good, hang, babble] = [
    /^1 +$/,
    /^20 late no answer within 2000 ms/,
    /^20 invalid it printed "thinking"/,
  ];
  expect(seen).toEqual(moods.map((mood) => expect.stringMatching({ good, hang, crash, babble }[mood])));
});

test('faults count in the same slots embedded, as processes and in replay, and once among zones', async () => {
  const up = (...args) => {
    const { box, scenario } = moody(['crash', 'good', 'babble'], { everySlots: 2 });
    const file = box.file('s.json', {
      ...scenario,
      cells: { ...SMALL.cells, zones: 2 },
      expect: [{ figure: 'placementFaults', max: 0, from: 1 }],
    });
    return box.cli(['up', file, '--slots', '6', ...args]).then((run) => ({ ...run, box }));
  };
  const embedded = await up('--embedded', '--json', '--record', 'run.rec');
  const { digest, placementFaults } = JSON.parse(embedded.stdout);
  expect(placementFaults).toEqual({ late: 0, invalid: 1, crashed: 1 });
  const [processes, replayed] = [await up(...PROCESSES), await embedded.box.cli(['replay', 'run.rec'])];
  for (const { stdout } of [processes, replayed])
    expect(stdout).toMatch(new RegExp(`Placement +1 invalid, 1 crashed\n[^]*${digest}`));
  for (const { code, stderr } of [embedded, processes, replayed]) {
    expect(code).toBe(1);
    expect(stderr).toContain('first for slot 0, the placement controller crashed');
    expect(stderr).toContain("in slot 4, placementFaults was 1, above 0; the placement controller's answer");
  }
});

test('on a testbed a module places real files, and status and replan tell of a fault', async () => {
  const box = sandbox();
  for (const name of ['a.bin', 'b.bin']) put(join(box.folder, 'content', name), 1000);
  const module = box.file(
    'place.mjs',
    `let asked = 0;
    export default ({ cells }, { ids }) => ({ cells: [{ id: cells[0].id, contents: [ids[asked++]] }] });`,
  );
  const { nats, redis, env } = await box.servers();
  const scenario = {
    cells: { grid: { rows: 1, columns: 1 } },
    signal: { 'sbs-0': { alice: -50 } },
    placement: { controller: { module, options: { ids: ['b.bin', 'c.bin'] } } },
  };
  const lab = await startLab(box, scenario, { natsUrl: nats.url, redisUrl: redis.url });
  await lab.waitFor('its choice is held', () => `${lab.held('sbs-0')}` === 'b.bin');
  expect((await fetchAll(lab.url('alice', 'b.bin'))).headers['x-cache']).toBe('HIT');

  const detail = 'cells[0].contents[0]: there is no content "c.bin"';
  expect(await box.cli(['replan'], { env })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`answer was invalid: ${detail}`),
  });
  await lab.logged('stood in for the placement controller');
  await lab.waitFor('the fault is counted', () => lab.result().placementFaults.invalid === 1);
  expect(await box.json(['status'], { env })).toMatchObject({
    plan: { version: 2, controllerFault: { reason: 'invalid', detail } },
    placementFaults: { ...NONE, invalid: 1 },
    cells: [{ desired: 2 }],
  });
});

test('place runs a module or a program, and a policy that cannot start exits 2', async () => {
  const box = sandbox();
  const locations = [{ probability: 1, cell: 'a', links: [{ cell: 'a', mbpsPerRb: 0.4 }] }];
  const demand = box.file('demand.json', {
    cells: [{ id: 'a', resourceBlocks: 100, backhaulMbps: 5, cacheItems: 1 }],
    users: [{ id: 'u', preferences: { x: 0.3, y: 0.7 }, locations }],
  });
  const place = (policy) => box.cli(['place', demand, '--policy', policy]);
  for (const name of ['place.mjs', 'place.py']) {
    const { stdout, stderr } = await place(join(KIT, name));
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toEqual({ cells: [{ id: 'a', contents: ['y'], load: 0.125 }], load: 0.125 });
  }
  const failure = (code, text) => ({ code, stdout: '', stderr: expect.stringContaining(text) });
  const lazy = box.file('lazy.mjs', 'export default () => ({ cells: [] })');
  expect(await place(lazy)).toEqual(failure(1, 'cell "a" is left out'));
  expect(await place('best')).toEqual(failure(2, 'no policy and no file'));
  const broken = box.file('s.json', {
    ...SMALL,
    placement: { controller: { module: box.file('no.mjs', '') } },
  });
  expect(await box.cli(['up', broken, '--embedded', '--slots', '1'])).toEqual(
    failure(2, 'no.mjs: cannot load it'),
  );
});
