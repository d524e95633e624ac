// The scenario's link curves. Loaded settings hold only their points, so that no other process needs the files.
import { dbmToMw } from '../model/radio/channel.js';
import { curveFault, linkModel } from '../model/radio/link-model.js';
import { CURVE_KEYS } from './files.js';
import type { FileReport } from '../inputs/index.js';
import { type KeyPath, type Problem, splitKey, valueAt, withValue } from './schema/keys.js';
import type { Settings } from './schema/settings.js';

type Curve = NonNullable<Settings['radio']['linkCurve']>;

/** Spatial layers can beat Shannon's rate for one antenna, but by no more than this. */
const MOST_LAYERS = 8;

function curvesOf(settings: Settings): { key: string; path: KeyPath; curve: Curve }[] {
  return CURVE_KEYS.flatMap((key) => {
    const curve = valueAt(settings, splitKey(key)) as Curve | undefined;
    return curve ? [{ key, path: splitKey(key), curve }] : [];
  });
}

/** Of the curves that the scenario itself spells out. */
export function curveProblems(settings: Settings): Problem[] {
  return curvesOf(settings).flatMap(({ path, curve: { file, points } }) => {
    if (file) return [];
    if (!points) return { path, message: 'give file or points.' };
    const fault = curveFault(points);
    if (!fault) return [];
    const point = points.length > 0 ? [fault.point] : [];
    return { path: [...path, 'points', ...point], message: `${fault.cause}.` };
  });
}

export async function readCurves(
  written: Settings,
): Promise<{ settings: Settings; files: FileReport[]; warnings: string[] }> {
  const read = { settings: written, files: [] as FileReport[], warnings: [] as string[] };
  const shannon = linkModel({ ...written.radio, preset: 'paper', linkCurve: undefined });
  for (const { key, path, curve } of curvesOf(written)) {
    const { file, points: given, ...format } = curve;
    const table = file
      ? await (await import('../inputs/curve.js')).readCurve({ key, file, ...format })
      : undefined;
    const points = table?.points ?? given!;
    read.settings = withValue(read.settings, path, { points }) as Settings;
    if (file && table) read.files.push({ key: `${key}.file`, path: file, ...table.report });

    const idle = file ? (given ? ['points'] : []) : Object.keys(format);
    for (const name of idle)
      read.warnings.push(`${key}.${name} has no effect ${file ? 'with' : 'without'} ${key}.file.`);
    const [sinrDb, mbpsPerRb] = points.at(-1)!;
    if (mbpsPerRb > MOST_LAYERS * shannon.mbpsPerRb(dbmToMw(sinrDb)))
      read.warnings.push(
        `${key} gives ${mbpsPerRb} Mbit/s at ${sinrDb} dB, far above Shannon's rate. Its rates must be for one resource block.`,
      );
  }
  return read;
}
