// What a schema cannot say: how keys bear on each other and on the files.
import { messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import { counted, grouped, listed, quoted } from '../runtime/text/phrases.js';
import { STREET_CLUTTER_M } from '../model/radio/tr38901.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { checkEvent, unknownCell } from './events.js';
import { type Problem, splitKey, valueAt } from './schema/keys.js';
import { DEFAULT_SCHEDULE, scenarioSchema, type Settings } from './schema/settings.js';
import { hasOwnContents } from './schema/testbed.js';
import { trafficWarnings, type Idle } from './traffic-warnings.js';

const problem = (key: string, message: string): Problem => ({ path: splitKey(key), message });

/** Saved settings have every default filled in, so only a value that differs from it shows intent. */
function changed(settings: Settings, keys: string[]): string[] {
  const defaults = scenarioSchema.parse({});
  const at = (root: Settings, key: string): string | undefined =>
    JSON.stringify(valueAt(root, splitKey(key)));
  return keys.filter((key) => at(settings, key) !== at(defaults, key));
}

async function scheduleProblems({ schedule, timeZone }: Settings['placement']): Promise<Problem[]> {
  try {
    if (timeZone !== undefined) new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    return [
      problem(
        'placement.timeZone',
        `${quoted(timeZone!)} is no time zone. Use a name such as Europe/Paris or UTC.`,
      ),
    ];
  }
  if (schedule === DEFAULT_SCHEDULE) return [];
  const { Cron } = await import('croner');
  let cause: string;
  try {
    const cron = new Cron(schedule, { timezone: timeZone });
    if (!cron.getOnce() && cron.nextRun()) return [];
    cause = cron.getOnce() ? 'it is a single date' : 'it never comes round';
  } catch (error) {
    cause = schedule.includes(':')
      ? 'it is not a cron expression'
      : messageOf(error).replace(/^Cron\w+: |\.$/g, '');
  }
  const fix = `Write minute, hour, day, month and weekday, such as "${DEFAULT_SCHEDULE}" for 03:00 daily.`;
  return [problem('placement.schedule', `${quoted(schedule)} is no schedule: ${cause}. ${fix}`)];
}

function radioProblems({ radio, slotMs }: Settings): Problem[] {
  const problems: Problem[] = [];
  if (radio.handoverMs >= slotMs)
    problems.push(
      problem(
        'radio.handoverMs',
        `a handover must end within its slot. Use less than slotMs, which is ${slotMs}.`,
      ),
    );
  for (const key of ['cellHeightM', 'userHeightM'] as const)
    if (radio.pathLoss === 'street-canyon' && (radio[key] ?? Infinity) <= STREET_CLUTTER_M)
      problems.push(problem(`radio.${key}`, `in a street canyon it must be above ${STREET_CLUTTER_M} m.`));
  return problems;
}

/** Problems that show before any file is read. */
export async function settingsProblems(settings: Settings): Promise<Problem[]> {
  const { grid, file, within } = settings.cells;
  const problems = [...radioProblems(settings), ...(await scheduleProblems(settings.placement))];
  if (file && changed(settings, ['cells.grid']).length > 0)
    problems.push(problem('cells.grid', 'the cells come from either a grid or cells.file. Remove one.'));
  if (grid.rows * grid.columns > LIMITS.cells)
    problems.push(
      problem(
        'cells.grid',
        `${counted(grid.rows * grid.columns, 'cell')} are more than the limit of ${grouped(LIMITS.cells)}. Use fewer rows or columns.`,
      ),
    );
  if (within && within.south > within.north)
    problems.push(problem('cells.within', 'south is greater than north. Swap them.'));
  settings.events.forEach((event, i) => {
    const message = checkEvent(event);
    if (message) problems.push({ path: ['events', i], message });
  });
  return problems;
}

/** Problems that show once the cells are known. */
export function cellProblems(
  { cells, events }: Settings,
  { sites, signal }: WorldInputs,
  cellIds: string[],
): Problem[] {
  const known = new Set(cellIds);
  const named = [
    ...Object.keys(cells.overrides).map((id) => ({ id, path: ['cells', 'overrides', id] })),
    ...events.flatMap(({ cell }, i) => (cell === undefined ? [] : { id: cell, path: ['events', i, 'cell'] })),
  ];
  const unknown = named.filter(({ id }) => !known.has(id)).slice(0, 10);
  const problems: Problem[] = unknown.map(({ id, path }) => ({ path, message: unknownCell(id, cellIds) }));
  if (cells.zones > cellIds.length)
    problems.push(problem('cells.zones', `each zone needs a cell. Use ${cellIds.length} or fewer.`));
  if (sites && signal && !signal.cellIds.some((id) => known.has(id)))
    problems.push(
      problem(
        'radio.signal.file',
        `none of its cells (${listed(signal.cellIds, 3)}) is in cells.file (${listed(cellIds, 3)}). Use the same ids in both.`,
      ),
    );
  return problems;
}

/** Keys and data that are valid but will have no effect. */
export function idleWarnings(settings: Settings, inputs: WorldInputs): string[] {
  const { sites, signal, log, tracks } = inputs;
  const { radio, cells, demand } = settings;
  const onTrips = settings.users.positions?.presence === 'trips';
  const untracked = settings.users.count - (tracks?.length ?? 0);
  const paperLoss = ['radio.pathLossAtOneMetreDb', 'radio.pathLossExponent', 'radio.shadowingDb'];
  const standardLoss = ['radio.carrierGHz', 'radio.cellHeightM', 'radio.userHeightM'];
  const format = ['format', 'columns', 'delimiter', 'encoding', 'decimal', 'header', 'where', 'units'];
  const under = (section: string, keys: string[]): string[] => keys.map((key) => `${section}.${key}`);
  const idle: Idle = (applies, why, keys) =>
    applies ? changed(settings, keys).map((key) => `${key} has no effect ${why}.`) : [];
  const strays = (ids: string[] = [], among: string[] | undefined, what: string): string[] => {
    const known = new Set(ids.length > 0 ? among : []);
    const missing = among ? ids.filter((id) => !known.has(id)) : [];
    return missing.length > 0 ? [`${what} are left out: ${listed(missing, 5)}.`] : [];
  };
  return [
    ...idle(demand.file && !log?.dealt, 'with demand.file', ['users.count']),
    ...idle(demand.file, 'with demand.file', ['demand.contents', 'demand.zipf', 'demand.trends']),
    ...idle(
      !demand.file,
      'without demand.file',
      under('demand', [
        ...format,
        'pattern',
        'sampleUsers',
        'loop',
        'replay',
        'historyShare',
        'unknownSize',
        'dateOrder',
        'timeUnit',
      ]),
    ),
    ...idle(demand.replay !== 'clock', 'unless demand.replay is clock', ['demand.stepSeconds']),
    ...trafficWarnings(settings, inputs, idle),
    ...idle(!cells.file, 'without cells.file', under('cells', [...format, 'within', 'limit'])),
    ...idle(!onTrips, 'unless users.positions.presence is trips', ['users.positions.tripGapSeconds']),
    ...idle(onTrips && hasOwnContents(settings), 'on a testbed', ['users.positions.presence']),
    ...(onTrips && !log && !hasOwnContents(settings) && untracked > 0
      ? [
          `users.count adds ${counted(untracked, 'user')} with no trips, always present. Remove it to have only those of users.positions.file.`,
        ]
      : []),
    ...idle(signal, 'with radio.signal', ['cells.grid', 'radio.pathLoss', ...paperLoss, ...standardLoss]),
    ...idle(
      !signal,
      `when radio.pathLoss is ${radio.pathLoss}`,
      radio.pathLoss === 'paper' ? standardLoss : paperLoss,
    ),
    ...idle(radio.preset === 'lte', 'when radio.preset is lte', ['radio.interferenceFactor']),
    ...strays(
      signal?.cellIds,
      sites?.map((site) => site.id),
      'measured cells that are not in cells.file',
    ),
    ...strays(
      tracks?.map((track) => track.user),
      log?.userIds,
      'users with positions who are not in demand.file',
    ),
  ];
}
