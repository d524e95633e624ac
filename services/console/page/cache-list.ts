// What a cell's cache holds. No slot keeps that, so it is always the present.
import type { CacheDetail, CachedContent } from '../api.js';
import { el } from './dom.js';
import { number } from './format.js';
import { facts, gauge, note } from './table.js';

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

function contentItem(content: CachedContent): Node {
  const kind = contentKind(content);
  const pin = content.pinned && el('b', {}, ' pinned');
  return el('li', { class: kind }, `${CONTENT_MARKS[kind]} ${content.id}`, pin);
}

function contentList({ contents, unlistedItems }: CacheDetail): Node[] {
  if (!contents) return [note('The list of contents needs Redis and a provider.')];
  return [
    note(CONTENT_LEGEND),
    el('ul', { class: 'contents' }, contents.map(contentItem)),
    ...(unlistedItems ? [note(`And ${number(unlistedItems)} more.`)] : []),
  ];
}

export function cacheSection(cache: CacheDetail | null): Node[] {
  if (!cache) return [el('h3', {}, 'Cache'), note("A recording does not hold the caches' contents.")];
  const { planVersion, desiredItems, fetchedItems, heldItems, admittedItems, skippedItems } = cache;
  const reacted = admittedItems || skippedItems;
  const manifest = `Manifest of plan ${planVersion}, ${reacted ? 'held' : 'fetched'}`;
  const reactions = [
    ['Admitted by the cell', number(admittedItems)],
    ['Planned, but skipped', number(skippedItems)],
  ];
  return [
    el('h3', {}, 'Cache now'),
    note('As it is at present, whichever slot is shown.'),
    gauge(planVersion === null ? 'No manifest known' : manifest, fetchedItems, desiredItems),
    ...(reacted ? [facts(reactions)] : []),
    el(
      'details',
      { 'data-key': 'cache' },
      el('summary', {}, `${number(desiredItems)} desired, ${number(heldItems)} held`),
      contentList(cache),
    ),
  ];
}
