import type { State } from '../api.js';
import { showCarrier } from './carrier.js';
import { showCharts } from './charts.js';
import { coalesced } from './client.js';
import { showContents } from './contents.js';
import { Controls } from './controls.js';
import { byId, patch, say } from './dom.js';
import { Events } from './events.js';
import { showHeadline } from './headline.js';
import { showLegend } from './legend.js';
import { NetworkMap } from './map.js';
import { overviewPanel } from './overview.js';
import { panelFor } from './panels.js';
import type { Selection } from './paint.js';
import { listenToSearch } from './search.js';
import { Session } from './session.js';
import { showStatus } from './status.js';
import { showEntry, showTestbed } from './testbed.js';

const CACHE_REFRESH_MS = 2_000;

let selection: Selection | undefined;
let candidates: string[] = [];
/** Choosing a user holds the view, since the next slot has another story. Choosing anything else lets go. */
let heldForUser = false;
/** What the map and the panel were last drawn from. */
let drawn: unknown[] = [];
let inPanel: Selection | undefined;

const session = new Session(render);
const map = new NetworkMap();
const controls = new Controls(() => session.release());
const events = new Events(session, scrubTo, render);

function scrubTo(slot: number): void {
  heldForUser = false;
  session.stop();
  void session.hold(slot);
}

/** `slot` is the one in which it was seen. */
function select(next?: Selection, slot = session.shown?.slot): void {
  [selection, candidates] = [next, []];
  if (next?.kind === 'user' && typeof slot === 'number' && session.source?.state.status === 'running') {
    heldForUser ||= session.cursor === undefined;
    void session.hold(slot);
  } else if (heldForUser) session.release();
  render();
  // The name may have been chosen far down the page, and a phone's panel must not cover the map.
  if (next) byId('frame').scrollIntoView({ block: 'nearest' });
}

function showMap(shown: State): void {
  showLegend(shown, selection?.kind === 'user');
  map.show(shown, selection, candidates);
}

const renderPanel = coalesced(async () => {
  const [asked, { shown }] = [selection, session];
  if (!shown) return;
  const { nodes, user } = asked
    ? await panelFor(asked, shown, session.upload?.id)
    : { nodes: overviewPanel(shown) };
  if (asked !== selection) return;
  const flowing = session.cursor === undefined && shown.status === 'running';
  patch(byId('panel'), nodes, asked !== inPanel || !flowing);
  showCarrier(shown, asked, user);
  if (asked !== inPanel) for (const id of ['panel', 'carrier-list']) byId(id).scrollTop = 0;
  inPanel = asked;
  candidates = user?.candidates.map(({ cell }) => cell) ?? [];
  if (asked) showMap(shown);
});

function render(): void {
  const current = showStatus(session);
  const { shown, source, live, cursor } = session;
  if (cursor === undefined) heldForUser = false;
  if (!shown || !source) return;
  showHeadline(shown, source.state, current);
  events.show(source.state);
  showCharts({ shown, source, current, range: events.chartRange }, (slot) => events.pick(slot));
  if (live) controls.show(live.state, selection?.kind === 'cell' ? selection.id : undefined);
  showEntry(source.state);
  showContents(source.state);
  showTestbed(shown, source.state);
  byId('back').hidden = !selection;
  document.body.classList.toggle('inspecting', !!selection);
  byId('actions').hidden ||= selection?.kind === 'user';
  if (drawn[0] === shown && drawn[1] === selection) return;
  drawn = [shown, selection];
  // An open panel brings the map along, so that both show one slot.
  if (!selection || selection !== inPanel) showMap(shown);
  void renderPanel();
}

// A cache changes between slots too, as when a paused network gets a new plan.
setInterval(() => selection?.kind === 'cell' && !document.hidden && void renderPanel(), CACHE_REFRESH_MS);

listenToSearch(() => session.shown, select);
const chooseNamed = ({ target }: MouseEvent): void => {
  const { kind, id, slot } = (target as HTMLElement).dataset;
  if (id === undefined) return;
  // The button is about to go, and the keyboard should carry on from the panel's top.
  byId('panel').focus({ preventScroll: true });
  select({ kind, id } as Selection, slot ? Number(slot) : null);
};
for (const id of ['panel', 'carrier', 'activity']) byId(id).onclick = chooseNamed;
byId('back').onclick = () => {
  byId('panel').focus({ preventScroll: true });
  select();
};
document.onkeydown = ({ key }) => void (key === 'Escape' && select());

byId('scrub').oninput = () => scrubTo(byId('scrub').valueAsNumber);
byId('hold').onclick = () => {
  const slot = session.shown?.slot;
  if (session.playing) session.stop();
  else if (session.isRecording) session.play();
  else if (session.cursor !== undefined) session.release();
  else if (typeof slot === 'number') scrubTo(slot);
  render();
};

byId('open').onclick = () => byId('file').click();
byId('leave').onclick = () => session.closeUpload();
byId('file').onchange = async () => {
  const file = byId('file').files?.[0];
  if (!file) return;
  say(`Opening ${file.name}…`);
  await session.open(file).then(
    () => say(''),
    (error: Error) => say(`Not opened: ${error.message}`),
  );
  byId('file').value = '';
};

map.listen(select);
controls.listen();
session.start();
