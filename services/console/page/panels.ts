// What the side panel says of the network, a cell or a user.
import type {
  CacheDetail,
  CachedContent,
  Candidate,
  CellDetail,
  Explanation,
  GrantedLink,
  State,
} from '../api.js';
import { blockCount, blockRange } from './carrier.js';
import { capitalised, el, nameButton } from './dom.js';
import { counted, mbps, number, percent } from './format.js';
import { CELL_KINDS, cellKind } from './glyphs.js';
import { note, table } from './table.js';

const LISTED_ROWS = 50;
const NAMED_NEIGHBOURS = 2;
const RATE_HEADINGS = ['Granted, Mbit/s', 'Delivered, Mbit/s'];

const MEANINGS: Record<string, string> = {
  radio: 'Limited by radio: more backhaul would not help.',
  backhaul: 'Limited by backhaul: its misses fill the link.',
  both: 'Limited by both: misses fill the link, and every resource block that it may use is taken.',
  idle: 'Idle, or its prices were not heard.',
  fallback:
    'In fallback: it got no grant, so it serves the users that hear it best. Those that another cell was granted count there.',
  down: 'Down: it serves nobody.',
  silent: 'Silent: nothing was heard from its agent in this slot.',
};

const facts = (pairs: string[][]): Node =>
  el('dl', {}, ...pairs.map(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]));

const gauge = (name: string, used: number | null, all: number | null, unit = ''): Node =>
  el(
    'div',
    { class: 'gauge' },
    el('span', { class: 'quiet' }, name),
    el('span', {}, used === null ? '–' : `${number(used)} of ${number(all, unit)}`),
    el('progress', { value: used ?? 0, max: all || 1, 'aria-label': name }),
  );

const more = (count: number): Node[] =>
  count > LISTED_ROWS ? [note(`And ${number(count - LISTED_ROWS)} more. Find one by its name.`)] : [];

export function overviewPanel({
  slot,
  cells,
  users,
  services,
  plan,
  status,
  idealRadio,
  testbed,
}: State): Node[] {
  const states = (role: string): string =>
    [...new Set(services.filter((service) => service.role === role).map(({ state }) => state))].join(', ') ||
    'none heard';
  const troubled = cells.filter(({ state }) => state !== 'serving');
  const listed =
    cells.length <= LISTED_ROWS ? cells : [...new Set([...troubled, ...cells])].slice(0, LISTED_ROWS);
  const live = [
    ['Scheduler', states('scheduler')],
    ['Provider', states('provider') + (plan ? `, plan ${plan.version}` : '')],
    ...(services.some(({ role }) => role === 'traffic') ? [['Traffic', states('traffic')]] : []),
  ];
  return [
    el(
      'h2',
      {},
      counted(cells.length, 'cell'),
      slot !== null && `, ${counted(users.length, testbed ? 'active user' : 'user')}`,
    ),
    note('Choose a user to see why it got what it got, or a cell to look inside.'),
    facts(status === 'recording' ? [] : live),
    table(
      ['Cell', 'State', 'Users', 'Blocks used', ...(idealRadio ? [] : RATE_HEADINGS)],
      listed.map((cell) => [
        nameButton('cell', cell.id, slot),
        CELL_KINDS[cellKind(cell)],
        number(cell.state === 'silent' ? null : cell.users),
        number(cell.usedBlocks),
        ...(idealRadio ? [] : [number(cell.grantedMbps), number(cell.mbps)]),
      ]),
    ),
    ...more(cells.length),
  ];
}

const CONTENT_MARKS = { planned: '✓', wanted: '↓', skipped: '×', admitted: '+', extra: '−' };

const CONTENT_LEGEND = [
  '✓ planned and held',
  '↓ still to fetch',
  '× skipped',
  '+ admitted',
  '− left from an older plan',
]
  .map((entry) => entry.replace(' ', '\u00a0'))
  .join(', ');

function contentKind({ desired, held, admitted, skipped }: CachedContent): keyof typeof CONTENT_MARKS {
  if (!desired) return admitted ? 'admitted' : 'extra';
  if (held) return 'planned';
  return skipped ? 'skipped' : 'wanted';
}

function cacheSection(cache: CacheDetail | null): Node[] {
  if (!cache) return [note("A recording does not hold the caches' contents.")];
  const { planVersion, desiredItems, fetchedItems, heldItems, admittedItems, skippedItems, contents } = cache;
  const item = (content: CachedContent): Node => {
    const kind = contentKind(content);
    return el('li', { class: kind }, `${CONTENT_MARKS[kind]} ${content.id}`);
  };
  const reacted = admittedItems || skippedItems;
  return [
    gauge(
      planVersion === null
        ? 'No manifest known'
        : `Manifest of plan ${planVersion}, ${reacted ? 'held' : 'fetched'}`,
      fetchedItems,
      desiredItems,
    ),
    ...(reacted
      ? [
          facts([
            ['Admitted by the cell', number(admittedItems)],
            ['Planned, but skipped', number(skippedItems)],
          ]),
        ]
      : []),
    contents
      ? el(
          'details',
          {},
          el('summary', {}, `${number(desiredItems)} desired, ${number(heldItems)} held`),
          note(CONTENT_LEGEND),
          el('ul', { class: 'contents' }, contents.map(item)),
        )
      : note('The list of contents needs Redis and a provider.'),
  ];
}

