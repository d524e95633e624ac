// The first thing on the page: whether all is well, and what the users experience.
import type { Experience, State, UserCounts } from '../api.js';
import { byId, el, patch } from './dom.js';
import { eventButton } from './events.js';
import { counted, duration, mbps, number, percent } from './format.js';

type Format = (value: number | null) => string;

interface Tile {
  name: string;
  label: string;
  /** Of the whole network, or of one class. Undefined if it has no such traffic. */
  valueOf(group: UserCounts & { name?: string }): string | undefined;
  aside?: string;
  bad?: boolean;
}

const time: Format = (ms) => (ms === null ? '–' : duration(ms));

function tilesOf({ figures, slot, minRateMbps }: State, all: Experience): Tile[] {
  const soFar = all.soFarSlot === slot || all.soFarSlot === null ? 'so far' : `to slot ${all.soFarSlot}`;
  const pathOf = (key: string, className?: string): string =>
    className ? key.replace(/^(inSlot\.)?/, (start) => `${start}classes.${className}.`) : key;
  const figure = (name: string, label: string, format: Format, aside?: string): Tile => ({
    name,
    label,
    aside,
    valueOf: (group) =>
      pathOf(name, group.name) in figures ? format(figures[pathOf(name, group.name)]) : undefined,
  });
  const share = (part: number, whole: number): string =>
    all.known ? `${number(part)} of ${number(whole)}` : '–';
  const [video, downloads] = ['smoothShare' in figures, 'downloadMs.p50' in figures];
  const ofVideo: Tile[] = [
    figure('smoothShare', `Smooth viewers, ${soFar}`, percent),
    {
      name: 'stalled',
      label: 'Viewers stalled',
      valueOf: ({ name, stalled, viewers }) =>
        pathOf('stallRatio', name) in figures ? share(stalled, viewers) : undefined,
      aside: `${percent(figures.stallRatio)} of the time ${soFar}`,
      bad: all.stalled > 0,
    },
    figure('inSlot.videoMbps', 'Bitrate, stalls as 0', mbps),
  ];
  const projected = figures.unfinishedDownloads ? ', the unfinished projected' : '';
  const ofDownloads = [
    figure(
      'downloadMs.p50',
      `Median download, ${soFar}`,
      time,
      `p95 ${time(figures['downloadMs.p95'])}${projected}`,
    ),
    figure('unfinishedDownloads', 'Unfinished downloads', number, `${number(figures.downloads)} finished`),
  ];
  const atMinRate = `${percent(figures.qosShare)} get ${mbps(minRateMbps)}`;
  return [
    ...(video ? ofVideo : []),
    ...(downloads ? ofDownloads : []),
    ...(video || downloads ? [] : [figure('inSlot.geomeanMbps', 'Rate, with the unserved', mbps, atMinRate)]),
    {
      name: 'unserved',
      label: 'Requests unserved',
      valueOf: ({ unserved, requests }) => share(unserved, requests),
      bad: all.known && all.unserved > 0,
    },
  ];
}

function tileNode({ name, label, valueOf, aside, bad }: Tile, all: Experience): Node {
  const classes = all.classes.flatMap((group) => {
    const value = valueOf(group);
    return value === undefined ? [] : el('span', { 'data-class': group.name }, `${group.name} ${value}`);
  });
  return el(
    'div',
    { 'data-tile': name, class: bad ? 'bad' : '' },
    el('dt', {}, label),
    el('dd', {}, el('b', {}, valueOf(all) ?? '–'), ' ', aside && el('span', { class: 'quiet' }, aside)),
    classes.length > 0 && el('dd', { class: 'classes' }, classes),
  );
}

function wellWords({ requests, viewers }: Experience, cellCount: number): string {
  return [
    requests > 0 ? 'Every request is served' : 'Nobody asks for anything',
    ...(viewers > 0 ? ['no viewer is stalled'] : []),
    `${counted(cellCount, 'cell')} up.`,
  ].join(', ');
}

function verdictOf(
  shown: State,
  source: State,
  current: boolean,
): [tone: string, word: string, text: string] {
  const { experience, slot, cells } = shown;
  if (!current) return ['unknown', 'Not known.', 'Nothing new is being heard.'];
  if (!experience) return ['unknown', 'No slot yet.', ''];
  // The verdict on daemons is of now, and says nothing of an earlier slot.
  const isNow = source.status !== 'recording' && slot === source.lastSlot;
  const problems = new Set([
    ...experience.problems,
    ...(isNow ? source.reasons.map(({ text }) => text) : []),
  ]);
  const when = isNow ? '' : ` in slot ${slot}`;
  if (problems.size > 0) return ['trouble', `Trouble${when}.`, [...problems].join(' ')];
  return ['well', `Healthy${when}.`, wellWords(experience, cells.length)];
}

/** `source` is the latest state, and `current` says whether what is shown can be relied on. */
export function showHeadline(shown: State, source: State, current: boolean): void {
  const [tone, word, text] = verdictOf(shown, source, current);
  const { experience } = shown;
  const last = source.events.findLast(({ pending, slot }) => !pending && slot <= (shown.slot ?? -1));
  byId('headline').dataset.tone = tone;
  patch(byId('headline'), [
    el('p', { id: 'verdict' }, el('b', {}, word), ` ${text}`),
    el('p', { id: 'last-event' }, last && eventButton(last, source)),
    el('dl', {}, experience ? tilesOf(shown, experience).map((tile) => tileNode(tile, experience)) : []),
  ]);
}
