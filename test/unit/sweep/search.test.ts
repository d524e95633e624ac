import { expect, test } from 'vitest';
import { normal, uniform } from '../../../lib/numeric/random.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { ratioFactor } from '../../../services/experiments/sweep/find/crossing.js';
import { questionOf, refuseFigure, slackOf } from '../../../services/experiments/sweep/find/question.js';
import { type Range, search } from '../../../services/experiments/sweep/find/search.js';

type Curve = (value: number, seed: number) => number | undefined;

async function searched(range: Range, seeds: number, curve: Curve) {
  const tried = new Map<number, number>();
  const finding = await search(range, seeds, async (value, count) => {
    tried.set(value, Math.max(count, tried.get(value) ?? 0));
    return Array.from({ length: count }, (_, seed) => curve(value, seed));
  });
  return { ...finding, values: [...tried.keys()], trials: [...tried.values()].reduce((a, b) => a + b) };
}

const USERS = { low: 10, high: 1000, whole: true };
const MBPS = { low: 0, high: 1000, whole: false };

test.each([10, 11, 48, 146, 999])('the most is exactly %i, in whole numbers and few trials', async (most) => {
  for (const curve of [(x: number) => most - x, (x: number) => most + 0.9 - x]) {
    const found = await searched(USERS, 5, curve);
    expect(found).toMatchObject({ kind: 'most', value: most });
    expect(found.values.every(Number.isInteger)).toBe(true);
    expect(Math.max(...found.values)).toBeLessThanOrEqual(2 * most + 1);
    expect(found.trials).toBeLessThan(50);
  }
});

test('the least is rounded up, and a step lies inside the interval', async () => {
  expect(await searched(USERS, 3, (x) => x - 47.1)).toMatchObject({ kind: 'least', value: 48 });
  expect(await searched(USERS, 3, (x) => (x >= 48 ? 0 : -1))).toMatchObject({ value: 48, low: 48, high: 48 });
  const { low, high } = await searched(MBPS, 3, (x) => (x >= 23.3 ? 5 : -1));
  expect([low! <= 23.3, high! >= 23.3, high! - low! < 0.3]).toEqual([true, true, true]);
});

test('a condition that never changes, or has no figure, gets no value', async () => {
  const kinds = [() => -1, () => 1, () => undefined].map(async (curve) => searched(USERS, 5, curve));
  expect((await Promise.all(kinds)).map(({ kind, value }) => [kind, value])).toEqual(
    ['never', 'always', 'no-figure'].map((kind) => [kind, undefined]),
  );
});

test('values and seeds with no figure do not turn the search round', async () => {
  const found = await searched(USERS, 5, (x, seed) => (x < 30 || seed === 0 ? undefined : 146.5 - x));
  expect(found).toMatchObject({ kind: 'most', value: 146 });
  const question = questionOf({ find: 'users.count=0:9', until: 'hitRatio <= 0.5' });
  expect(slackOf(question, { geomeanMbps: 0, hitRatio: 0 })).toBeUndefined();
  expect(slackOf(question, { geomeanMbps: 1, hitRatio: 0 })).toBe(0.5);
});

test('a first seed that is far from the others does not decide', async () => {
  for (const offset of [-120, 400]) {
    const curve: Curve = (x, seed) => 146.5 - x + (seed === 0 ? offset : -offset / 4);
    expect((await searched(USERS, 5, curve)).value).toBe(146);
  }
});

test('an interval that leaves the range is open there, and one seed gives none', async () => {
  const found = await searched({ ...USERS, high: 150 }, 3, (x, seed) => 140.5 - x + 10 * (seed - 1));
  expect(found).toMatchObject({ value: 140, low: 115, high: undefined });
  expect(await searched(USERS, 1, (x) => 140.5 - x)).toMatchObject({ value: 140, low: undefined });
});

