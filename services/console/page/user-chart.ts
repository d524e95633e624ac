// One user's buffer or queue, its stalls and its rate, up to the slot that is shown.
import type { State, UserHistory } from '../api.js';
import { call } from './client.js';
import { el } from './dom.js';
import { counted, duration, mbps, number } from './format.js';

type Values = (number | null)[];

/** In the units of its own box, which is stretched to the panel. */
const [WIDTH, HEIGHT] = [1000, 100];

function svg(tag: string, attributes: Record<string, string>, ...children: Node[]): Node {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** A bar for each slot, so that one which was not heard leaves a gap. Heights run from 0 to 1. */
function bars(slots: number[], heights: number[], name: string): Node {
  const x = (slot: number): string =>
    ((WIDTH * (slot - slots[0])) / (slots.at(-1)! + 1 - slots[0])).toFixed(1);
  const shapes = heights.map((height, i) =>
    height > 0
      ? `M${x(slots[i])} ${HEIGHT}V${(HEIGHT * (1 - height)).toFixed(1)}H${x(slots[i] + 1)}V${HEIGHT}z`
      : '',
  );
  return svg('path', { class: name, d: shapes.join('') });
}

function strip(
  name: string,
  slots: number[],
  values: Values,
  format: (value: number) => string,
  shaded: boolean[],
): Node[] {
  const [most, last] = [Math.max(0, ...values.map((value) => value ?? 0)), values.at(-1) ?? null];
  const words = [last === null ? 'no request' : format(last), `peak ${format(most)}`];
  return [
    el('p', {}, el('span', {}, `${name} `, el('b', {}, words[0])), el('span', { class: 'quiet' }, words[1])),
    svg(
      'svg',
      {
        class: name.toLowerCase(),
        viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
        preserveAspectRatio: 'none',
        role: 'img',
        'aria-label': `${name}: ${words.join(', ')}`,
      },
      bars(slots, shaded.map(Number), 'shade'),
      bars(
        slots,
        values.map((value) => (value ?? 0) / (most || 1)),
        'level',
      ),
    ),
  ];
}

function chartOf(
  { className, slot, mbps: rates, bufferMs, queueFiles, stalled }: UserHistory,
  slotMs: number,
): Node {
  const has = (values: Values): boolean => values.some((value) => value !== null);
  const unserved = rates.map((rate) => rate === 0);
  const stalls = stalled.filter((is, i) => is && !stalled[i - 1]).length;
  const timeOf = (flags: boolean[]): string => duration(slotMs * flags.filter(Boolean).length);
  const harms = [
    has(bufferMs) &&
      (stalls > 0 ? `${counted(stalls, 'stall')}, ${timeOf(stalled)} in all (shaded)` : 'No stall'),
    unserved.includes(true) ? `Unserved for ${timeOf(unserved)} (shaded)` : 'Never unserved',
  ].filter(Boolean);
  const queue = queueFiles.map((files) => files ?? 0);
  return el(
    'figure',
    { id: 'user-chart' },
    has(bufferMs) && strip('Buffer', slot, bufferMs, duration, stalled),
    has(queueFiles) &&
      strip('Queue', slot, queue, (files) => number(files, files === 1 ? ' file' : ' files'), []),
    strip('Rate', slot, rates, mbps, unserved),
    el(
      'p',
      { class: 'quiet' },
      el('span', {}, `Slot ${slot[0]}`),
      el('span', {}, duration((slot.at(-1)! + 1 - slot[0]) * slotMs)),
      el('span', {}, `Slot ${slot.at(-1)}`),
    ),
    el('figcaption', {}, `${harms.join('. ')}.`, className && ` Class ${className}.`),
  );
}

/** Nothing for a user of whom nothing is kept, since its panel says so. */
export async function userChart(id: string, { slot, slotMs }: State, recording?: string): Promise<Node[]> {
  const history = await call<UserHistory>('user-history', { id, slot: slot ?? undefined, recording }).catch(
    () => null,
  );
  return history?.slot.length ? [chartOf(history, slotMs)] : [];
}
