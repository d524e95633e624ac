// The pieces that panels are made of.
import { el, type Child } from './dom.js';
import { number } from './format.js';

export const LISTED_ROWS = 50;
export const RATE_HEADINGS = ['Granted, Mbit/s', 'Delivered, Mbit/s'];

/** `chosen` is the row to mark. */
export function table(headings: string[], rows: (Child | Child[])[][], chosen = -1): Node {
  const head = headings.map((heading) => el('th', { scope: 'col' }, heading));
  const body = rows.map((cells, index) =>
    el('tr', { class: index === chosen ? 'chosen' : '' }, ...cells.map((cell) => el('td', {}, cell))),
  );
  return el(
    'table',
    { 'data-key': headings.slice(0, 2).join() },
    el('thead', {}, el('tr', {}, head)),
    el('tbody', { class: 'steady' }, body),
  );
}

export const note = (text: string): Node => el('p', { class: 'quiet' }, text);

export const facts = (pairs: string[][]): Node =>
  el('dl', {}, ...pairs.map(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]));

export const gauge = (name: string, used: number | null, all: number | null, unit = ''): Node =>
  el(
    'div',
    { class: 'gauge' },
    el('span', { class: 'quiet' }, name),
    el('span', {}, used === null ? '–' : `${number(used)} of ${number(all, unit)}`),
    el('progress', { value: used ?? 0, max: all || 1, 'aria-label': name }),
  );

export const more = (count: number): Node[] =>
  count > LISTED_ROWS ? [note(`And ${number(count - LISTED_ROWS)} more. Find one by its name.`)] : [];
