// A testbed's contents: their sizes, pins and holders, and a URL for each.
import type { State, TestbedContent, TestbedContents } from '../api.js';
import { call, coalesced } from './client.js';
import { byId, capitalised, el, patch, say, setText } from './dom.js';
import { bytes, number } from './format.js';
import { note, table } from './table.js';
import { name } from './testbed.js';

const REFRESH_MS = 2_000;
const NAMED_CELLS = 3;
const ANY_USER = 'alice';

let entry: string | null = null;
let listing: TestbedContents | Error | undefined;

function cellNames(cells: string[], count = cells.length): Node {
  const text =
    cells.slice(0, NAMED_CELLS).join(', ') + (count > NAMED_CELLS ? ` +${number(count - NAMED_CELLS)}` : '');
  return el('span', { title: cells.join(', ') }, text);
}

function row({
  id,
  bytes: size,
  target,
  pinned,
  pinnedAt,
  heldBy,
  heldCount,
}: TestbedContent): (Node | string)[] {
  const user = byId('contents-user').value.trim() || byId('contents-user').placeholder;
  const url = entry !== null && target !== null ? `${entry}/u/${encodeURIComponent(user)}/${target}` : '';
  return [
    name(id),
    bytes(size),
    pinned ? el('b', { class: 'pin' }, pinnedAt.length > 0 ? cellNames(pinnedAt) : 'every cell') : '',
    heldCount > 0 ? cellNames(heldBy, heldCount) : 'no cell',
    el('code', { class: 'cut' }, url),
    url && el('button', { 'data-url': url, 'aria-label': `Copy the URL of ${id}` }, 'Copy'),
  ];
}

function list({ total, matching, contents }: TestbedContents): Node[] {
  if (!contents) return [note('The list of contents needs Redis and a provider.')];
  if (total === 0)
    return [note("The provider lists none. An upstream's are listed once they have been asked for.")];
  if (matching === 0) return [note('No name holds that text.')];
  const unlisted = matching! - contents.length;
  return [
    table(['Content', 'Size', 'Pinned at', 'Held by', 'URL', ''], contents.map(row)),
    ...(unlisted > 0 ? [note(`And ${number(unlisted)} more. Find one by its name.`)] : []),
  ];
}

function draw(): void {
  if (!listing) return;
  setText('contents-count', number(listing instanceof Error ? null : listing.total));
  patch(
    byId('contents-list'),
    listing instanceof Error ? [note(capitalised(listing.message))] : list(listing),
  );
}

const refresh = coalesced(async () => {
  if (byId('contents').hidden || document.hidden) return;
  const query = { match: byId('contents-match').value.trim() };
  listing = await call<TestbedContents>('contents', query).catch((error: Error) => error);
  draw();
});

/** The contents are the network's now, whichever slot is shown. A recording has none. */
export function showContents({ testbed, status, entry: url }: State): void {
  const wasHidden = byId('contents').hidden;
  byId('contents').hidden = !testbed || status === 'recording';
  const user = testbed?.driverUsers ? (testbed.driverUsers[0] ?? 'USER') : ANY_USER;
  if (wasHidden) void refresh();
  if (url === entry && user === byId('contents-user').placeholder) return;
  [entry, byId('contents-user').placeholder] = [url, user];
  draw();
}

async function copy(button: HTMLElement): Promise<void> {
  const { url } = button.dataset;
  if (!url) return;
  try {
    await navigator.clipboard.writeText(url);
    say(`Copied ${url}`);
  } catch {
    // A page that came by plain HTTP from another host has no clipboard.
    getSelection()!.selectAllChildren(button.closest('tr')!.querySelector('code')!);
    say('This page may not use the clipboard. The URL is selected, for you to copy.');
  }
}

byId('contents-match').oninput = refresh;
byId('contents-user').oninput = draw;
byId('contents-list').onclick = ({ target }) => copy(target as HTMLElement);
setInterval(refresh, REFRESH_MS);
