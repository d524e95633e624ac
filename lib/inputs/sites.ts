import { INPUT_LIMITS, LIMITS } from '../limits.js';
import type { SiteSettings } from './settings.js';
import { idIn } from './table/ids.js';
import { Table } from './table/table.js';
import type { Skip, TableReport, TableSource } from './table/types.js';
import { counted, grouped, listed, quoted } from '../runtime/text/phrases.js';
import { shownPosition } from './table/understood.js';
import type { Site } from '../model/world/inputs.js';
import { missingPosition, positionReader } from './coordinates.js';
import { MAP_FORMATS } from './geojson/xml.js';
import { FOOT_M, middleOf, type Plane, planeAround, type Point, project } from './plane.js';
import { idColumnOf, joinedId } from './site-ids.js';
import { SITE_WORDS } from './vocabulary.js';

type Cut = Pick<SiteSettings, 'within' | 'limit'>;
type Box = NonNullable<Cut['within']>;

interface Listed {
  id: string;
  point: Point;
  line?: number;
}

const REPEAT = 'same id and position as an earlier row';

function inMetres({ west, east, south, north }: Box): Box {
  return { west: west * FOOT_M, east: east * FOOT_M, south: south * FOOT_M, north: north * FOOT_M };
}

function isInside([x, y]: Point, { west, east, south, north }: Box): boolean {
  // A box whose west is past its east crosses the 180th meridian.
  return y >= south && y <= north && (west <= east ? x >= west && x <= east : x >= west || x <= east);
}

/** The sites nearest the middle, so that what is kept is still one network. In the file's order. */
function central<T extends { point: Point }>(sites: T[], limit: number, units: Plane['units']): T[] {
  const points = sites.map((site) => site.point);
  const plane = planeAround(units, points);
  const [x, y] = project(plane, middleOf(points));
  const distances = points
    .map((point) => project(plane, point))
    .map((point) => (point[0] - x) ** 2 + (point[1] - y) ** 2);
  const order = [...sites.keys()].sort((a, b) => distances[a] - distances[b]);
  return order
    .slice(0, limit)
    .sort((a, b) => a - b)
    .map((i) => sites[i]);
}

/** Gives the later holders of an id the names `id#2`, `id#3`... and returns those. */
function renameRepeats(sites: Listed[]): string[] {
  const taken = new Set(sites.map((site) => site.id));
  const counts = new Map<string, number>();
  const renamed: string[] = [];
  for (const site of sites) {
    let count = (counts.get(site.id) ?? 0) + 1;
    while (count > 1 && taken.has(`${site.id}#${count}`)) count++;
    counts.set(site.id, count);
    if (count > 1) renamed.push((site.id = `${site.id}#${count}`));
  }
  return renamed;
}

export async function readSites(
  source: TableSource,
  { within, limit }: Cut,
): Promise<{ sites: Site[]; plane: Plane; report: TableReport }> {
  const table = await Table.open(source, SITE_WORDS, MAP_FORMATS);
  const { report } = table;
  const position = positionReader(table) ?? missingPosition(table);
  const most = limit ? INPUT_LIMITS.sitesBeforeLimit : LIMITS.cells;
  const box = within && source.units === 'feet' ? inMetres(within) : within;
  const pointOf = (fields: string[]): Point | Skip => {
    const point = position.read(fields);
    return Array.isArray(point) && box && !isInside(point, box)
      ? { reason: 'outside cells.within', wanted: true }
      : point;
  };
  const {
    column: idColumn,
    sector,
    better,
  } = await idColumnOf(table, {
    pointOf,
    most,
    cut: (rows) => (limit && rows.length > limit ? central(rows, limit, position.units) : rows),
  });
  const seen = new Set<string>();
  const idColumns = [idColumn, sector].filter((column) => column !== undefined);
  let kept: Listed[] = [];
  let unnamed = 0;
  await table.read((fields) => {
    const point = pointOf(fields);
    if (!Array.isArray(point)) return point;
    const written = joinedId(idColumns.map((column) => idIn(table, fields, column)));
    const id = written || (idColumn === undefined ? `sbs-${kept.length}` : `unnamed-${++unnamed}`);
    const identity = `${point.join()},${id}`;
    if (seen.has(identity)) return { reason: REPEAT, value: id, wanted: true };
    seen.add(identity);
    if (kept.push({ id, point, line: table.line }) > most)
      table.fail(
        `more than the limit of ${grouped(most)} cells. Cut the list down with cells.within${limit ? '' : ' or cells.limit'}.`,
      );
    return undefined;
  });

  if (limit && kept.length > limit) {
    report.notes.push(
      `cells.limit keeps the ${grouped(limit)} nearest the middle, of ${counted(kept.length, 'site')}.`,
    );
    kept = central(kept, limit, position.units);
  }
  if (idColumn === undefined && report.ignoredColumns.length > 0 && source.columns?.id !== false)
    report.warnings.push(
      `no id column, so the cells are named sbs-0, sbs-1 and so on. Set cells.columns.id ${better ? `to ${quoted(better)} to use that column` : 'if there is one'}.`,
    );
  const keepAll = `To make each row a cell, set cells.columns.id to ${better ? quoted(better) : 'a column that is unique and complete, or to false'}.`;
  const merged = report.skipped.find(({ reason }) => reason === REPEAT);
  if (merged)
    report.warnings.push(
      `${counted(merged.rows, 'row')} merged with an earlier one of the same id and position (first ${quoted(merged.value ?? '')}, on line ${merged.firstLine}). ${keepAll}`,
    );
  if (unnamed > 0)
    report.warnings.push(
      `${counted(unnamed, 'site')} with no ${report.columns.id}, named unnamed-1 and so on.`,
    );
  const renamed = renameRepeats(kept);
  if (renamed.length > 0)
    report.warnings.push(
      `ids repeat at different positions; the later ones are named ${listed(renamed, 5)}.`,
    );
  const stacked = kept.length - new Set(kept.map((site) => site.point.join())).size;
  if (stacked > 0)
    report.notes.push(`${counted(stacked, 'cell')} at the position of an earlier one; all are kept.`);

  const plane = planeAround(
    position.units,
    kept.map((site) => site.point),
  );
  const sites = kept.map(({ id, point, line }) => {
    const [xM, yM] = project(plane, point);
    const degrees = position.units === 'degrees' && { latitude: point[1], longitude: point[0] };
    table.show(() => ({ id, ...degrees, ...shownPosition(xM, yM) }), line);
    return { id, xM, yM };
  });
  return { sites, plane, report };
}
