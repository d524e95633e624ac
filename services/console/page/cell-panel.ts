// What the side panel says of a cell.
import type { CellDetail, CellUser, State } from '../api.js';
import { cacheSection } from './cache-list.js';
import { blockCount } from './carrier.js';
import { el, nameButton } from './dom.js';
import { counted, mbps, number } from './format.js';
import { formerUsersSection } from './former-users.js';
import { cellKind } from './glyphs.js';
import { facts, gauge, LISTED_ROWS, more, note, RATE_HEADINGS, table } from './table.js';

const MEANINGS: Record<string, string> = {
  none: 'Limited by nothing: its users got all that they asked for, or that their class allows.',
  radio: 'Limited by radio: its users want more than their blocks carry, and the backhaul holds none back.',
  backhaul: 'Limited by backhaul: its misses want more than their share of the link.',
  both: 'Limited by both: the backhaul holds its misses back, and the radio its other users.',
  idle: 'Idle: it had nobody to serve.',
  fallback:
    'In fallback: it got no grant, so it serves the users that hear it best. Those that another cell was granted count there.',
  down: 'Down: it serves nobody.',
  silent: 'Silent: nothing was heard from its agent in this slot.',
};

function meaning({ cell, ungranted }: CellDetail): string {
  const kind = cellKind(cell);
  if (cell.state === 'serving' && cell.limitedBy === null)
    return "What limits it is not known: the scheduler's summary was not heard.";
  const limit =
    cell.backhaulMbps === 0 && (kind === 'backhaul' || kind === 'both')
      ? `Limited by ${kind}: it has no backhaul, so it can send only what its cache holds.`
      : MEANINGS[kind];
  if (ungranted.length === 0) return limit;
  return `${limit} It is the strongest cell of ${counted(ungranted.length, 'user')} that nobody served.`;
}

function loadSection({ cell }: CellDetail, idealRadio: boolean): Node[] {
  const mutedBlocks = cell.state === 'serving' ? cell.resourceBlocks! - blockCount(cell.transmits!) : 0;
  return [
    ...(idealRadio ? [] : [gauge('Delivered of granted', cell.mbps, cell.grantedMbps, ' Mbit/s')]),
    gauge(
      `Resource blocks${mutedBlocks ? ` (muted on ${mutedBlocks})` : ''}`,
      cell.usedBlocks,
      cell.resourceBlocks,
    ),
    gauge('Backhaul for misses', cell.missMbps, cell.backhaulMbps, ' Mbit/s'),
    facts([
      ['Backhaul for prefetching', mbps(cell.prefetchMbps)],
      ['Air price, λ', number(cell.airPrice)],
      ['Backhaul price, β', number(cell.backhaulPrice)],
    ]),
  ];
}

function usersSection({ slot, cell, users, unserved, ungranted }: CellDetail, idealRadio: boolean): Node[] {
  const all = [...unserved, ...users, ...ungranted];
  const row = (user: CellUser): (Node | string)[] => [
    nameButton('user', user.id, slot),
    user.cell === null ? '–' : user.hit ? 'hit' : 'miss',
    number(user.usedBlocks),
    ...(idealRadio ? [] : [number(user.grantedMbps)]),
    user.cell === null ? 'unserved' : number(user.mbps),
  ];
  const served = `Users served: ${number(cell.state === 'silent' ? null : users.length)}`;
  return [
    el('h3', {}, served, all.length > users.length && `; unserved: ${number(all.length - users.length)}`),
    table(
      ['User', 'Cache', 'Blocks', ...(idealRadio ? ['Mbit/s'] : RATE_HEADINGS)],
      all.slice(0, LISTED_ROWS).map(row),
    ),
    ...more(all.length),
  ];
}

export function cellPanel(detail: CellDetail, { idealRadio }: State): Node[] {
  const { slot, cell, cache } = detail;
  const title = el('h2', {}, `Cell ${cell.id}`);
  if (slot === null) return [title, note('No slot has run yet.'), ...cacheSection(cache)];
  return [
    title,
    note(`In slot ${slot}`),
    el('p', { class: 'reason' }, meaning(detail)),
    ...formerUsersSection(detail),
    ...loadSection(detail, idealRadio),
    // Below the users, whose number changes in each slot, the list would never keep still.
    ...cacheSection(cache),
    ...usersSection(detail, idealRadio),
  ];
}
