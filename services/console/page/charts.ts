import type { Chart, State, TimeSeries } from '../api.js';
import { byId, colour, darkMode, el } from './dom.js';
import { number, percent } from './format.js';

/** index.html loads it as a global. */
declare const uPlot: typeof import('uplot');
const HEIGHT_PX = 84;
const AXIS_FONT = '10px system-ui, sans-serif';

const ruler = Object.assign(el('canvas').getContext('2d')!, { font: AXIS_FONT });
const widestPx = (texts: string[]): number =>
  Math.ceil(Math.max(0, ...texts.map((text) => ruler.measureText(text).width)));
/** Of the widest label that the slot axis can have. */
const slotLabelPx = (lastSlot?: number | null): number => widestPx([number(lastSlot ?? 0)]);

export type ShowChart = (state: State, series: TimeSeries, current: boolean) => void;

/** `onPick` hears of a click on a slot. */
export function createChart(chart: Chart, onPick: (slot: number) => void): ShowChart {
  const { figure, label, unit, top, against } = chart;
  const format = unit === 'share' ? percent : number;
  const suffix = unit === 'count' || unit === 'index' ? '' : ` ${unit}`;
  const [title, value, holder] = [
    el('span', { class: 'quiet' }),
    el('b', {}, '–'),
    el('div', { 'aria-hidden': 'true' }),
  ];
  const second = el('span', { class: 'against' });
  byId('charts').append(
    el(
      'figure',
      { class: 'card', 'data-figure': figure },
      el('figcaption', {}, title, el('span', {}, value, second)),
      holder,
    ),
  );
  const axis = {
    stroke: () => colour('quiet'),
    font: AXIS_FONT,
    ticks: { show: false },
    gap: 3,
  };
  const plot = new uPlot(
    {
      width: 200,
      height: HEIGHT_PX,
      padding: [8, ({ scales }) => 2 + slotLabelPx(scales.x.max) / 2, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      scales: {
        x: { time: false },
        y: { range: (_plot, _least, most) => [0, top ?? (most || 1) * 1.1] },
      },
      axes: [
        {
          ...axis,
          size: 20,
          space: (_plot, _axis, _least, most) => Math.max(60, slotLabelPx(most) + 16),
          values: (_plot, ticks) => ticks.map((at) => (at === null ? null : number(at))),
          grid: { show: false },
          filter: (_plot, ticks) => ticks.map((at) => (at % 1 ? null : at)),
        },
        {
          ...axis,
          size: ({ scales }, labels) => Math.max(widestPx(labels ?? []) + 6, slotLabelPx(scales.x.max) / 2),
          space: 22,
          grid: { stroke: () => colour('rule'), width: 1 },
          values: (_plot, ticks) => ticks.map((tick) => format(tick)),
        },
      ],
      series: [
        {},
        { stroke: () => colour('hit'), width: 1, points: { size: 3 } },
        { stroke: () => colour('backhaul'), dash: [5, 4], points: { show: false } },
      ],
    },
    [[], [], []],
    holder,
  );
  plot.over.onclick = () => typeof plot.cursor.idx === 'number' && onPick(plot.data[0][plot.cursor.idx]);
  const cursor = el('div', { class: 'shown-slot' });
  plot.over.append(cursor);
  new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT_PX })).observe(holder);
  darkMode.addEventListener('change', () => plot.redraw());

  return (state, series, current) => {
    const { slot: slots } = series;
    title.textContent = label.replace(/{(slotMs|minRateMbps)}/g, (_, field: 'slotMs' | 'minRateMbps') =>
      number(state[field]),
    );
    value.textContent = format(current ? state.figures[figure] : null, suffix);
    // The second figure is left out while it would only cover the first.
    const differs = against && series[against.figure].some((at, i) => at !== series[figure][i]);
    second.textContent = differs
      ? `${format(current ? state.figures[against.figure] : null, unit === 'ms' ? suffix : '')} ${against.label}`
      : '';
    // A slot's time is drawn against its length.
    const level = unit === 'ms' && !against ? state.slotMs : null;
    if (plot.data[0] !== slots)
      plot.setData([slots, series[figure], differs ? series[against.figure] : slots.map(() => level)]);
    const share = ((state.slot ?? NaN) - slots[0]) / (slots[slots.length - 1] - slots[0]);
    cursor.hidden = !(share >= 0 && share < 1);
    cursor.style.left = `${100 * share}%`;
  };
}
