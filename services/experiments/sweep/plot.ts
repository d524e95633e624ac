// A sweep's plots: means, paired differences and distributions.
import * as Plot from '@observablehq/plot';
import { axisLabel, chartSvg, INK, legend, LINE_HEIGHT, lineOf, markerOf } from './chart.js';
import { plain, styleOf, WIDTH, wrapped, type Panel, type Style } from './chart.js';
import { byPoint, difference } from './differences.js';
import { DISTRIBUTIONS, type DistributionName } from './distributions.js';
import { groupBy } from './grouping.js';
import { keyTitle } from './key-title.js';
import { axisTitle, figureWords, rangeOf } from './metrics.js';
import { type Sweep, valueText } from './plan.js';
import type { Estimate } from './statistics.js';
import { estimateText, type Row } from './tables.js';
import { directionText } from './verdicts.js';

const FRAME = { height: 270, marginTop: 10, marginRight: 20, marginBottom: 26, marginLeft: 62 };
const FRAME_WIDTH = WIDTH - FRAME.marginLeft - FRAME.marginRight;
const DODGE_PIXELS = 4;
const MARKER_SHARE = 0.015;

interface Mark extends Estimate {
  value: unknown;
  low: number;
  high: number;
  tip: string;
}

interface Series {
  style: Style;
  marks: Mark[];
}

/** A policy keeps its style in every plot of a sweep. */
function styled(rows: Row[]): { style: Style; rows: Row[] }[] {
  const variants = [...new Set(rows.map(({ variant }) => variant))];
  return groupBy(rows, ({ policy }) => policy).flatMap((ofPolicy, index) =>
    groupBy(ofPolicy, ({ variant }) => variant).map((own) => {
      const [{ policy, variant }] = own;
      const style =
        variants.length > 1
          ? styleOf(`${policy}, ${variant}`, index, variants.indexOf(variant))
          : styleOf(policy, index);
      return { style, rows: own };
    }),
  );
}

function seriesOf(rows: Row[], of: (row: Row) => Estimate | undefined, [least, most]: number[]): Series[] {
  return styled(rows).map(({ style, rows: own }) => ({
    style,
    marks: own.flatMap((row) => {
      const estimate = of(row);
      if (!estimate) return [];
      const { mean, margin = 0 } = estimate;
      const [low, high] = [Math.max(least, mean - margin), Math.min(most, mean + margin)];
      const tip = plain(`${style.name}, ${valueText(row.value ?? '')}: ${estimateText(estimate)}`);
      return { mean, margin: estimate.margin, value: row.value, low, high, tip };
    }),
  }));
}

function domainOf(series: Series[]): [number, number] {
  const marks = series.flatMap((one) => one.marks);
  const low = marks.reduce((least, mark) => Math.min(least, mark.low), 0);
  const high = marks.reduce((most, mark) => Math.max(most, mark.high), 0);
  return [low, high > low ? high : 1];
}

const tickText = (value: number): string =>
  Math.abs(value) >= 1e4
    ? value.toLocaleString('en', { notation: 'compact', maximumSignificantDigits: 4 })
    : String(Number(value.toPrecision(6)));

/** Ticks at 1, 2 and 5, or only at powers of ten if those would crowd. */
function logScale(low: number, high: number): Plot.ScaleOptions {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const decades = Array.from({ length: last - first + 1 }, (_, i) => 10 ** (first + i));
  const ticks = (high / low > 300 ? [1] : [1, 2, 5])
    .flatMap((factor) => decades.map((decade) => factor * decade))
    .filter((tick) => tick >= low && tick <= high);
  return { type: 'log', domain: [low, high], ticks, tickFormat: tickText };
}

interface XAxis {
  scale: Plot.ScaleOptions;
  /** A value's place on the scale, moved by so many pixels. */
  at(value: unknown, pixels?: number): number;
  tickLines: number;
}

/** Numbers are spaced by size, or by ratio if they span a hundredfold. Anything else is spaced evenly. */
function xAxisOf(values: unknown[]): XAxis {
  if (values.every((value) => typeof value === 'number')) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const log = low > 0 && high >= 100 * low;
    return {
      scale: log ? logScale(low, high) : { domain: [low, high], ticks: 6, tickFormat: tickText },
      at: (value: number, pixels = 0) =>
        log ? value * (high / low) ** (pixels / FRAME_WIDTH) : value + ((high - low) * pixels) / FRAME_WIDTH,
      tickLines: 1,
    };
  }
  const stride = Math.ceil(values.length / 6);
  const labels = values.map((value) => wrapped(valueText(value), (stride * FRAME_WIDTH) / values.length));
  return {
    scale: {
      domain: [-0.5, values.length - 0.5],
      ticks: [...values.keys()].filter((index) => index % stride === 0),
      tickFormat: (index: number) => labels[index].join('\n'),
    },
    at: (value, pixels = 0) => values.indexOf(value) + (values.length * pixels) / FRAME_WIDTH,
    tickLines: Math.max(...labels.map(({ length }) => length)),
  };
}

