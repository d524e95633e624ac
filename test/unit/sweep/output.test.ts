import { DOMParser } from '@xmldom/xmldom';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { linearAxis, valueAxis } from '../../../services/experiments/sweep/axes.js';
import { difference, leadsAt } from '../../../services/experiments/sweep/differences.js';
import { keyTitle } from '../../../services/experiments/sweep/key-title.js';
import { axisTitle, METRICS } from '../../../services/experiments/sweep/metrics.js';
import { DEFAULT_PLOTS } from '../../../services/experiments/sweep/plan.js';
import { plotSvg } from '../../../services/experiments/sweep/plot.js';
import { estimate } from '../../../services/experiments/sweep/statistics.js';
import { type Row, summaryCsv } from '../../../services/experiments/sweep/tables.js';
import { verdictOn } from '../../../services/experiments/sweep/verdicts.js';

function rowAt(value: unknown, mean: number): Row {
  const sweep = { name: 'a', key: 'k', label: '<b>', values: [value], variants: [], plots: DEFAULT_PLOTS };
  const summary = Object.fromEntries(METRICS.map((metric) => [metric, { mean }])) as Row['summary'];
  return { sweep, value, variant: '', scenario: 0, policy: 'priced', trials: [], summary };
}

test.each([
  [2, 12.706],
  [7, 2.447],
  [10, 2.262],
  [100, 1.984],
])("the interval over %i seeds follows Student's t", (count, t) => {
  // One sample of `count` and the rest 0 have a mean and a standard error of 1.
  const { mean, margin } = estimate([count, ...Array(count - 1).fill(0)]);
  expect(mean).toBe(1);
  expect(margin).toBeCloseTo(t, 2);
});

test('one seed gives no interval', () => {
  expect(estimate([3])).toEqual({ mean: 3 });
});

test('axes have round ticks', () => {
  const texts = ({ ticks }: ReturnType<typeof linearAxis>) => ticks.map(({ text }) => text).join(' ');
  expect(texts(linearAxis(0, 0.68))).toBe('0 0.1 0.2 0.3 0.4 0.5 0.6 0.7');
  expect(texts(linearAxis(-12, 230))).toBe('-50 0 50 100 150 200 250');
  expect(texts(valueAxis([1, 30, 1000]))).toBe('1 10 100 1000');
  expect(texts(valueAxis([true, false]))).toBe('true false');
  expect(valueAxis([50, 75, 100]).position(75)).toBe(0.5);
});

test("a user's text stays text in CSV and in plots", () => {
  const row = rowAt('=cmd("a,b")<script>', -1.5);
  const [record] = parse(summaryCsv([row]), { columns: true });
  expect(record).toMatchObject({ value: `'${row.value}`, utility: '-1.5', utility_ci95: '' });
  expect(plotSvg(row.sweep, DEFAULT_PLOTS[0], [row])).not.toMatch(/<script|<b>/);
});

test('a plot of one point at zero is still drawn', () => {
  const row = rowAt(0, 0);
  for (const plot of DEFAULT_PLOTS) expect(plotSvg(row.sweep, plot, [row])).not.toMatch(/NaN|Infinity/);
});

const FLAT = { name: 'a', key: '', label: '', values: [''], variants: [], plots: DEFAULT_PLOTS };

/** A policy whose every figure has these values, seed by seed. */
function policy(name: string, values: (number | undefined)[], value: unknown = '', sweep = FLAT): Row {
  const each = (one: unknown) => Object.fromEntries(METRICS.map((metric) => [metric, one]));
  const trials = values.map((one, seed) => ({ seed, figures: each(one) }));
  const summary = each(estimate(values.filter((one) => one !== undefined)));
  return { sweep, value, variant: '', scenario: 0, policy: name, trials, summary } as Row;
}

// Student's sleep data. The expected values are those of scipy.stats.ttest_rel.
const MORE = policy('more', [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]);
const LESS = policy('less', [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2]);
const said = (rows: Row[], metric = 'geomeanMbps') => verdictOn(FLAT, rows, metric).sentences.join(' ');

