// Traffic and classes that are valid, but will not do what they seem to.
import { emulatesTraffic, hasFiniteTraffic, hasKind } from '../model/traffic.js';
import { Classes } from '../model/world/classes.js';
import { nameUsers } from '../model/world/index.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { modelledFilesPerSlot } from '../model/world/arrivals.js';
import { counted } from '../runtime/text/phrases.js';
import type { Settings } from './schema/settings.js';

/** A user fetches one file in a slot at most, so beyond this its queue shows the slot and not the network. */
const MOST_FILES_PER_SLOT = 0.5;

/** The warnings for those of the keys that the scenario sets, if they have no effect. */
export type Idle = (applies: unknown, why: string, keys: string[]) => string[];

function idleKeys(settings: Settings, { log }: WorldInputs, idle: Idle): string[] {
  const { users, cells, testbed } = settings;
  const classes = Object.entries(users.classes ?? {});
  const sections = ['traffic', ...classes.map(([name]) => `users.classes.${name}.traffic`)];
  const inSections = (...keys: string[]): string[] =>
    sections.flatMap((path) => keys.map((key) => `${path}.${key}`));
  const [delayed, allFinite] = [emulatesTraffic(settings), !hasKind(settings, 'saturated')];
  const whyNoDelay = testbed ? 'on a testbed' : 'when traffic is saturated';
  const delays = Object.entries(cells.overrides).filter(([, own]) => own.backhaulDelayMs);
  return [
    ...idle(log, 'with demand.file', inSections('offeredMbps')),
    ...idle(
      log?.contentBytes?.every(Boolean),
      'when demand.file has every size',
      inSections('fileBytes', 'titleSeconds'),
    ),
    ...idle(log && allFinite, 'on the downloads and titles of demand.file', ['users.activity']),
    ...idle(allFinite, 'under downloads and video', ['demand.contentBytes']),
    ...idle(!delayed, whyNoDelay, ['cells.backhaulDelayMs']),
    ...(delayed ? [] : delays).map(
      ([id]) => `cells.overrides.${id}.backhaulDelayMs has no effect ${whyNoDelay}.`,
    ),
    // Any real player may tell of its buffer.
    ...idle(!hasKind(settings, 'video') && !testbed, 'without video', ['delivery.favourLowBuffers']),
    ...idle(classes.length > 0 && classes.every(([, own]) => own.traffic), 'when every class has its own', [
      'traffic',
    ]),
  ];
}

function loadWarnings(settings: Settings, { log }: WorldInputs, classes: Classes): string[] {
  const { slotMs, demand, users } = settings;
  // A real client begins its next file within the slot.
  if (!hasKind(settings, 'downloads') || settings.testbed) return [];
  const peakShare = Math.max(...(users.activity?.profile ?? [1]));
  const files =
    log?.arrivals?.meanPerSlot ??
    peakShare * Math.max(0, ...modelledFilesPerSlot(settings, classes).values());
  if (files <= MOST_FILES_PER_SLOT) return [];
  const shorterMs = Math.floor((slotMs * MOST_FILES_PER_SLOT) / files);
  const fix =
    log && demand.replay === 'clock' && demand.stepSeconds
      ? 'Lower demand.stepSeconds'
      : shorterMs > 0
        ? `Set slotMs to ${shorterMs} or less`
        : 'No slotMs is short enough, so spread the files over more users';
  return [
    `each user asks for ${Number(files.toPrecision(2))} files in a slot and fetches one at most, so downloads will queue however fast the network is. ${fix}.`,
  ];
}

export function trafficWarnings(settings: Settings, inputs: WorldInputs, idle: Idle): string[] {
  if (!settings.users.classes && !hasFiniteTraffic(settings)) return idleKeys(settings, inputs, idle);
  const userCount = nameUsers(settings, inputs).count;
  const classes = new Classes(settings, userCount);
  const empty = classes.all.filter(({ name }, index) => name && classes.sizes[index] === 0);
  return [
    ...idleKeys(settings, inputs, idle),
    ...empty.map(
      ({ name }) => `users.classes.${name} gets none of the ${counted(userCount, 'user')}. Raise its share.`,
    ),
    ...loadWarnings(settings, inputs, classes),
  ];
}
