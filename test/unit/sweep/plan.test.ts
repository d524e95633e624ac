import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { planOf, type SweepFlags } from '../../../services/experiments/sweep/flags.js';
import { parsePolicy } from '../../../services/experiments/sweep/plan.js';
import { gridOf } from '../../../services/experiments/sweep/points.js';

const folder = mkdtempSync(join(tmpdir(), 'cellhaul-plan-'));
afterAll(() => rmSync(folder, { recursive: true }));

const grid = async (flags: SweepFlags) => gridOf(planOf(undefined, flags));

function planFile(text: string): string {
  writeFileSync(join(folder, 'plan.yaml'), text);
  return join(folder, 'plan.yaml');
}

test.each([
  ['ba1', 'local-popularity', 'max-sinr'],
  ['ba2', 'weighted', 'weighted'],
  ['paper', 'paper', 'paper'],
  ['paper+priced', 'paper', 'priced'],
  ['lru', 'lru', undefined],
  ['max-sinr', undefined, 'max-sinr'],
])('the policy %s', (name, placement, delivery) => {
  expect(parsePolicy(name)).toEqual({ name, placement, delivery });
});

test.each([
  ['5, 15,2.5', [5, 15, 2.5]],
  ['0:0.3:0.1', [0, 0.1, 0.2, 0.3]],
  ['3:1:-1', [3, 2, 1]],
  ['true,false', [true, false]],
  ['{rows: 2, columns: 2},{rows: 4}', [{ rows: 2, columns: 2 }, { rows: 4 }]],
])('the values %s', (text, values) => {
  expect(planOf(undefined, { vary: [`key=${text}`] }).sweeps[0].values).toEqual(values);
});

test('further keys multiply into variants', async () => {
  const { points, scenarios } = await grid({ vary: ['users.count=1,2', 'demand.zipf=0,1'], set: ['seed=7'] });
  expect(points.map(({ variant }) => variant)).toEqual([0, 0, 1, 1].map((zipf) => `demand.zipf=${zipf}`));
  expect(
    scenarios.map(({ settings }) => [settings.users.count, settings.demand.zipf, settings.seed]),
  ).toEqual([
    [1, 0, 7],
    [2, 0, 7],
    [1, 1, 7],
    [2, 1, 7],
  ]);
});

test("the paper's plan has its nine figures, and runs the point they share once", async () => {
  const plan = planOf(undefined, { plan: 'deploy/figures/paper.yaml' });
  const numbers = plan.sweeps.flatMap(({ plots }) => plots.map(({ title }) => Number(/\d+/.exec(title))));
  expect(numbers).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 10]);
  const { points, scenarios, warnings } = await gridOf(plan);
  expect([points.length - scenarios.length, warnings]).toEqual([2, []]);
});

test("a plan's scenario is beside it, and flags override the plan", () => {
  const plan = planFile(
    'scenario: city.yaml\nseeds: 3\nslots: 4\nsweeps: [{name: a, key: slotMs, values: [1]}]',
  );
  expect(planOf(undefined, { plan, seeds: 9 })).toMatchObject({
    scenario: join(folder, 'city.yaml'),
    seeds: 9,
    slots: 4,
  });
});

test('keys that a sweep cannot honour draw a warning', async () => {
  const { warnings } = await grid({ set: ['expect=[{figure: hitRatio, min: 0.5}]'] });
  expect(warnings).toEqual(['expect has no effect: a sweep checks no expectations.']);
});

test.each([
  [
    'priced,lru',
    '"priced" sets delivery too, while "lru" has the scenario\'s coordinated delivery. ' +
      'For the same delivery in both, write priced+coordinated.',
  ],
  [
    'max-sinr,paper',
    '"paper" sets placement too, while "max-sinr" has the scenario\'s adaptive placement. ' +
      'For the same placement in both, write adaptive+paper.',
  ],
  ['priced+coordinated,lru', undefined],
  ['priced+priced,lru', undefined],
  ['priced,paper,ba1,ba2', undefined],
])(
  'a name that sets both halves draws a warning only beside one that sets one: %s',
  async (policies, text) => {
    const set = ['placement.policy=adaptive', 'delivery.policy=coordinated'];
    expect((await grid({ set, policies })).warnings).toEqual(text ? [text] : []);
  },
);

test('a name that agrees with the scenario draws no warning', async () => {
  expect((await grid({ policies: 'priced,lru,max-sinr', set: ['radio.preset=paper'] })).warnings).toEqual([]);
});

test.each<[SweepFlags, string]>([
  [{ vary: ['cells.backhaulMbps'] }, 'write a scenario key, "=" and a value'],
  [{ vary: ['cells.backhalMbps=1'] }, 'Did you mean "backhaulMbps"?'],
  [{ vary: ['cells.backhaulMbps=5,-1'] }, 'but is -1'],
  [{ vary: ['cells.backhaulMbps=5,,6'] }, 'cannot read'],
  [{ vary: ['cells.backhaulMbps=1:9:0'] }, 'must give 1 to 1000 values'],
  [{ vary: ['slotMs=1:100', 'users.count=1:100'] }, 'limit of 1000 points'],
  [{ vary: ['slotMs=1', 'slotMs=2'] }, 'twice'],
  [{ vary: ['seed=1,2'] }, 'Use --seeds'],
  [{ vary: ['delivery.policy=paper'] }, 'Use --policies'],
  [{ policies: 'paper+lru' }, 'there is no policy "paper+lru"'],
  [{ seeds: 1e6 }, 'limit of 1,000,000'],
  [{ plan: 'a.yaml', vary: ['slotMs=1'] }, 'Give one of them'],
])('%j is refused', async (flags, message) => {
  await expect(grid(flags)).rejects.toThrow(InputError);
  await expect(grid(flags)).rejects.toThrow(message);
});

test.each([
  ['', 'plan.yaml: sweeps: missing'],
  ['version: 2\nsweeps: []', 'line 1: version: this release reads version 1'],
  ['sweeps:\n  - name: a\n    key: slotMs\n    valus: [1]', 'line 4: sweeps[0].valus: unknown key'],
  ['sweeps:\n  - {name: ../a, key: slotMs, values: [1]}', 'line 2: sweeps[0].name: it names files'],
  [
    'policies:\n  - best\nsweeps: [{name: a, key: slotMs, values: [1]}]',
    'line 2: policies[0]: there is no policy',
  ],
])('the plan %j is refused', (text, message) => {
  expect(() => planOf(undefined, { plan: planFile(text) })).toThrow(message);
});

test.each([
  ['{ name: a }', 'policies[0]: it names no policy'],
  ['{ name: a, delivery: { module: absent.mjs } }', /policies\[0\]\.delivery: .*absent\.mjs/],
  ['{ name: a, delivery: { stdio: [a], module: a.mjs } }', 'policies[0].delivery: give exactly one'],
  ['{ name: a, placement: { command: [a] } }', 'policies[0].placement.command: unknown key'],
  ['{ name: a, placement: { stdio: a } }', 'policies[0].placement.stdio: '],
  ['a=lru, a=paper', 'policies[1]: an earlier policy has this name'],
  ['controller+priced', 'the scenario has no placement.controller'],
])('a plan with the policies %s is refused', async (policies, message) => {
  const plan = planFile(`policies: [${policies}]\nsweeps: [{ name: a, key: users.count, values: [1] }]`);
  await expect(async () => grid({ plan })).rejects.toThrow(message);
});
