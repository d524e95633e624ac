// The map's symbols. Each kind differs in shape as well as colour.
import type { CellState, Point, State, UserState } from '../api.js';
import { colour } from './dom.js';

export const CELL_KINDS: Record<string, string> = {
  radio: 'Radio-limited',
  backhaul: 'Backhaul-limited',
  both: 'Limited by both',
  none: 'Not limited',
  idle: 'Idle',
  fallback: 'Fallback',
  down: 'Down',
  silent: 'Silent',
  waiting: 'No slot yet',
};

/** Before the first `slot`, no cell has had anything to say. */
export function cellKind({ state, limitedBy }: CellState, slot?: number | null): string {
  if (slot === null) return 'waiting';
  return state === 'serving' ? (limitedBy ?? 'idle') : state;
}

/** How it was served. A stall is apart from that, and is drawn over it. */
export function userKind({ cell, hit, idle }: UserState): string {
  if (idle) return 'recent';
  return cell === null ? 'unserved' : hit ? 'hit' : 'miss';
}

export type Pen = CanvasRenderingContext2D;
export type Palette = Record<string, string>;

export function palette(): Palette {
  const names = ['card', 'ink', 'quiet', 'rule', 'hit', 'miss', 'radio', 'backhaul', 'both', 'fallback'];
  return Object.fromEntries([...names, 'stalled'].map((name) => [name, colour(name)]));
}

/** Corners, as x and y in turn, for a symbol of radius 1. */
const OUTLINES: Record<string, number[]> = {
  backhaul: [-0.88, -0.88, 0.88, -0.88, 0.88, 0.88, -0.88, 0.88],
  both: [0, -1.25, 1.25, 0, 0, 1.25, -1.25, 0],
  fallback: [0, -1.2, 1.2, 0.9, -1.2, 0.9],
};

function cross(pen: Pen, x: number, y: number, r: number): void {
  pen.moveTo(x - r, y - r);
  pen.lineTo(x + r, y + r);
  pen.moveTo(x + r, y - r);
  pen.lineTo(x - r, y + r);
}

function drawTick(pen: Pen, colours: Palette, x: number, y: number, r: number): void {
  pen.beginPath();
  pen.moveTo(x - 0.5 * r, y);
  pen.lineTo(x - 0.12 * r, y + 0.42 * r);
  pen.lineTo(x + 0.52 * r, y - 0.4 * r);
  pen.strokeStyle = colours.radio;
  pen.lineWidth = r / 3;
  pen.stroke();
}

export function drawCell(pen: Pen, colours: Palette, kind: string, { x, y }: Point, r: number): void {
  const corners = OUTLINES[kind];
  pen.beginPath();
  if (!corners) pen.arc(x, y, r, 0, 2 * Math.PI);
  else for (let i = 0; i < corners.length; i += 2) pen.lineTo(x + r * corners[i], y + r * corners[i + 1]);
  pen.closePath();
  pen.fillStyle = kind === 'down' ? colours.ink : (colours[kind] ?? colours.card);
  pen.strokeStyle = kind === 'waiting' ? colours.quiet : colours.ink;
  pen.lineWidth = Math.min(1.5, r / 5);
  pen.setLineDash(kind === 'silent' ? [2, 2] : []);
  pen.fill();
  pen.stroke();
  pen.setLineDash([]);
  if (kind === 'none') drawTick(pen, colours, x, y, r);
  if (kind !== 'down') return;
  pen.beginPath();
  cross(pen, x, y, r * 0.45);
  pen.strokeStyle = colours.card;
  pen.lineWidth = r / 4;
  pen.stroke();
}

/** A hit is a dot, a miss a ring, an unserved user a cross, and one that asks for nothing a dash. */
export function drawUser(pen: Pen, colours: Palette, kind: string, { x, y }: Point, r: number): void {
  pen.beginPath();
  if (kind === 'unserved') cross(pen, x, y, r);
  else if (kind === 'recent') pen.rect(x - r, y - r / 5, 2 * r, r / 2.5);
  else pen.arc(x, y, r, 0, 2 * Math.PI);
  pen.fillStyle = kind === 'hit' ? colours.hit : colours.card;
  pen.strokeStyle = kind === 'recent' ? colours.quiet : (colours[kind] ?? colours.ink);
  pen.lineWidth = Math.min(1.6, r * 0.6);
  pen.fill();
  pen.stroke();
}

/** A player's pause sign: on a disc, or bare where a disc would be too small to hold it. */
export function drawStall(pen: Pen, colours: Palette, { x, y }: Point, r: number): void {
  const onDisc = r >= 4;
  pen.fillStyle = colours.stalled;
  if (onDisc) {
    pen.beginPath();
    pen.arc(x, y, r, 0, 2 * Math.PI);
    pen.fill();
    pen.fillStyle = colours.card;
  }
  const half = onDisc ? r / 2 : r;
  for (const left of [-0.9, 0.3]) pen.fillRect(x + left * half, y - half, 0.6 * half, 2 * half);
}

/** The dashes of each kind of line from a user to a cell. */
export const DASHES: Record<string, number[]> = { hit: [], miss: [4, 3], candidate: [1, 3] };

/** A testbed's recent users that have a position, and no request in this slot. */
export function restingUsers({ testbed, users }: State): { id: string; position: Point }[] {
  if (!testbed) return [];
  const active = new Set(users.map(({ id }) => id));
  return testbed.users.flatMap(({ id, position }) => (position && !active.has(id) ? { id, position } : []));
}
