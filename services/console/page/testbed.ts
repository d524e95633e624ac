// A testbed's entry, its downloads and its users.
import type { FinishedDownload, RunningDownload, State, TestbedState, Transfer } from '../api.js';
import { byId, el, nameButton, patch, setText } from './dom.js';
import { bytes, duration, number } from './format.js';
import { note, table } from './table.js';

const NAMED_USERS = 4;

/** Long names are cut short, and whole under the pointer. */
export const name = (text: string): Node => el('span', { class: 'cut', title: text }, text);

const cache = ({ hit }: Transfer): Node => el('span', { class: hit ? 'hit' : 'miss' }, hit ? 'hit' : 'miss');

function progress({ bytes: sent, totalBytes, content }: RunningDownload): Node[] {
  const bar = el('progress', { 'aria-label': content, ...(totalBytes && { value: sent, max: totalBytes }) });
  return [el('span', {}, totalBytes === null ? bytes(sent) : `${bytes(sent)} of ${bytes(totalBytes)}`), bar];
}

function result(download: FinishedDownload): Node | string {
  if (!download.complete) return el('span', { class: 'short' }, `${bytes(download.bytes)}, cut`);
  return download.status >= 300 ? `HTTP ${download.status}` : bytes(download.bytes);
}

function runningList({ running, runningCount }: TestbedState, { slot, users }: State): Node[] {
  if (running.length === 0) return [note('Nothing is being downloaded.')];
  const heard = new Set(users.map(({ id }) => id));
  const rows = running.map((one) => [
    heard.has(one.user) ? nameButton('user', one.user, slot) : name(one.user),
    name(one.content),
    name(one.cell),
    cache(one),
    progress(one),
    number(one.mbps),
  ]);
  const unlisted = runningCount - running.length;
  return [
    table(['User', 'Content', 'Cell', 'Cache', 'Sent', 'Mean Mbit/s'], rows),
    ...(unlisted > 0 ? [note(`And ${number(unlisted)} more.`)] : []),
  ];
}

function finishedList({ finished }: TestbedState, { status, slot }: State): Node[] {
  if (finished.length === 0)
    return [
      note(status === 'recording' ? `No download had ended by slot ${slot}.` : 'No download has ended yet.'),
    ];
  const rows = finished.map((one) => [
    name(one.user),
    name(one.content),
    cache(one),
    result(one),
    duration(one.waitMs),
    duration(one.transferMs),
  ]);
  return [table(['User', 'Content', 'Cache', 'Sent', 'Wait', 'Transfer'], rows)];
}

function userList({ users }: TestbedState, { status, slot, lastSlot, slotMs }: State): Node[] {
  if (users.length === 0)
    return [
      note(
        status === 'recording' ? `No user had been served by slot ${slot}.` : 'No user has been served yet.',
      ),
    ];
  const latestSlot = (status === 'recording' ? slot : lastSlot) ?? 0;
  const rows = users.map((user) => {
    const idleS = Math.floor(((latestSlot - user.slot) * slotMs) / 1000);
    return [
      name(user.id),
      name(user.cell),
      user.downloads > 0 ? `${number(user.hits)} of ${number(user.downloads)}` : '–',
      bytes(user.bytes),
      idleS > 0 ? `${duration(idleS * 1000)} ago` : 'now',
    ];
  });
  return [table(['User', 'Cell', 'Hits', 'Sent', 'Active'], rows)];
}

function whoMayAsk({ driverUsers }: TestbedState): string {
  if (!driverUsers) return 'USER is any name that you choose.';
  const rule = 'USER must be a name that a radio driver reports';
  if (driverUsers.length === 0) return `${rule}. None has been heard yet.`;
  return `${rule}, such as ${driverUsers.slice(0, NAMED_USERS).join(', ')}.`;
}

/** `entry` is the network's now, whichever slot is shown. */
export function showEntry({ testbed, entry, status }: State): void {
  byId('entry').hidden = !testbed || status === 'recording';
  setText('entry-url', entry ? `${entry}/u/USER/CONTENT` : '');
  const closed =
    status === 'disconnected' ? 'Not known while NATS is away.' : 'None is open: no provider is leading.';
  setText('entry-note', entry && testbed ? whoMayAsk(testbed) : closed);
}

/** `latest` is the source's own state. A live testbed's finished downloads and users are always the present ones. */
export function showTestbed(state: State, latest: State): void {
  const { testbed, status, slot } = state;
  document.body.classList.toggle('testbed', !!testbed);
  byId('activity').hidden = !testbed;
  if (!testbed) return;
  const soFar = status === 'recording' || !latest.testbed ? state : latest;
  const lookingBack = soFar.slot !== slot;
  setText('running-count', number(testbed.runningCount) + (lookingBack ? `, in slot ${slot}` : ''));
  for (const id of ['finished-when', 'users-when']) setText(id, lookingBack ? ', up to now' : '');
  patch(byId('running'), runningList(testbed, state));
  patch(byId('finished'), finishedList(soFar.testbed!, soFar));
  patch(byId('recent-users'), userList(soFar.testbed!, soFar));
}