const RUNS = 200;
/** Each has a mean of 0 at the truth. `own` is a seed's luck at every value, and `fresh` its luck at one. */
const NOISY: [string, Range, (x: number, truth: number, own: number, fresh: number) => number][] = [
  ['a line', USERS, (x, truth, own, fresh) => truth - x + 10 * own + 2 * fresh],
  ['a loud line', USERS, (x, truth, _, fresh) => truth - x + 40 * fresh],
  ['a logarithm', MBPS, (x, truth, own, fresh) => Math.log((x + 1) / (truth + 1)) + 0.1 * (own + fresh)],
  ['a cliff', USERS, (x, truth, own) => 5 - Math.min(100, Math.max(0, x - truth + 5)) * (1 + 0.4 * own)],
];

test.each(NOISY)('on %s, the interval holds the truth about 95 times in 100', async (_, range, curve) => {
  let covered = 0;
  for (let run = 0; run < RUNS; run++) {
    const truth = 100 + 100 * uniform(run, 1);
    const found = await searched(range, 5, (x, seed) =>
      curve(x, truth, normal(run, 2, seed), normal(run, 3, seed, Math.round(1000 * x))),
    );
    const { value, low = -Infinity, high = Infinity } = found;
    const answer = range.whole ? Math.floor(truth) : truth;
    covered += Number(value !== undefined && low <= answer && answer <= high);
  }
  expect(covered / RUNS).toBeGreaterThan(0.91);
  expect(covered / RUNS).toBeLessThan(0.995);
});

test('a ratio is paired by seed, and its interval holds the truth', async () => {
  const factors: number[] = [];
  let covered = 0;
  for (let run = 0; run < RUNS; run++) {
    const [ours, base] = await Promise.all(
      [150, 50].map((truth) =>
        searched({ ...USERS, whole: false }, 5, (x, seed) => {
          return Math.log(truth / x) + 0.2 * normal(run, 2, seed) + 0.03 * normal(run, truth, seed);
        }),
      ),
    );
    factors.push(ratioFactor(ours.probes, base.probes)!);
    covered += Number(Math.abs(Math.log(ours.value! / base.value! / 3)) <= Math.log(factors[run]));
  }
  expect(covered / RUNS).toBeGreaterThan(0.9);
  expect(factors.sort()[RUNS / 2]).toBeLessThan(1.08);
});

test.each([
  ['users.count=9:3', 'qosShare>=1', /LOW must be less than HIGH/],
  ['users.count=1:9:2', 'qosShare>=1', /two numbers, LOW:HIGH/],
  ['users.count=:9', 'qosShare>=1', /two numbers, LOW:HIGH/],
  ['users.count', 'qosShare>=1', /write KEY=LOW:HIGH/],
  ['traffic.kind=1:9', 'qosShare>=1', /"traffic.kind" is not a number/],
  ['users.count=1:9', 'qosShare', /in quotes.*the shell/],
  ['users.count=1:9', 'qosShare=1', />= or <=, and a number/],
  ['users.count=1:9', 'qosShare>=', />= or <=, and a number/],
  ['users.count=1:9', undefined, /go together/],
])('--find %s --until %s is refused', (find, until, message) => {
  expect(() => questionOf({ find, until })).toThrow(message);
});

test.each([
  ['geomeanMbs', /Did you mean "geomeanMbps"/],
  ['smoothShare', /needs traffic of kind video/],
  ['classes.gold.qosShare', /there is no class "gold"/],
  ['loopMs.p99', /a sweep does not measure/],
])('the figure %s is refused', (figure, message) => {
  const question = questionOf({ find: 'users.count=1:9', until: `${figure}>=1` });
  expect(() => refuseFigure(question, scenarioSchema.parse({}))).toThrow(message);
});

test('the schema says which keys are whole', () => {
  const keys = ['users.count', 'cells.overrides.a.cacheItems', 'cells.backhaulMbps', 'traffic.offeredMbps'];
  keys.push('users.classes.gold.traffic.offeredMbps', 'delivery.controller.options.cacheBonus');
  const wholes = keys.map((key) => questionOf({ find: `${key}=1:9`, until: 'qosShare>=1' }).whole);
  expect(wholes).toEqual([true, true, false, false, false, false]);
});
