// Reads a table's positions, and finds their unit.
import { splitUnit } from './table/headings.js';
import { numberReader } from './table/numbers.js';
import { isBlank } from './table/row-shape.js';
import type { Table } from './table/table.js';
import type { Skip } from './table/types.js';
import { quoted } from '../runtime/text/phrases.js';
import { checkScale } from './map-scale.js';
import { extentOf, FOOT_M, middleOf, type Plane, planeAround, type Point, project } from './plane.js';
import { type Axes, axesOf } from './position-columns.js';

export interface PositionReader {
  units: Plane['units'];
  sample: Point[];
  isBlank(fields: string[]): boolean;
  read(fields: string[]): Point | Skip;
}

const METRES_PER = new Map<string | undefined, number>(
  Object.entries({ m: 1, metres: 1, meters: 1, km: 1000, cm: 0.01, mm: 0.001, ft: FOOT_M, feet: FOOT_M }),
);
const ANGLE =
  /^([NSEW])?\s*([-−+])?(\d+(?:[.,]\d+)?)\s*[°º]?\s*(?:(?<=[°º\s])(\d+(?:[.,]\d+)?)\s*['′’]?\s*(?:(?<=['′’\s])(\d+(?:[.,]\d+)?)\s*(?:["″”]|'')?)?)?\s*([NSEW])?$/i;

/** Degrees written as 37.8°S, 37°48'54"S or 37 48 54 S. */
function angle(field: string): number {
  const parts = field.length < 40 ? ANGLE.exec(field) : null;
  if (!parts) return NaN;
  const [degrees, minutes, seconds] = parts.slice(3, 6).map((part = '0') => Number(part.replace(',', '.')));
  if (minutes > 60 || seconds > 60) return NaN;
  const negative = /[-−SW]/i.test([parts[1], parts[2], parts[6]].join(''));
  return (negative ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600);
}

const onEarth = ([longitude, latitude]: Point): boolean =>
  Math.abs(latitude) <= 90 && longitude >= -180 && longitude <= 360;

const hasDecimals = (points: Point[], places: number): boolean =>
  points.flat().some((value) => Number(value.toFixed(places - 1)) !== value);

/** Plausible as degrees, and odd as metres: a tiny patch, or a precise one far from the origin. */
function couldBeDegrees(points: Point[]): boolean {
  if (!points.every((point) => onEarth(point) || onEarth([point[1], point[0]]))) return false;
  const span = Math.max(...(Object.values(extentOf(points)) as number[]));
  const isFar = Math.hypot(...middleOf(points)) > 2 * span;
  return (span < 1 && hasDecimals(points, 2)) || (hasDecimals(points, 4) && isFar);
}

function judgeUnits(table: Table, { columns, kind }: Axes, points: Point[]): Plane['units'] {
  const [east, north] = columns.map((column) => table.name(column));
  const ask = (units: string): never =>
    table.fail(
      `${east === north ? east : `${east} and ${north}`} (${points[0].join(', ')}) could be ${units}. Set ${table.setting('units')} to one of them.`,
    );
  if (kind === 'plane')
    return points.length > 0 && couldBeDegrees(points) ? ask('degrees or metres') : 'metres';
  const off = points.filter((point) => !onEarth(point));
  const fits = off.length * 2 <= points.length;
  if (kind === 'either' && points.length > 0 && !(fits && (hasDecimals(points, 3) || couldBeDegrees(points))))
    ask(fits ? 'degrees, metres or feet' : 'metres or feet');
  if (fits) return 'degrees';
  return table.fail(
    `${north} ${off[0][1]} and ${east} ${off[0][0]} cannot be degrees. If they are metres or feet, set ${table.setting('units')} to metres or feet. ` +
      `If they are swapped, set ${table.setting('columns.latitude')} and ${table.setting('columns.longitude')}.`,
  );
}

/** Reads positions in the file's own unit. Undefined when the table has none. */
export function positionReader(table: Table): PositionReader | undefined {
  const axes = axesOf(table);
  if (!axes) return undefined;
  const { columns } = axes;
  const geographic = axes.kind !== 'plane';
  const inFeet = table.source.units === 'feet';
  const statedUnits = table.source.units === 'feet' ? 'metres' : table.source.units;

  const headingUnits = columns.map((column) => splitUnit(table.headings[column]).unit);
  const scales = headingUnits.map((unit) => METRES_PER.get(unit));
  if (inFeet && scales.some((scale) => scale !== undefined && scale !== FOOT_M))
    table.fail(
      `${quoted(table.headings[columns[0]])} names another unit than feet. Remove ${table.setting('units')}, or correct the heading.`,
    );
  if (inFeet) scales.fill(FOOT_M);
  const inDegrees = /^(deg|°)/.test(headingUnits[0] ?? '');
  const known = statedUnits ?? (scales[0] ? 'metres' : inDegrees ? 'degrees' : undefined);
  if (!known && !geographic && headingUnits[0])
    table.fail(
      `the unit in ${quoted(table.headings[columns[0]])} is not known. Set ${table.setting('units')} to degrees, metres or feet.`,
    );
  const angular = known ? known === 'degrees' : geographic;
  const number = numberReader(table, columns, angular ? 'small' : undefined);
  const parse = (fields: string[]): Point =>
    axes.texts(fields).map((text, axis) => {
      const value = number(text);
      if (angular) return Number.isNaN(value) ? angle(text) : value;
      return (
        (Number.isNaN(value) ? number(text.replace(inFeet ? / ?ft$/ : / ?m$/, '')) : value) *
        (scales[axis] ?? 1)
      );
    }) as Point;

  const sample = table.mapSample(parse).filter((point) => point.every(Number.isFinite));
  const units = known ?? judgeUnits(table, axes, sample);
  table.report.units.position = inFeet ? 'feet' : units;
  if (units === 'metres' && axes.kind !== 'geographic') checkScale(table, columns, parse, scales[0] ?? 1);
  if (
    inFeet &&
    geographic &&
    sample.length > 0 &&
    couldBeDegrees(sample.map(([x, y]) => [x / FOOT_M, y / FOOT_M]))
  )
    table.fail(
      `${table.name(columns[1])} and ${table.name(columns[0])} look like degrees, not feet. Remove ${table.setting('units')}, or set ${table.setting('columns.x')} and .y to the columns in feet.`,
    );
  const zeroMeansNone = units === 'degrees' && sample.some((point) => Math.hypot(...point) > 1);
  return {
    units,
    sample,
    isBlank: (fields) => columns.every((column) => isBlank(fields[column])),
    read(fields) {
      const point = parse(fields);
      const bad = point.findIndex((value) => !(Math.abs(value) < 1e9));
      if (bad >= 0) return table.unusable(fields, columns[bad], 'a coordinate');
      if (units === 'degrees' && !onEarth(point))
        return { reason: 'not a latitude and longitude', value: `${point[1]}, ${point[0]}` };
      return zeroMeansNone && point[0] === 0 && point[1] === 0
        ? { reason: 'position 0, 0, which stands for unknown' }
        : point;
    },
  };
}

export function missingPosition(table: Table): never {
  return table.missing('position', `columns.latitude and .longitude (or .x and .y)`);
}

/** Reads positions as metres on the scenario's plane, or on their own if there is none yet. */
export function projectedReader(
  table: Table,
  given: Plane | undefined,
  isOptional = true,
): (PositionReader & { plane: Plane }) | undefined {
  const reader = positionReader(table);
  if (!reader) return undefined;
  const plane = given ?? planeAround(reader.units, reader.sample.length > 0 ? reader.sample : [[0, 0]]);
  if (plane.units !== reader.units)
    table.fail(
      `these positions are in ${reader.units}, but the cells' are in ${plane.units}. Give cells.file in ${reader.units} too` +
        (isOptional
          ? `, or ignore them by setting ${table.setting(`columns.${'x' in table.report.columns ? 'x' : 'latitude'}`)} to false.`
          : '.'),
    );
  const read = (fields: string[]): Point | Skip => {
    const point = reader.read(fields);
    return Array.isArray(point) ? project(plane, point) : point;
  };
  return { ...reader, plane, read };
}
