// Draws one slot. The more there is on the screen, the plainer each thing is drawn.
import type { Point, State, UserState } from '../api.js';
import type { Viewport } from './viewport.js';
import { byId, setText } from './dom.js';
import { number } from './format.js';
import {
  cellKind,
  DASHES,
  drawCell,
  drawStall,
  drawUser,
  palette,
  restingUsers,
  userKind,
  type Pen,
} from './glyphs.js';
import { Labels } from './labels.js';

export interface Selection {
  kind: 'cell' | 'user';
  id: string;
}

const MOST_DETAILED_USERS = 2_000;
const LABEL_SPACING_PX = 70;
const MOST_NAMED_USERS = 100;
const SCALE_BAR_PX = 90;
/** One long path takes longer to rasterise than many short ones. */
const LINES_PER_PATH = 50;

const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value));

function strokeLines(pen: Pen, lines: Point[][]): void {
  for (let first = 0; first < lines.length; first += LINES_PER_PATH) {
    pen.beginPath();
    for (const [from, to] of lines.slice(first, first + LINES_PER_PATH)) {
      pen.moveTo(from.x, from.y);
      pen.lineTo(to.x, to.y);
    }
    pen.stroke();
  }
}

/** Under the canvas, where it can cover nothing. */
function showCaption(view: Viewport, { layout, cells, testbed, slot }: State): void {
  const power = 10 ** Math.floor(Math.log10(SCALE_BAR_PX / view.scale));
  const metres = power * ([5, 2].find((step) => step * power * view.scale <= SCALE_BAR_PX) ?? 1);
  const bySignal =
    testbed && !testbed.usersPlaced && slot !== null ? '. Users are drawn by their signal' : '';
  const text =
    layout === 'signal'
      ? 'No positions: cells that hear the same users stand together'
      : number(metres, ' m') + bySignal;
  setText('caption-text', cells.length > 0 ? text : '');
  byId('scale').hidden = layout === 'signal' || cells.length === 0;
  byId('scale').style.width = `${metres * view.scale}px`;
}

/** `candidates` are the cells that the selected user could have had. */
export function paint(
  pen: Pen,
  view: Viewport,
  state: State,
  selection: Selection | undefined,
  candidates: string[],
): void {
  const [colours, project] = [palette(), view.projection()];
  const cells = new Map(state.cells.map((cell) => [cell.id, project(cell)]));
  const spacingPx = view.spacingPx(Math.max(1, state.cells.length));
  const cellPx = clamp(spacingPx / 10, Math.min(4, 1 + spacingPx / 6), 11);
  const userPx = clamp(view.spacingPx(Math.max(1, state.users.length)) / 8, 1, 3.5);
  const users = state.users
    .map((user) => ({ user, kind: userKind(user), at: project(user), to: cells.get(user.cell ?? '') }))
    .filter(({ at, to }) => view.shows(at) || (to && view.shows(to)));
  const detailed = users.length <= MOST_DETAILED_USERS;
  const isSelected = (user: UserState): boolean =>
    (selection?.kind === 'cell' ? user.cell : user.id) === selection?.id;
  const selected = users.filter(({ user }) => isSelected(user));

  const drawUsers = (some: typeof users, alpha: number, bold: boolean): void => {
    pen.globalAlpha = bold ? 1 : alpha * 0.7;
    pen.lineWidth = bold ? 2 : userPx > 2 ? 1.2 : 0.8;
    // A crowd's lines are only a haze, and take most of the time to draw.
    for (const kind of detailed || bold ? ['hit', 'miss'] : []) {
      pen.strokeStyle = colours[kind];
      pen.setLineDash(DASHES[kind]);
      strokeLines(
        pen,
        some.flatMap((one) => (one.kind === kind && one.to ? [[one.at, one.to]] : [])),
      );
    }
    pen.setLineDash([]);
    pen.globalAlpha = detailed || bold ? alpha : alpha * 0.6;
    for (const { kind, at } of some) {
      if (detailed || bold) drawUser(pen, colours, kind, at, bold ? userPx + 1 : userPx);
      else {
        pen.fillStyle = kind === 'recent' ? colours.quiet : (colours[kind] ?? colours.ink);
        pen.fillRect(at.x - 1, at.y - 1, 2, kind === 'recent' ? 1 : 2);
      }
    }
    pen.globalAlpha = 1;
  };

  pen.clearRect(0, 0, view.width, view.height);
  Object.assign(pen, { font: '11px system-ui, sans-serif', lineJoin: 'round' });
  const resting = restingUsers(state)
    .map(({ id, position }) => ({ id, at: project(position) }))
    .filter(({ at }) => view.shows(at));
  for (const { at } of resting) drawUser(pen, colours, 'recent', at, userPx);
  drawUsers(users, selected.length > 0 ? 0.4 : 1, false);
  const focus = selection?.kind === 'user' ? selected[0]?.at : cells.get(selection?.id ?? '');
  if (focus) {
    Object.assign(pen, { strokeStyle: colours.quiet, lineWidth: 1 });
    pen.setLineDash(DASHES.candidate);
    strokeLines(
      pen,
      candidates.map((cell) => [focus, cells.get(cell) ?? focus]),
    );
  }
  drawUsers(selected, 1, true);

  const shown = state.cells.map((cell) => ({ cell, at: project(cell) })).filter(({ at }) => view.shows(at));
  for (const { cell, at } of shown) {
    // Trouble stays easy to spot, however small the other cells are.
    drawCell(
      pen,
      colours,
      cellKind(cell, state.slot),
      at,
      cell.state === 'down' ? Math.max(cellPx, 7) : cellPx,
    );
  }
  // Never dimmed, and larger than the other users.
  const stallPx = detailed ? Math.max(4, userPx + 2.5) : 2;
  for (const { user, at } of users) if (user.stalled) drawStall(pen, colours, at, stallPx);
  const labels = new Labels(pen, view, colours.card);
  const named =
    state.testbed && users.length <= MOST_NAMED_USERS ? users.filter(({ at }) => view.shows(at)) : [];
  for (const { at } of [...named, ...resting]) labels.keepClear(at, userPx);
  if (spacingPx >= LABEL_SPACING_PX) {
    if (detailed) for (const { user, at } of users) if (user.stalled) labels.keepClear(at, stallPx);
    for (const { at } of shown) labels.keepClear(at, cellPx);
    for (const { cell, at } of shown) labels.write(cell.id, at, cellPx + 2, colours.ink, true);
  }
  if (focus && selection) {
    const radius = (selection.kind === 'cell' ? cellPx : userPx + 1) + 6;
    Object.assign(pen, { strokeStyle: colours.ink, lineWidth: 2 });
    pen.beginPath();
    pen.arc(focus.x, focus.y, radius, 0, 2 * Math.PI);
    pen.stroke();
    if (view.shows(focus) && (selection.kind === 'user' || spacingPx < LABEL_SPACING_PX))
      labels.write(selection.id, focus, radius, colours.ink, true);
  }
  for (const { user, at } of named)
    if (selection?.kind !== 'user' || user.id !== selection.id)
      labels.write(user.id, at, userPx, colours.ink);
  for (const { id, at } of resting) labels.write(id, at, userPx, colours.quiet);
  showCaption(view, state);
}
