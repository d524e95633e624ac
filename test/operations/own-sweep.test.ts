import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

const KIT = join(ROOT, 'deploy/examples/kit');
const SLOTS = ['--slots', '6'];
const NETWORK = { ...SMALL, placement: { everySlots: 3 } };

async function sweep(box, code: number, ...args: string[]) {
  const run = await box.cli(['sweep', ...args, ...SLOTS, '--seeds', '1', '--jobs', '1', '--out', 'out']);
  expect(run.code, run.stderr).toBe(code);
  const read = (name: string): string => readFileSync(join(box.folder, 'out', name), 'utf8');
  const trials = parse(read('trials.csv'), { columns: true, cast: true });
  return { ...run, read, rows: Object.fromEntries(trials.map((row) => [row.policy, row])) };
}

test("a user's policies give in a sweep what they give in a run", async () => {
  const box = sandbox();
  const [placement, delivery] = ['place.py', 'policy.py'].map((file) => ({
    stdio: ['python3', file],
    folder: KIT,
  }));
  const scenario = box.file('s.json', {
    ...NETWORK,
    placement: { ...NETWORK.placement, controller: placement },
    delivery: { controller: delivery },
  });
  const plan = box.file('plan.json', {
    policies: ['priced', 'controller', { name: 'mixed', placement, delivery: join(KIT, 'policy.mjs') }],
    sweeps: [{ name: 'one', key: 'users.count', values: [SMALL.users.count] }],
  });
  const [{ rows, stderr }, run] = await Promise.all([
    sweep(box, 0, scenario, '--plan', plan),
    box.json(['up', scenario, '--embedded', ...SLOTS]),
  ]);
  const same = {
    geomean_mbps: Number(run.geomeanMbps.toPrecision(6)),
    controller_faults: 0,
    placement_faults: 0,
  };
  expect(rows).toMatchObject({ controller: same, mixed: same });
  expect(rows.priced.geomean_mbps).not.toBe(same.geomean_mbps);
  expect(stderr).not.toContain('Warning');
});

test("what the built-in policy decided does not pass as the user's", async () => {
  const box = sandbox();
  box.file('bad.mjs', 'export default () => { throw new Error("no idea"); };');
  const policies = ['--policies', 'priced,mine=bad.mjs,bad.mjs+priced'];
  const { rows, stdout, stderr, read } = await sweep(
    box,
    1,
    box.file('s.json', { ...NETWORK, radio: { preset: 'paper' } }),
    ...policies,
  );
  const { geomean_mbps } = rows.priced;
  expect(rows.mine).toMatchObject({ geomean_mbps, controller_faults: 6, placement_faults: 0 });
  expect(rows['bad.mjs+priced']).toMatchObject({ geomean_mbps, controller_faults: 0, placement_faults: 2 });
  expect(stderr).toMatch(/"mine" are not its own alone: .* 6 slots\. First at seed 1, slot 0, .*no idea/);
  for (const text of [stdout, read('sweep-geomean-mbps.svg')]) expect(text).toContain('mine (with faults)');
  expect(read('report.html')).toContain('stood in for 2 plans');
  expect(stderr).toMatch(/"mine" failed "the controller decides"[^]*"bad.mjs\+priced" failed "the placement/);
});

test.each([
  [0, 2],
  [1, 1],
])('a sweep exits %i if an expectation allows for %i of its 2 faulty plans', async (code, max) => {
  const box = sandbox();
  box.file('bad.mjs', 'export default () => 0;');
  const scenario = { ...NETWORK, expect: [{ figure: 'placementFaults.invalid', max, overall: true }] };
  const { stderr } = await sweep(box, code, box.file('s.json', scenario), '--policies', 'bad.mjs+priced');
  expect(stderr).toContain('stood in for 2 plans');
  expect(stderr).not.toContain('no effect');
});

test('a policy that cannot start ends the sweep as bad input', async () => {
  const box = sandbox();
  box.file('bad.py', 'import no_such_package');
  const { code, stderr } = await box.cli([
    'sweep',
    box.file('s.json', SMALL),
    '--policies',
    'bad.py',
    '--jobs',
    '1',
  ]);
  expect(stderr).toMatch(/cannot run .*ModuleNotFoundError/);
  expect(code).toBe(2);
});