export function cellPanel({ slot, cell, users, unserved, cache }: CellDetail, { idealRadio }: State): Node[] {
  const mutedBlocks = cell.state === 'serving' ? cell.resourceBlocks! - blockCount(cell.transmits!) : 0;
  const granted = [...unserved, ...users];
  return [
    el('h2', {}, `Cell ${cell.id}`),
    el('p', { class: 'reason' }, MEANINGS[cellKind(cell)]),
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
    el('h3', {}, 'Cache'),
    ...cacheSection(cache),
    el(
      'h3',
      {},
      `Users served: ${users.length}${unserved.length ? `; granted but unserved: ${unserved.length}` : ''}`,
    ),
    table(
      ['User', 'Cache', 'Blocks', ...(idealRadio ? ['Mbit/s'] : RATE_HEADINGS)],
      granted
        .slice(0, LISTED_ROWS)
        .map((user) => [
          nameButton('user', user.id, slot),
          user.cell === null ? '–' : user.hit ? 'hit' : 'miss',
          number(user.cell === null ? null : user.resourceBlocks),
          ...(idealRadio ? [] : [number(user.grantedMbps)]),
          user.cell === null ? 'unserved' : number(user.mbps),
        ]),
    ),
    ...more(granted.length),
  ];
}

const cacheState = ({ hit, shared }: Candidate): string => (hit ? 'hit' : shared ? 'shared miss' : 'miss');

function offersSection(candidates: Candidate[], slot: number): Node[] {
  return [
    table(
      ['Cell', 'Mbit/s per block', 'Cache', 'Air price', 'Backhaul price', 'Offer, Mbit/s'],
      candidates.map((one) => [
        nameButton('cell', one.cell, slot),
        one.usable ? number(one.mbpsPerRb) : 'under floor',
        cacheState(one),
        number(one.airPrice),
        one.hit || one.shared ? 'free' : number(one.backhaulPrice),
        (one.chosen ? '✓ ' : '') + number(one.offerMbps),
      ]),
      candidates.findIndex(({ chosen }) => chosen),
    ),
    note(
      "An offer is the rate that a user's budget buys at a cell's prices. A hit pays for air; a miss, for backhaul too.",
    ),
  ];
}

/** In the place of offers, where there are bands. */
function linksSection(candidates: Candidate[], slot: number): Node[] {
  return [
    el('h3', {}, 'Cells that may serve it'),
    table(
      ['Cell', 'Cache', 'SINR, dB, all on', 'Mbit/s per block: all on', 'on its best band'],
      candidates.map((one) => [
        [nameButton('cell', one.cell, slot), one.chosen && ' ✓'],
        cacheState(one),
        one.sinrDb.toFixed(1),
        one.usable ? number(one.mbpsPerRb) : 'under floor',
        one.usable ? number(one.bestBandMbpsPerRb) : '–',
      ]),
      candidates.findIndex(({ chosen }) => chosen),
    ),
  ];
}

function airtimeSection({ bands }: GrantedLink): Node[] {
  const names = (cells: string[]): string =>
    cells.slice(0, NAMED_NEIGHBOURS).join(', ') +
    (cells.length > NAMED_NEIGHBOURS ? ` +${cells.length - NAMED_NEIGHBOURS}` : '');
  return [
    el('h3', {}, 'Its airtime'),
    table(
      ['Blocks', 'Airtime', 'SINR, dB', 'Mbit/s per block', 'Muted neighbours'],
      bands.map((band) => [
        blockRange(band),
        percent(band.airtime),
        band.sinrDb.toFixed(1),
        number(band.mbpsPerRb),
        el('span', { class: 'names', title: band.muted.join(', ') }, names(band.muted) || 'none'),
      ]),
    ),
  ];
}

export function userPanel(
  { slot, user, candidates, reason, link, shortfall }: Explanation,
  { idealRadio }: State,
): Node[] {
  const blocks = link?.bands.length ? '' : ` on ${counted(user.resourceBlocks, 'resource block')}`;
  const got =
    user.cell === null ? 'got nothing' : `got ${mbps(user.mbps)}${blocks}, as a ${user.hit ? 'hit' : 'miss'}`;
  const banded = candidates.some(({ bestBandMbpsPerRb }) => bestBandMbpsPerRb !== null);
  return [
    el('h2', {}, `User ${user.id}`),
    el('p', {}, `In slot ${slot} it asked for “${user.content}” and ${got}.`),
    el('p', { class: user.cell === null ? 'reason warning' : 'reason' }, reason),
    ...(shortfall && user.cell !== null ? [el('p', { class: 'warning' }, shortfall)] : []),
    ...(idealRadio || user.grantedCell === null
      ? []
      : [gauge('Delivered of granted', user.mbps, user.grantedMbps, ' Mbit/s')]),
    ...(link?.handoverMs ? [facts([['Lost in its handover', number(link.handoverMs, ' ms')]])] : []),
    ...(link?.bands.length ? airtimeSection(link) : []),
    ...(banded ? linksSection : offersSection)(candidates, slot),
    ...(candidates.every(({ usable }) => usable)
      ? []
      : [note('Under floor: control channels are never muted, and this cell’s are too weak to decode.')]),
  ];
}

export const absentPanel = (title: string, cause: string): Node[] => [
  el('h2', {}, title),
  note(capitalised(cause)),
];
