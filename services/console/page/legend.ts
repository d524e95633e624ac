// What each symbol and line on the map means, and how many there are.
import type { State } from '../api.js';
import { byId, darkMode, el } from './dom.js';
import { number } from './format.js';
import {
  CELL_KINDS,
  cellKind,
  DASHES,
  drawCell,
  drawStall,
  drawUser,
  palette,
  restingUsers,
  userKind,
  type Palette,
  type Pen,
} from './glyphs.js';

interface Group {
  title: string;
  labels: Record<string, string>;
  draw(pen: Pen, colours: Palette, kind: string): void;
}

const MIDDLE = { x: 10, y: 8 };

const GROUPS: Group[] = [
  {
    title: 'Users',
    labels: { stalled: 'Stalled', unserved: 'Unserved', hit: 'Hit', miss: 'Miss', recent: 'Idle' },
    draw: (pen, colours, kind) =>
      kind === 'stalled' ? drawStall(pen, colours, MIDDLE, 6) : drawUser(pen, colours, kind, MIDDLE, 3.5),
  },
  {
    title: 'Cells',
    labels: CELL_KINDS,
    draw: (pen, colours, kind) => drawCell(pen, colours, kind, MIDDLE, 5.5),
  },
  {
    title: 'Lines',
    labels: {
      'hit-line': 'Served from the cache',
      'miss-line': 'Served over the backhaul',
      'candidate-line': 'Could serve it',
    },
    draw(pen, colours, kind) {
      const [line] = kind.split('-');
      Object.assign(pen, { strokeStyle: colours[line] ?? colours.quiet, lineWidth: 1.5 });
      pen.setLineDash(DASHES[line]);
      pen.beginPath();
      pen.moveTo(1, MIDDLE.y);
      pen.lineTo(19, MIDDLE.y);
      pen.stroke();
    },
  },
];

/** Listed from when a run first has one. */
const RARE_KINDS = new Set(['stalled', 'recent', 'none', 'fallback', 'silent']);

const entries = GROUPS.flatMap(({ title, labels, draw }) => {
  const list = el('ul', { 'aria-label': title });
  byId('legend').append(el('h3', {}, title), list);
  return Object.entries(labels).map(([kind, label]) => {
    const canvas = el('canvas', { width: 60, height: 48, 'aria-hidden': 'true' });
    const count = title === 'Lines' ? undefined : el('b');
    const item = list.appendChild(el('li', { 'data-kind': kind }, canvas, `${label} `, count));
    return { title, kind, item, canvas, count, draw };
  });
});

function drawSymbols(): void {
  for (const { kind, canvas, draw } of entries) {
    const pen = canvas.getContext('2d')!;
    pen.setTransform(3, 0, 0, 3, 0, 0);
    pen.clearRect(0, 0, 20, 16);
    draw(pen, palette(), kind);
  }
}

drawSymbols();
darkMode.addEventListener('change', drawSymbols);

let seen = { run: '', kinds: new Set<string>() };

export function showLegend(state: State, userChosen: boolean): void {
  const { run, slot, cells, users } = state;
  if (seen.run !== run) seen = { run, kinds: new Set() };
  const counts = new Map([['recent', restingUsers(state).length]]);
  const add = (kind: string): unknown => counts.set(kind, (counts.get(kind) ?? 0) + 1);
  for (const cell of cells) add(cellKind(cell, slot));
  for (const user of users) {
    add(userKind(user));
    if (user.stalled) add('stalled');
    if (user.stalled === false) seen.kinds.add('stalled');
  }
  for (const { title, kind, item, count } of entries) {
    const many = counts.get(kind) ?? 0;
    if (many > 0) seen.kinds.add(kind);
    if (kind === 'candidate-line') item.hidden = !userChosen;
    else if (title === 'Cells' && (slot === null || kind === 'waiting')) item.hidden = many === 0;
    else item.hidden = RARE_KINDS.has(kind) && !seen.kinds.has(kind);
    if (!count) continue;
    count.textContent = slot === null && kind !== 'waiting' ? '–' : number(many);
    item.classList.toggle('none', many === 0);
    item.style.setProperty('--count-width', `${number((title === 'Cells' ? cells : users).length).length}ch`);
  }
}