/** The pixels by which to move the marks whose intervals would cover each other. The others keep their place. */
function dodges(series: Series[], span: number, { at }: XAxis): Map<Mark, number> {
  const columns = groupBy(
    series.flatMap((one) => one.marks),
    ({ value }) => value,
  );
  const shows = ({ low, high }: Mark): boolean => high - low > 2 * MARKER_SHARE * span;
  const cover = (a: Mark, b: Mark): boolean =>
    a !== b && (shows(a) || shows(b)) && a.low <= b.high && b.low <= a.high;
  return new Map(
    columns.flatMap((here) => {
      const [{ value }] = here;
      const moved = here.filter((a) => here.some((b) => cover(a, b)));
      const others = columns
        .filter((column) => column !== here)
        .map(([mark]) => Math.abs(at(mark.value) - at(value)));
      const roomPixels = (0.7 * Math.min(...others)) / (at(value, 1) - at(value));
      const step = Math.min(DODGE_PIXELS, roomPixels / moved.length);
      return moved.map((mark, index) => [mark, step * (index - (moved.length - 1) / 2)] as const);
    }),
  );
}

/** A long label takes more lines, and the frame gives way. */
function framed(label: string, marks: Plot.Markish[]): Panel {
  const linesOf = (part: string): string[] => wrapped(part, FRAME.height - 10);
  const text = linesOf(label).length > 1 ? label.split(/ (?=\()/).flatMap(linesOf) : [plain(label)];
  const options = { ticks: 6, tickFormat: tickText, labelAnchor: 'center', labelArrow: 'none' } as const;
  return {
    ...FRAME,
    marginLeft: FRAME.marginLeft + 13 * (text.length - 1),
    marks: [
      Plot.gridY({ ticks: 6 }),
      Plot.axisY({ ...options, label: text.join('\n') }),
      Plot.ruleY([0], { stroke: INK }),
      ...marks,
    ],
  };
}

function lines(sweep: Sweep, series: Series[], yTitle: string): Panel[] {
  const axis = xAxisOf(sweep.values);
  const domain = domainOf(series);
  const moved = dodges(series, domain[1] - domain[0], axis);
  const x = (mark: Mark): number => axis.at(mark.value, moved.get(mark));
  const marks = series.flatMap(({ style, marks: unsorted }) => {
    const data = unsorted.toSorted((a, b) => x(a) - x(b));
    return [
      Plot.line(data, { x, y: 'mean', ...lineOf(style) }),
      Plot.ruleX(data, { x, y1: 'low', y2: 'high', stroke: style.colour, strokeWidth: 1.2 }),
      Plot.dot(data, { x, y: 'mean', title: 'tip', ...markerOf(style) }),
    ];
  });
  const inset = 8 + [...moved.values()].reduce((most, pixels) => Math.max(most, pixels), 0);
  const extra = (axis.tickLines - 1) * LINE_HEIGHT;
  return [
    {
      ...framed(yTitle, marks),
      height: FRAME.height + extra,
      marginBottom: FRAME.marginBottom + extra,
      x: { ...axis.scale, label: null, inset },
      y: { domain, nice: 6 },
    },
    axisLabel(keyTitle(sweep)),
    legend(series.map(({ style }) => style)),
  ];
}

/** With one point, each policy has a row of its own, under its name and value. */
function labelledMarks(series: Series[], xTitle: string): Panel[] {
  const margin = 20;
  let y = 6;
  const marks = series.flatMap(({ style, marks: data }) => {
    const label = wrapped(
      `${style.name}: ${data[0] ? estimateText(data[0]) : 'no value'}`,
      WIDTH - 2 * margin,
    );
    const [top, middle] = [y, y + LINE_HEIGHT * label.length + 6];
    y = middle + 14;
    const text = { frameAnchor: 'left', lineAnchor: 'top', lineHeight: 1.2, dx: 5 } as const;
    return [
      Plot.ruleY([middle], { stroke: '#ddd' }),
      Plot.text([label.join('\n')], { y: () => top, text: (name: string) => name, ...text }),
      Plot.ruleY(data, { y: () => middle, x1: 'low', x2: 'high', stroke: style.colour, strokeWidth: 2 }),
      Plot.dot(data, { y: () => middle, x: 'mean', title: 'tip', ...markerOf(style), r: 4.2 }),
    ];
  });
  return [
    {
      height: y + FRAME.marginBottom,
      margin,
      marginTop: 0,
      marginBottom: FRAME.marginBottom,
      x: { domain: domainOf(series), nice: 5, ticks: 5, tickFormat: tickText, label: null, grid: true },
      y: { type: 'identity', axis: null },
      marks: [Plot.ruleX([0], { stroke: '#999' }), ...marks],
    },
    axisLabel(xTitle),
  ];
}

function estimatesSvg(sweep: Sweep, title: string, notes: string[], series: Series[], axis: string): string {
  const bars = series.some(({ marks }) => marks.some(({ margin }) => margin !== undefined));
  const note = [...notes, bars ? '95% intervals' : 'one seed, so no intervals'].filter(Boolean).join('; ');
  const panels = sweep.values.length > 1 ? lines(sweep, series, axis) : labelledMarks(series, axis);
  return chartSvg(title, note[0].toUpperCase() + note.slice(1), panels);
}

/** One metric against the swept key, as an SVG image with a bar for each confidence interval. */
export function plotSvg(
  sweep: Sweep,
  { metric, title }: Sweep['plots'][number],
  rows: Row[],
  yTitle = axisTitle(metric),
): string {
  const series = seriesOf(rows, ({ summary }) => summary[metric], rangeOf(metric));
  return estimatesSvg(sweep, title, [directionText(metric)], series, yTitle);
}

/** Each policy less the first, seed by seed. An interval that leaves out 0 is a clear difference. */
export function differenceSvg(sweep: Sweep, metric: string, rows: Row[]): string {
  const gaps = new Map(
    byPoint(rows).flatMap(([first, ...others]) =>
      others.map((row) => [row, difference(row, first, metric)] as const),
    ),
  );
  const series = seriesOf(rows, (row) => gaps.get(row), [-Infinity, Infinity]);
  const own = styled(rows.filter(({ policy }) => policy === rows[0].policy)).length;
  const title = `${figureWords(metric)}: difference from ${rows[0].policy}`;
  const notes = ['paired by seed', directionText(metric)];
  return estimatesSvg(sweep, title, notes, series.slice(own), axisTitle(metric, 'Difference'));
}

/** The CDF of each of these rows, which are of one value. What lies below the axis is drawn at its left end. */
export function cdfSvg(sweep: Sweep, name: DistributionName, rows: Row[]): string {
  const { title, axis, of, log, perUnit } = DISTRIBUTIONS[name];
  const series = styled(rows).map(({ style, rows: [row] }) => ({
    style,
    curve: (row.distributions?.curve(name) ?? []).map(([value, share]) => [value / perUnit, share]),
  }));
  const floor = log ? 0 : -Infinity;
  const all = series.flatMap(({ curve }) => curve.map(([value]) => value));
  const shown = all.filter((value) => value > floor).sort((a, b) => a - b);
  const [least, most] = [shown[0] ?? 1, shown.at(-1) ?? 1];
  const [low, high] = log ? [least / 1.5, most * 1.5] : [least - 2, most + 2];
  const marks = series.flatMap(({ style, curve }, index) => {
    const points = curve.map(([value, share]) => [Math.max(low, value), share]);
    const offset = Math.floor((20 * (index + 0.5)) / series.length);
    return [
      Plot.line(points, lineOf(style)),
      Plot.dot(
        points.filter((_, percent) => percent % 20 === offset),
        markerOf(style),
      ),
    ];
  });
  const notes = [
    sweep.key && `${keyTitle(sweep)}: ${valueText(rows[0].value)}.`,
    all.length === 0 && `There were no ${of}.`,
    shown.length < all.length && `Unserved ${of} are at the left end.`,
    name === 'download_ms' && 'Unfinished ones count at their speed so far.',
  ];
  return chartSvg(title, notes.filter(Boolean).join(' '), [
    {
      ...framed(`Share of ${of} at or below`, marks),
      x: { ...(log ? logScale(low, high) : { domain: [low, high], ticks: 6 }), label: null, grid: true },
      y: { domain: [0, 1] },
    },
    axisLabel(axis),
    legend(series.map(({ style }) => style)),
  ]);
}
