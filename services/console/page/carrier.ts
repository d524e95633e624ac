// The carrier: a row for each cell, filled on the resource blocks where it transmits.
import type { BlockRun, CellState, Explanation, State } from '../api.js';
import { byId, el, nameButton, patch, setText } from './dom.js';
import { number, percent } from './format.js';
import type { Selection } from './paint.js';

const LISTED_CELLS = 200;

/** `airtime` is the bar's height. */
type Bar = BlockRun & { airtime?: number };

export const blockRange = ({ firstBlock, resourceBlocks }: BlockRun): string =>
  `${firstBlock}–${firstBlock + resourceBlocks - 1}`;

export const blockCount = (runs: Bar[]): number =>
  runs.reduce((sum, { resourceBlocks, airtime = 1 }) => sum + resourceBlocks * airtime, 0);

function svg(tag: string, attributes: Record<string, string>, ...children: Node[]): Element {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** A row is 1 high, of which bars take `height` about the middle. */
function bars(kind: string, runs: Bar[], height: number): Element {
  const outline = ({ firstBlock, resourceBlocks, airtime = 1 }: Bar): string =>
    `M${firstBlock} ${(1 + height) / 2}h${resourceBlocks}v${-height * Math.max(airtime, 0.1)}H${firstBlock}z`;
  return svg('path', { class: kind, d: runs.map(outline).join('') });
}

/** The cells to list: for a choice, its own cell and then those that matter most to it. */
function cellsFor({ cells }: State, own?: CellState, user?: Explanation): CellState[] {
  if (user) {
    const byName = new Map(cells.map((cell) => [cell.id, cell]));
    // A testbed's cell that only overhears the user is no candidate, but may be muted for it.
    const muted = user.link?.bands.flatMap((band) => band.muted) ?? [];
    const names = new Set([...user.candidates.map(({ cell }) => cell), ...muted]);
    const others = [...names].flatMap((cell) => (cell === own?.id ? [] : (byName.get(cell) ?? [])));
    return own ? [own, ...others] : others;
  }
  const distance = (cell: CellState): number =>
    cell === own ? -1 : Math.hypot(cell.x - own!.x, cell.y - own!.y);
  if (own) return cells.toSorted((a, b) => distance(a) - distance(b));
  const { compare } = new Intl.Collator('en', { numeric: true });
  return cells.toSorted((a, b) => compare(a.zone ?? '', b.zone ?? ''));
}

function caption(own?: CellState, user?: Explanation): string {
  if (user?.link?.bands.length)
    return 'Shaded: where the user has airtime. A gap there is a neighbour muted for it.';
  if (user) return 'The cells that hear the user. It has no airtime on a band.';
  return own
    ? 'Shaded: where the chosen cell transmits. Nearest cells first.'
    : 'A bar is where a cell transmits; a gap, where it is muted.';
}

/** `user` explains the chosen user. */
export function showCarrier(state: State, selection?: Selection, user?: Explanation): void {
  byId('carrier').hidden = state.bands.length === 0;
  if (state.bands.length === 0) return;
  const width = state.cells.reduce((most, cell) => Math.max(most, cell.resourceBlocks ?? 0), 1);
  const ownId = selection?.kind === 'cell' ? selection.id : user?.user.grantedCell;
  const own = state.cells.find(({ id }) => id === ownId);
  const shaded: BlockRun[] = (user ? user.link?.bands : own?.transmits) ?? [];
  const columns = shaded.map(({ firstBlock, resourceBlocks }) => ({ firstBlock, resourceBlocks }));
  const row = (name: Node | string, kind: string, runs: Bar[], end: string): Node => {
    const label = `Blocks: ${runs.map(blockRange).join(', ') || 'none'}`;
    const box = { viewBox: `0 0 ${width} 1`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label };
    const strip = svg('svg', box, bars('shade', columns, 1), bars('on', runs, 0.62));
    return el('tr', { class: kind }, el('td', {}, name), el('td', {}, strip), el('td', {}, end));
  };
  const share = (runs: Bar[]): string => {
    const percentage = (100 * blockCount(runs)) / width;
    return percentage > 0 && percentage < 1 ? '<1%' : percent(Math.round(percentage) / 100);
  };

  const cells = cellsFor(state, own, user);
  const byZone = !own && !user && new Set(cells.map(({ zone }) => zone)).size > 1;
  const rows = cells.slice(0, LISTED_CELLS).flatMap((cell, index) => {
    const runs = cell.transmits ?? [];
    const end = cell.state === 'serving' ? share(runs) : cell.state;
    const heading =
      byZone && cell.zone !== cells[index - 1]?.zone
        ? [el('tr', {}, el('th', { colspan: 3 }, cell.zone ?? 'Zone unknown'))]
        : [];
    return [
      ...heading,
      row(nameButton('cell', cell.id, state.slot), cell === own ? 'own' : cell.state, runs, end),
    ];
  });
  if (user?.link?.bands.length)
    rows.unshift(row(user.user.id, 'airtime', user.link.bands, share(user.link.bands)));
  if (cells.length > LISTED_CELLS) {
    const more = `And ${number(cells.length - LISTED_CELLS)} more. Choose one on the map.`;
    rows.push(el('tr', {}, el('th', { colspan: 3 }, more)));
  }
  setText('carrier-note', caption(own, user));
  setText('last-block', String(width - 1));
  patch(byId('carrier-rows'), rows);
}
