// Reads a scenario's files. The readers are imported only when the cache lacks their result.
import type { WorldInputs } from '../model/world/inputs.js';
import type { InputSettings } from './settings.js';
import type { Progress, TableReport } from './table/types.js';
import { remembered } from './cache.js';
import { loadLog } from './load-log.js';
import { loadTracks } from './load-tracks.js';
import type { Plane } from './plane.js';
import { shapeOf, sourceOf } from './source.js';

export interface FileReport extends TableReport {
  /** The scenario key that names the file. */
  key: string;
  path: string;
}

export interface ReadInputs<Settings> {
  inputs: WorldInputs;
  files: FileReport[];
  /** The world's cells, in its order. */
  cellIds: string[];
  /** With the `users.count` that the files imply. */
  settings: Settings;
}

/** No made-up users join those that positions or measurements name. */
function withOwnUsers<Settings extends InputSettings>(
  settings: Settings,
  { tracks, signal }: WorldInputs,
): Settings {
  const namesUsers = tracks ?? signal?.points.some(({ user }) => user !== undefined);
  return namesUsers ? { ...settings, users: { ...settings.users, count: 0 } } : settings;
}

export async function readInputs<Settings extends InputSettings>(
  settings: Settings,
  isCountWritten: boolean,
  onProgress?: (progress: Progress) => void,
): Promise<ReadInputs<Settings>> {
  const { cells, radio, users, demand } = settings;
  const inputs: WorldInputs = {};
  const files: FileReport[] = [];
  const record = (key: string, path: string, report: TableReport): number =>
    files.push({ key: `${key}.file`, path, ...report });
  let plane: Plane | undefined;

  if (cells.file) {
    const source = sourceOf('cells', { ...cells, file: cells.file }, onProgress);
    const cut = { within: cells.within, limit: cells.limit };
    const read = await remembered(source.file, shapeOf(source, cut), async () =>
      (await import('./sites.js')).readSites(source, cut),
    );
    [inputs.sites, plane] = [read.sites, read.plane];
    record(source.key, source.file, read.report);
  }
  if (radio.signal) {
    const source = sourceOf('radio.signal', radio.signal, onProgress);
    const { notHeard, heard, metric, cellColumns } = radio.signal;
    const options = { notHeard, heard, metric, cellColumns };
    const read = await remembered(source.file, shapeOf(source, options, plane), async () =>
      (await import('./signal.js')).readSignal(source, options, plane),
    );
    if (read.metric === 'rsrp') (await import('./signal-metric.js')).widenToCarrier(read.signal, settings);
    [inputs.signal, plane] = [read.signal, read.plane];
    record(source.key, source.file, read.report);
  }
  if (!inputs.sites && !inputs.signal) plane = { units: 'metres' };
  const cellIds =
    inputs.sites?.map((site) => site.id) ??
    inputs.signal?.cellIds ??
    Array.from({ length: cells.grid.rows * cells.grid.columns }, (_, cell) => `sbs-${cell}`);

  if (users.positions) {
    const read = await loadTracks(
      sourceOf('users.positions', users.positions, onProgress),
      users.positions,
      plane,
    );
    inputs.tracks = read.tracks;
    record('users.positions', users.positions.file, read.report);
  }
  const implied = isCountWritten ? settings : withOwnUsers(settings, inputs);
  if (demand.file) {
    const source = sourceOf('demand', { ...demand, file: demand.file }, onProgress);
    const read = await loadLog(source, implied, { inputs, cellIds, plane });
    inputs.log = read.log;
    record('demand', demand.file, read.report);
  }
  return { inputs, files, cellIds, settings: inputs.log && !inputs.log.dealt ? settings : implied };
}