test('a paired difference is clear where the intervals of the means overlap', () => {
  const [more, less] = [MORE, LESS].map(({ summary }) => summary.geomeanMbps);
  expect(more.mean - more.margin).toBeLessThan(less.mean + less.margin);
  expect(difference(MORE, LESS, 'geomeanMbps')).toMatchObject({
    mean: expect.closeTo(1.58, 9),
    margin: expect.closeTo(0.879885763, 8),
    p: expect.closeTo(0.00283289, 8),
    won: 9,
    lost: 0,
    verdict: 'better',
  });
  expect(said([LESS, MORE])).toBe(
    'more wins: +1.580 ± 0.880 Mbit/s (+210.7%) against less, better on 9 of 10 seeds.',
  );
  expect(said([MORE, LESS], 'unservedShare')).toMatch(/^less wins: -1.580 ± 0.880 /);
});

test('nobody wins on one seed, on a tie, or without clearly beating every other', () => {
  expect(said([policy('a', [9]), policy('b', [1])])).toMatch(
    /^One seed cannot show a winner: a is \+8.000 Mbit/,
  );
  expect(said([policy('a', [0.1 + 0.2, 2]), policy('b', [0.3, 2])])).toBe('a and b tie.');
  const rows = [policy('a', [5, 6, 7]), policy('steady', [4.9, 5.9, 6.9]), policy('wild', [0, 9, 1])];
  expect(leadsAt(rows, 'geomeanMbps').map(({ verdict }) => verdict)).toEqual(['not clear', 'better']);
  expect(said(rows)).toMatch(/^No clear winner: a is .* against wild/);
});

test('a seed at which a figure has no value pairs with nothing', () => {
  const gap = difference(policy('a', [2, undefined, 12, 50]), policy('b', [1, 99, 11, undefined]), 'utility');
  expect(gap).toMatchObject({ seeds: 2, mean: 1, margin: 0 });
});

test('axes say what a share is of, and give a key in words', () => {
  expect(['hitRatio', 'classes.tv.smoothShare', 'downloadMs.p95'].map((one) => axisTitle(one))).toEqual([
    'Cache hits (share of requests)',
    'Smooth viewers, tv (share of viewers)',
    'Download time, 95th percentile (ms)',
  ]);
  const key = 'radio.measurementErrorDb';
  expect(keyTitle({ key, label: key })).toBe('Radio: measurement error (dB)');
});

function drawn(sweep, rows: Row[]) {
  const onError = (_, message) => expect.fail(message);
  const svg = new DOMParser({ onError }).parseFromString(
    plotSvg(sweep, DEFAULT_PLOTS[0], rows),
    'image/svg+xml',
  );
  const marks = (kind: string) =>
    [...svg.getElementsByTagName('g')].filter((g) => g.getAttribute('aria-label') === kind);
  return {
    marks,
    text: marks('text')
      .map(({ textContent }) => textContent)
      .join(''),
  };
}

test('with nothing varied, each policy has its own labelled mark, whatever its name', () => {
  const odd = `</title><b>&amp;"\u00a0${'long/'.repeat(30)}`;
  const { marks, text } = drawn(FLAT, [policy('red', [1, 2]), policy(odd, [1, 2])]);
  expect(text).toContain('red: 1.500 ± 6.353');
  expect(text).toContain(odd);
  const [first, second] = marks('dot').map(
    ({ firstChild }) => firstChild.getAttribute('cy') ?? firstChild.getAttribute('transform'),
  );
  expect(second).not.toContain(first);
});

test('lines differ without colour, and equal intervals stand apart', () => {
  const sweep = { ...FLAT, key: 'k', label: 'k', values: [1, 2] };
  const { marks, text } = drawn(
    sweep,
    ['ab', 'cd', 'ef'].flatMap((name) => sweep.values.map((value) => policy(name, [1, 2], value, sweep))),
  );
  const distinct = (kind: string, name: string) =>
    new Set(
      marks(kind)
        .filter((g) => g.firstChild)
        .map((g) => g.getAttribute(name)),
    ).size;
  expect(distinct('line', 'stroke-dasharray')).toBe(3);
  const xs = marks('rule')
    .slice(-3)
    .map(({ firstChild }) => Number(firstChild.getAttribute('x1')));
  expect(Math.min(xs[1] - xs[0], xs[2] - xs[1])).toBeGreaterThan(3);
  expect(text).toContain('abcdef');
});
