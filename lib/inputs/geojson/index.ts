// GeoJSON as a table: a row for each point, with its feature's id and properties as columns.
import { InputError } from '../../errors.js';
import { INPUT_LIMITS } from '../../limits.js';
import { counted, grouped, quoted } from '../../runtime/text/phrases.js';
import type { Format, FormatReader } from '../table/format.js';
import { means } from '../table/headings.js';
import type { Row, TableSource } from '../table/types.js';
import type { Point } from '../plane.js';
import { SITE_WORDS } from '../vocabulary.js';
import { fromWebMercator, type System, systemNamed } from './crs.js';
import { featuresOf, type Found, type Members, membersOf } from './features.js';
import { RECORD_SEPARATOR } from './objects.js';

const AXES = ['geometry.x', 'geometry.y'];
const POSITION_ROLES = ['longitude', 'latitude', 'x', 'y'];
const SHAPE = /^((Multi)?(LineString|Polygon)|GeometryCollection)$/;
/** GeoJSON under such lines is still recognised, so that the refusal names them. */
const REMARKS = /^(?:(?:\/\/|#|```).*\n)+/;
const BATCH_FIELDS = 100_000;
const LONGEST_CRS = 200;

type Batches = AsyncIterable<Found[]> | Iterable<Found[]>;

/** What a first pass finds. */
interface Outline {
  properties: Set<string>;
  hasIds: boolean;
  shapes: number;
  crs?: string;
}

function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value.trim() : JSON.stringify(value);
}

const isCollection = (value: Members): boolean => Array.isArray(value.features);
const geometryOf = (value: Members): Members =>
  'coordinates' in value || 'geometries' in value ? value : membersOf(value.geometry);

/** The members of a `GeometryCollection`, or else the geometry itself. */
export function partsOf(value: Members): Members[] {
  const geometry = geometryOf(value);
  return Array.isArray(geometry.geometries) ? geometry.geometries.map(membersOf) : [geometry];
}

const pointsOf = (value: Members): unknown[] =>
  partsOf(value).flatMap(({ type, coordinates }): unknown[] =>
    type === 'Point' ? [coordinates] : type === 'MultiPoint' && Array.isArray(coordinates) ? coordinates : [],
  );

const isShape = (value: Members): boolean =>
  SHAPE.test(textOf(geometryOf(value).type)) && pointsOf(value).length === 0;

async function outlineOf(features: Batches, file: string): Promise<Outline> {
  const outline: Outline = { properties: new Set(), hasIds: false, shapes: 0 };
  for await (const batch of features)
    for (const { value = {}, line } of batch) {
      const fail = (message: string): never => {
        throw new InputError(`${file}, line ${line}: ${message}`);
      };
      const crs = value.crs ?? geometryOf(value).crs;
      if (crs) {
        const { name, code, href } = membersOf(membersOf(crs).properties);
        const named = textOf(name ?? code ?? href ?? crs).slice(0, LONGEST_CRS);
        if ((outline.crs ??= named) !== named)
          fail(
            `the crs is ${quoted(named)} here and ${quoted(outline.crs)} elsewhere. Export it all in one.`,
          );
      }
      if (isCollection(value)) continue;
      if (isShape(value)) {
        outline.shapes++;
        continue;
      }
      outline.hasIds ||= textOf(value.id) !== '';
      for (const key of Object.keys(membersOf(value.properties))) outline.properties.add(key);
      if (outline.properties.size > INPUT_LIMITS.geoJsonProperties)
        fail(
          `more than the limit of ${grouped(INPUT_LIMITS.geoJsonProperties)} different properties. Export fewer.`,
        );
    }
  return outline;
}

/** A key of the scenario comes before the file's `crs`. */
function systemOf({ crs }: Outline, { file, key, units }: TableSource): System {
  const system = crs === undefined ? 'degrees' : systemNamed(crs);
  if (system === 'degrees' || (system && !units)) return system;
  if (units) return units !== 'degrees' ? 'metres' : system === 'web-mercator' ? system : 'degrees';
  throw new InputError(
    `${file}: the unit of crs ${quoted(crs!)} is not known. Set ${key}.units to metres, feet or degrees, or export it as EPSG:4326.`,
  );
}

function* rowsIn(
  { value, skip, line }: Found,
  { properties, hasIds }: Outline,
  system: System,
): Generator<Row> {
  const skipped = (reason: string, wanted?: true): Row => ({
    fields: [],
    line,
    skip: { reason, ...(wanted && { wanted }) },
  });
  if (skip) return yield { fields: [], line, skip };
  if (!value) return yield skipped('a feature that is not valid JSON');
  if (isCollection(value)) return;
  if (isShape(value)) return yield skipped(`a ${textOf(geometryOf(value).type)}, not a point`, true);
  const points = pointsOf(value);
  if (points.length === 0) return yield skipped('a feature with no point');
  const own = membersOf(value.properties);
  const rest = [...properties].map((key) => (Object.hasOwn(own, key) ? textOf(own[key]) : ''));
  if (hasIds) rest.unshift(textOf(value.id));
  for (const point of points) {
    let axes: unknown[] = Array.isArray(point) ? [point[0], point[1]] : ['', ''];
    if (system === 'web-mercator')
      axes = axes.every((axis) => typeof axis === 'number') ? fromWebMercator(axes as Point) : ['', ''];
    yield { fields: [...axes.map(textOf), ...rest], line };
  }
}

/** `features` is called for each pass over the file. */
export async function featureReader(
  source: TableSource,
  texts: AsyncIterable<string>,
  features: (texts: AsyncIterable<string>) => Batches,
): Promise<FormatReader> {
  const outline = await outlineOf(features(texts), source.file);
  const system = systemOf(outline, source);
  const properties = [...outline.properties];
  const idHeading = properties.some((key) => means(key, SITE_WORDS.id[0])) ? 'feature id' : 'id';
  const headings = [...AXES, ...(outline.hasIds ? [idHeading] : []), ...properties];
  const mapped = POSITION_ROLES.some((role) => source.columns?.[role] !== undefined);
  const position = system === 'metres' ? { x: 1, y: 2 } : { longitude: 1, latitude: 2 };
  return {
    headings,
    settings: mapped
      ? {}
      : {
          columns: { ...source.columns, ...position },
          units: source.units ?? (system === 'metres' ? system : undefined),
        },
    notes: system === 'web-mercator' ? ['Web Mercator positions are turned into degrees.'] : [],
    warnings:
      outline.shapes > 0
        ? [
            `${counted(outline.shapes, 'feature')} left out, since only points are read. To use lines and areas, export their centres.`,
          ]
        : [],
    async *rows(pieces) {
      for await (const batch of features(pieces)) {
        let rows: Row[] = [];
        for (const found of batch)
          for (const row of rowsIn(found, outline, system)) {
            if (rows.push(row) * headings.length < BATCH_FIELDS) continue;
            yield rows;
            rows = [];
          }
        yield rows;
      }
    },
  };
}

export const GEOJSON: Format = {
  name: 'geojson',
  longestLine: Infinity,
  recognises: (start) =>
    /^[[{]/.test(start.replace(REMARKS, '').replace(RECORD_SEPARATOR, '').trimStart()) &&
    /"type"\s*:\s*"(FeatureCollection|Feature|Point|MultiPoint)"/.test(start),
  open: (_, source, texts) => featureReader(source, texts(), (pieces) => featuresOf(pieces, source.file)),
};
