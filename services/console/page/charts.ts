import type { Chart, State } from '../api.js';
import type { Frame } from './client.js';
import { byId, colour, darkMode, el } from './dom.js';
import { number, percent } from './format.js';
import { showMarks, type SlotRange } from './marks.js';

/** index.html loads it as a global. */
declare const uPlot: typeof import('uplot');
const HEIGHT_PX = 84;
const AXIS_FONT = '10px system-ui, sans-serif';

const ruler = Object.assign(el('canvas').getContext('2d')!, { font: AXIS_FONT });
const widestPx = (texts: string[]): number =>
  Math.ceil(Math.max(0, ...texts.map((text) => ruler.measureText(text).width)));
/** Of the widest label that the slot axis can have. */
const slotLabelPx = (lastSlot?: number | null): number => widestPx([number(lastSlot ?? 0)]);

/** A click this near to a point means that point. */
const SNAP_PX = 3;
const CLASS_COLOURS = ['radio', 'both', 'miss', 'quiet'];

export interface ChartView {
  shown: State;
  source: Frame;
  /** False while the figures may be out of date. */
  current: boolean;
  /** If not all the slots that there are points of. */
  range?: SlotRange;
}

interface ChartCard {
  card: HTMLElement;
  show(view: ChartView): void;
  close(): void;
}

/** `onPick` hears of a click on a slot. */
function createChart(chart: Chart, onPick: (slot: number) => void): ChartCard {
  const { figure, label, unit, top, against } = chart;
  const classes = (chart.classes ?? []).slice(0, CLASS_COLOURS.length);
  const format = unit === 'share' ? percent : number;
  const suffix = unit === 'count' || unit === 'index' ? '' : ` ${unit}`;
  const [title, value, holder] = [
    el('span', { class: 'quiet' }),
    el('b', {}, '–'),
    el('div', { 'aria-hidden': 'true' }),
  ];
  const second = el('span', { class: 'against' });
  const keys = classes.map((_class, index) => el('span', { class: `key ${CLASS_COLOURS[index]}` }));
  const card = el(
    'figure',
    { class: 'card', 'data-figure': figure },
    el('figcaption', {}, title, el('span', {}, value, second), keys.length > 0 && el('span', {}, keys)),
    holder,
  );
  byId('charts').append(card);
  let range: SlotRange | undefined;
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
        x: { time: false, range: (_plot, least, most) => range ?? [least, most] },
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
        { stroke: () => colour('hit'), width: classes.length > 0 ? 2 : 1.25, points: { size: 3 } },
        { stroke: () => colour('backhaul'), dash: [5, 4], points: { show: false } },
        ...classes.map((_class, index) => ({
          stroke: () => colour(CLASS_COLOURS[index]),
          points: { show: false },
        })),
      ],
    },
    [[], [], [], ...classes.map(() => [])],
    holder,
  );
  plot.over.onclick = ({ clientX }) => {
    if (plot.data[0].length === 0) return;
    const leftPx = clientX - plot.over.getBoundingClientRect().left;
    const nearest = plot.data[0][plot.posToIdx(leftPx)];
    const isNear = Math.abs(plot.valToPos(nearest, 'x') - leftPx) <= SNAP_PX;
    onPick(isNear ? nearest : Math.round(plot.posToVal(leftPx, 'x')));
  };
  const [marks, cursor] = [el('div', { class: 'marks' }), el('div', { class: 'shown-slot' })];
  plot.over.append(marks, cursor);
  const resizing = new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT_PX }));
  const redraw = (): void => plot.redraw();
  resizing.observe(holder);
  darkMode.addEventListener('change', redraw);

  const show = ({
    shown: state,
    source: { series, state: latest },
    current,
    range: asked,
  }: ChartView): void => {
    const { slot: slots } = series;
    const points = (name: string): (number | null)[] => series[name] ?? slots.map(() => null);
    title.textContent = label.replace(/{(slotMs|minRateMbps)}/g, (_, field: 'slotMs' | 'minRateMbps') =>
      number(state[field]),
    );
    value.textContent = format(current ? state.figures[figure] : null, suffix);
    // The second figure is left out while it would only cover the first.
    const differs = against && points(against.figure).some((at, i) => at !== series[figure]?.[i]);
    second.textContent = differs
      ? `${format(current ? state.figures[against.figure] : null, unit === 'ms' ? suffix : '')} ${against.label}`
      : '';
    // A slot's time is drawn against its length.
    const level = unit === 'ms' && !against ? state.slotMs : null;
    classes.forEach(({ figure: own, label: name }, index) => {
      keys[index].textContent = `${name} ${format(current ? state.figures[own] : null)}`;
    });
    const [first, last] = asked ?? [slots[0] ?? 0, Math.max(slots.at(-1) ?? 0, (slots[0] ?? 0) + 1)];
    if (plot.data[0] !== slots || `${range}` !== `${[first, last]}`) {
      range = [first, last];
      const second = differs ? points(against.figure) : slots.map(() => level);
      plot.setData([slots, points(figure), second, ...classes.map((one) => points(one.figure))]);
    }
    showMarks(marks, latest.events, [first, last]);
    const share = ((state.slot ?? NaN) - first) / (last - first);
    cursor.hidden = !(share >= 0 && share < 1);
    cursor.style.left = `${100 * share}%`;
  };
  const close = (): void => {
    resizing.disconnect();
    darkMode.removeEventListener('change', redraw);
    plot.destroy();
    card.remove();
  };
  return { card, show, close };
}

/** By what each shows. */
const cards = new Map<string, ChartCard>();

export function showCharts(view: ChartView, onPick: (slot: number) => void): void {
  const wanted = new Map(view.source.state.charts.map((chart) => [JSON.stringify(chart), chart]));
  for (const [key, { close }] of cards) if (!wanted.has(key) && cards.delete(key)) close();
  [...wanted].forEach(([key, chart], index) => {
    if (!cards.has(key)) cards.set(key, createChart(chart, onPick));
    const { card, show } = cards.get(key)!;
    // A testbed's charts of video come once a player has been heard, and then lead.
    const inPlace = byId('charts').children[index];
    if (inPlace !== card) inPlace.before(card);
    show(view);
  });
}
