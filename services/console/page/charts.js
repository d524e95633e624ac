/** @import { Figures, History, State } from '../api.js' */
import { byId, colour, darkMode, el } from './dom.js';
import { mbps, number, percent } from './format.js';

/** @type {typeof import('uplot')} */
const UPlot = Reflect.get(window, 'uPlot');
const HEIGHT_PX = 84;

/**
 * @typedef {object} Chart
 * @property {keyof Figures} figure
 * @property {(state: State) => string} title
 * @property {(value: number | null) => string} value
 * @property {(value: number) => string} tick
 * @property {number} [top] Where the axis ends, if not just above the data.
 * @property {(state: State) => number} [mark] A level to compare with, drawn dashed.
 */

/** @type {Chart[]} */
const CHARTS = [
  { figure: 'geomeanMbps', title: () => 'Rate (geometric mean)', value: mbps, tick: number },
  {
    figure: 'qosShare',
    title: (state) => `QoS: users at ${mbps(state.minRateMbps)}`,
    value: percent,
    tick: percent,
    top: 1,
  },
  { figure: 'hitRatio', title: () => 'Hit ratio', value: percent, tick: percent, top: 1 },
  { figure: 'boundGap', title: () => 'Distance to upper bound', value: percent, tick: percent },
  {
    figure: 'loopMs',
    title: (state) => `Loop time, of a ${number(state.slotMs)} ms slot`,
    value: (value) => number(value, ' ms'),
    tick: number,
    mark: (state) => state.slotMs,
  },
];

/** @param {Chart} chart @param {(slot: number) => void} onPick */
function createChart(chart, onPick) {
  const [title, value, holder] = [
    el('span', { class: 'quiet' }),
    el('b', {}, '–'),
    el('div', { 'aria-hidden': 'true' }),
  ];
  byId('charts').append(
    el('figure', { class: 'card', 'data-figure': chart.figure }, el('figcaption', {}, title, value), holder),
  );
  const axis = {
    stroke: () => colour('quiet'),
    font: '10px system-ui, sans-serif',
    ticks: { show: false },
    gap: 3,
  };
  const plot = new UPlot(
    {
      width: 200,
      height: HEIGHT_PX,
      padding: [8, 12, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      scales: {
        x: { time: false },
        y: { range: (_plot, _least, most) => [0, chart.top ?? (most || 1e-3) * 1.1] },
      },
      axes: [
        {
          ...axis,
          size: 20,
          space: 60,
          grid: { show: false },
          filter: (_plot, ticks) => ticks.map((at) => (at % 1 ? null : at)),
        },
        {
          ...axis,
          size: 40,
          space: 22,
          grid: { stroke: () => colour('rule'), width: 1 },
          values: (_plot, ticks) => ticks.map((tick) => chart.tick(tick)),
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

  /** @param {State} state @param {History} history @param {boolean} current */
  return (state, history, current) => {
    const { slot: slots } = history;
    title.textContent = chart.title(state);
    value.textContent = chart.value(current ? state.figures[chart.figure] : null);
    if (plot.data[0] !== slots)
      plot.setData([slots, history[chart.figure], slots.map(() => chart.mark?.(state) ?? null)]);
    const share = ((state.slot ?? NaN) - slots[0]) / (slots[slots.length - 1] - slots[0]);
    cursor.hidden = !(share >= 0 && share < 1);
    cursor.style.left = `${100 * share}%`;
  };
}

/** `onPick` hears of a click on a slot. */
export const createCharts = (/** @type {(slot: number) => void} */ onPick) =>
  CHARTS.map((chart) => createChart(chart, onPick));
